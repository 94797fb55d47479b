"""Evidence from a box being tight."""

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, Hints, Image, LevelSet, blur, check_same_grid, floats
from tsemd.graph.stage import Stage
from tsemd.stages.features.colour import lab
from tsemd.stages.segmenting.hints import is_scribbled
from tsemd.stages.segmenting.reach import geodesic


class Tight(Stage):
    """The object comes near all four sides of its box, so pull it toward the likeliest point beside each.

    That point has good `evidence`, and is easy to reach from the outline `phi`. It acts as a weak click
    would. Other prompts than a box are left alone.
    """

    strength: float = Field(default=4.75, ge=0, description="Evidence beside such a point.")
    reach: float = Field(default=47.0, gt=0, description="Cost of the path over which that fades.")
    inset: float = Field(
        default=0.04, ge=0, lt=0.5, description="The points' distance from the sides, as a share of the box."
    )
    detour: float = Field(default=0.02, ge=0, description="Evidence that a unit of path from `phi` costs.")

    def __call__(self, evidence: Evidence, hints: Hints, image: Image, phi: LevelSet) -> Evidence:
        check_same_grid(evidence, hints, image, phi)
        left, top, width, height = cv2.boundingRect((hints >= 0).view(np.uint8))
        if (hints == 1).any() or is_scribbled(hints) or min(width, height) < 2:
            return evidence
        box = np.s_[top : top + height, left : left + width]
        colour = blur(lab(image[box]), 1.0)
        worth = blur(floats(np.clip(evidence[box], -10, 10)), 2) - self.detour * geodesic(
            colour, phi[box] < 0
        )
        points = np.zeros(worth.shape, bool)
        for turns in range(4):
            row = int(self.inset * len(side := np.rot90(worth, turns)))
            np.rot90(points, turns)[row, side[row].argmax()] = True
        pulled = evidence.copy()
        pulled[box] += self.strength * np.exp(-geodesic(colour, points) / self.reach)
        return pulled
