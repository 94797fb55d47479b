"""Forces that pull the two sides of an outline apart, with no reference to match."""

import numpy as np
from pydantic import Field

from tsemd.core.values import Duals, Force, Image, LevelSet, blur, check_same_grid, floats, grey
from tsemd.graph.stage import Stage
from tsemd.stages.matching.partition import Bins
from tsemd.stages.signature import Histogram


class SeparationForce(Stage):
    """Climb the EMD between the inside and the outside, times the root of the product of their areas.

    The EMD alone is largest for a tiny, extreme region. With the area factor, its derivative at a
    pixel is its bin's dual less the midpoint of the two sides' mean duals. `duals` belong to `inside`.
    """

    pooling: float = Field(
        default=8.0, ge=0, le=64, description="Blur on the force. Raise it for coarser textures."
    )

    def __call__(self, bins: Bins, inside: Histogram, outside: Histogram, duals: Duals) -> Force:
        midpoint = duals @ (inside.weights + outside.weights) / 2
        return blur(floats(midpoint - duals).take(bins.index), self.pooling)


class ChanVeseForce(Stage):
    """Chan and Vese's force: a pixel joins the side whose mean brightness is nearer its own."""

    def __call__(self, image: Image, phi: LevelSet) -> Force:
        check_same_grid(image, phi)
        brightness, inside = floats(grey(image)), phi < 0
        if inside.all() or not inside.any():
            return np.zeros_like(brightness)
        return (brightness - brightness[inside].mean()) ** 2 - (brightness - brightness[~inside].mean()) ** 2
