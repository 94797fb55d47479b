"""Dropping stray parts of an outline."""

import cv2
import numpy as np
from pydantic import Field

from tsemd.graph.stage import Stage
from tsemd.stages.values import Flow, LevelSet, check_same_grid


class Prune(Stage):
    """Drop parts that stand apart from the main one and are new, or move with what surrounds them.

    A part that splits off and goes its own way is kept. `expected` is the outline carried from the
    last frame, and `residual` the flow less the background's.
    """

    gap: float = Field(
        0.1, ge=0, description="Parts nearer the main one than this, in roots of the area, are kept."
    )
    leap: float = Field(0.3, ge=0, description="New parts farther than this are dropped.")
    ratio: float = 0.7

    def __call__(self, phi: LevelSet, expected: LevelSet, residual: Flow | None = None) -> LevelSet:
        check_same_grid(phi, expected)
        count, parts, boxes, _ = cv2.connectedComponentsWithStats((phi < 0).view(np.uint8))
        if count <= 2:
            return phi
        overlaps = np.bincount(parts[expected < 0], minlength=count)
        main = 1 + int((overlaps + 1e-3 * boxes[:, cv2.CC_STAT_AREA])[1:].argmax())
        distance = cv2.distanceTransform((parts != main).view(np.uint8), cv2.DIST_L2, 3) / np.sqrt(
            np.count_nonzero(parts)
        )
        drift = None if residual is None else residual[parts == main].mean(axis=0)
        result = phi.copy()
        for part, (left, top, width, height, _) in enumerate(boxes[1:], 1):
            box = np.s_[max(top - 8, 0) : top + height + 8, max(left - 8, 0) : left + width + 8]
            inside, outside = parts[box] == part, parts[box] == 0
            gap = distance[box][inside].min()
            stray = gap > self.leap and not overlaps[part]
            if gap > self.gap and residual is not None and outside.any():
                own, around = (residual[box][side].mean(axis=0) for side in (inside, outside))
                stray |= np.linalg.norm(own - around) + 0.3 < self.ratio * np.linalg.norm(own - drift)
            if stray:
                result[box][inside] *= -1
        return result
