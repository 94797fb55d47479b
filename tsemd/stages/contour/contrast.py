"""The force of a background signature, which the paper's functional lacks."""

import numpy as np
from pydantic import Field

from tsemd.core.values import Force, floats
from tsemd.graph.stage import Stage
from tsemd.stages.matching.partition import Bins
from tsemd.stages.signature import Histogram


class Contrast(Stage):
    """What each pixel costs as object rather than as background: log(b / p), for its bin in the two
    signatures.

    Summed over a region, this is minus the log-likelihood of the whole window, up to a constant.
    """

    floor: float = Field(default=0.05, gt=0, description="Added to each bin, as a share of an even spread.")
    prior: float = Field(
        default=0.5, description="Added to every pixel, since most of a window is background."
    )

    def __call__(self, bins: Bins, inside: Histogram, outside: Histogram) -> Force:
        least = self.floor / len(inside.weights)
        return floats(np.log((outside.weights + least) / (inside.weights + least)) + self.prior).take(
            bins.index
        )


class TwoRegionForce(Stage):
    """The derivative of this energy, capped at `cap`, where A is the `area` and T is its `target`:

        weight * T * EMD  +  the sum of `contrast` over the region  +  pressure * (A - T)^2 / 2T

    `force` is the EMD's own derivative, from `ShapeForce`. The factors of T make the three terms' balance
    independent of the object's size.
    """

    weight: float = Field(default=3.0, ge=0, description="On the EMD.")
    pressure: float = Field(default=6.0, ge=0, description="Toward the target area.")
    cap: float = Field(
        default=1.5, gt=0, description="Largest size, so that no pixel slows the step for the rest."
    )

    def __call__(self, force: Force, contrast: Force, area: float, target: float) -> Force:
        pressure = np.float32(self.pressure * (area / target - 1))
        return np.clip(np.float32(self.weight * target) * force + contrast + pressure, -self.cap, self.cap)
