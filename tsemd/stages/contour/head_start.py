"""A first contour that already has the object's limbs, and lies on both sides of what crosses it."""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from tsemd.core.values import Force, Image, LevelSet, blur, check_same_grid, signed_distance
from tsemd.graph.stage import Stage
from tsemd.stages.features.colour import is_grey

_CAP = 2  # On one pixel's say in the first contour.
_LEAST = 0.2  # With less of the target area, the object is mostly hidden.


class Begun(NamedTuple):
    contrast: Force
    phi: LevelSet


class HeadStart(Stage):
    """Add a price for distance from the start `phi` to `contrast`, and begin where the sum is negative.

    A level set moves only at its edge, so from an ellipse it stalls before it reaches a limb. On a grey
    `image` too much background matches by chance, so both are left as they are.
    """

    price: float = Field(default=0.1, ge=0, description="For each pixel of distance.")
    depth: float = Field(default=10.0, ge=0, description="Pixels deeper inside are no more likely.")
    pooling: float = Field(default=2.0, ge=0, le=16, description="Blur before the first contour is drawn.")

    def __call__(self, contrast: Force, phi: LevelSet, image: Image, target: float) -> Begun:
        check_same_grid(contrast, phi, image)
        if is_grey(image):
            return Begun(contrast, phi)
        total = contrast + self.price * np.maximum(signed_distance(phi < 0), -self.depth)
        inside = blur(np.clip(total, -_CAP, _CAP), self.pooling) < 0
        return Begun(total, signed_distance(inside) if np.count_nonzero(inside) > _LEAST * target else phi)
