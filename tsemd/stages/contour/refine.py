"""Moving an outline found on a coarse window onto the frame's own edges."""

import numpy as np
from pydantic import Field

from tsemd.core.compiled import compiled_finite
from tsemd.core.values import Pyramid, Region, blur, floats
from tsemd.graph.stage import Stage


class Refine(Stage):
    """Redraw a region at full resolution, by joint bilateral upsampling.

    Each pixel near the outline takes the vote of the coarse pixels round it, weighted by how near
    and how like its own colour they are.
    """

    reach: float = Field(default=1.2, gt=0, le=8, description="Sigma of the vote, in coarse pixels.")
    tolerance: float = Field(
        default=15.0, gt=0, description="Colour distance at which a vote counts a quarter."
    )

    def __call__(self, region: Region, pyramid: Pyramid) -> Region:
        soft = Region(region.window, blur(floats(np.clip(region.phi, -0.5, 0.5)), 0.7))
        if not soft.area:
            return region
        fine = soft.at_full_size(pyramid.shape)
        coarse, window = region.window, fine.window
        phi = _vote(
            fine.phi,
            np.ascontiguousarray(pyramid.crop(window)),
            floats(np.clip(region.phi, -0.5, 0.5)),
            floats(pyramid.crop(coarse)),
            (window.top - coarse.top) / coarse.step,
            (window.left - coarse.left) / coarse.step,
            1 / coarse.step,
            self.reach,
            self.tolerance,
        )
        return Region(window, phi)


@compiled_finite
def _vote(
    phi: np.ndarray,
    image: np.ndarray,
    votes: np.ndarray,
    colours: np.ndarray,
    top: float,
    left: float,
    zoom: float,
    reach: float,
    tolerance: float,
) -> np.ndarray:
    result = phi.copy()
    radius = int(1.7 * reach + 0.5)
    spread, contrast, one = np.float32(0.25 / reach**2), np.float32(1 / tolerance**2), np.float32(1)
    for r in range(phi.shape[0]):
        for c in range(phi.shape[1]):
            if abs(phi[r, c]) > 0.47:
                continue
            y, x = np.float32(top + r * zoom), np.float32(left + c * zoom)
            red, green, blue = (
                np.float32(image[r, c, 0]),
                np.float32(image[r, c, 1]),
                np.float32(image[r, c, 2]),
            )
            total, weights = np.float32(0), np.float32(1e-20)
            for i in range(max(int(y + 0.5) - radius, 0), min(int(y + 0.5) + radius + 1, votes.shape[0])):
                for j in range(max(int(x + 0.5) - radius, 0), min(int(x + 0.5) + radius + 1, votes.shape[1])):
                    a, b, d = colours[i, j, 0] - red, colours[i, j, 1] - green, colours[i, j, 2] - blue
                    dy, dx = np.float32(i) - y, np.float32(j) - x
                    falloff = (one + contrast * (a * a + b * b + d * d)) * (
                        one + spread * (dy * dy + dx * dx)
                    )
                    weight = one / (falloff * falloff)
                    total += weight * votes[i, j]
                    weights += weight
            result[r, c] = total / weights
    return result
