"""Moving an outline found on a coarse window onto the frame's own edges."""

import numpy as np
from pydantic import Field

from tsemd.core.compiled import compiled_finite, inlined
from tsemd.core.values import Pyramid, Region, blur, floats
from tsemd.graph.stage import Stage

_SETTLED, _UNANIMOUS = 0.47, 0.499  # Of the blurred votes, at a fine pixel and at a coarse one.
_LANES = 32  # A loop over a multiple of this many floats is done wholly in vector instructions.
_NOWHERE = -1e4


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
        coarse, votes = region.window, floats(np.clip(region.phi, -0.5, 0.5))
        soft = Region(coarse, blur(votes, 0.7))
        if not soft.area:
            return region
        fine = soft.at_full_size(pyramid.shape)
        window, phi = fine.window, fine.phi.copy()
        _vote(
            phi,
            np.ascontiguousarray(pyramid.crop(window)),
            votes,
            np.ascontiguousarray(pyramid.crop(coarse)),
            np.abs(soft.phi) < _UNANIMOUS,
            (float(coarse.top - window.top), float(coarse.left - window.left), float(coarse.step)),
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
    disputed: np.ndarray,
    grid: tuple[float, float, float],
    reach: float,
    tolerance: float,
) -> None:
    """Decide `phi` anew under each `disputed` coarse pixel. The fine pixels there share their voters."""
    (top, left, step), radius = grid, int(1.7 * reach + 0.5)
    spread, contrast, one = np.float32(0.25 / reach**2), np.float32(1 / tolerance**2), np.float32(1)
    voters = np.zeros((6, ((2 * radius + 1) ** 2 // _LANES + 1) * _LANES), np.float32)
    for i in range(votes.shape[0]):
        for j in range(votes.shape[1]):
            if not disputed[i, j]:
                continue
            rows, columns = _under(i, top, step, phi.shape[0]), _under(j, left, step, phi.shape[1])
            if rows[0] >= rows[1] or columns[0] >= columns[1]:  # As for most pixels of an enlarged window.
                continue
            _list_voters(voters, votes, colours, i, j, radius)
            for r in range(*rows):
                for c in range(*columns):
                    if abs(phi[r, c]) > _SETTLED:
                        continue
                    y, x = np.float32((r - top) / step), np.float32((c - left) / step)
                    total, weights = np.float32(0), np.float32(1e-20)
                    for k in range(voters.shape[1]):
                        red = voters[0, k] - np.float32(image[r, c, 0])
                        green = voters[1, k] - np.float32(image[r, c, 1])
                        blue = voters[2, k] - np.float32(image[r, c, 2])
                        dy, dx = voters[3, k] - y, voters[4, k] - x
                        unlike = one + contrast * (red * red + green * green + blue * blue)
                        falloff = unlike * (one + spread * (dy * dy + dx * dx))
                        weight = one / (falloff * falloff)
                        total += weight * voters[5, k]
                        weights += weight
                    phi[r, c] = total / weights


@inlined
def _under(index: int, start: float, step: float, size: int) -> tuple[int, int]:
    """The span of fine rows or columns that are nearest to a coarse one."""
    return max(int(np.ceil(start + (index - 0.5) * step)), 0), min(
        int(np.ceil(start + (index + 0.5) * step)), size
    )


@inlined
def _list_voters(
    voters: np.ndarray, votes: np.ndarray, colours: np.ndarray, row: int, column: int, radius: int
) -> None:
    """A column of (red, green, blue, row, column, vote) for each. The spare ones are too far off to count."""
    count = 0
    for i in range(max(row - radius, 0), min(row + radius + 1, votes.shape[0])):
        for j in range(max(column - radius, 0), min(column + radius + 1, votes.shape[1])):
            for channel in range(3):
                voters[channel, count] = colours[i, j, channel]
            voters[3, count], voters[4, count], voters[5, count] = i, j, votes[i, j]
            count += 1
    for spare in range(count, voters.shape[1]):
        voters[3, spare] = _NOWHERE
