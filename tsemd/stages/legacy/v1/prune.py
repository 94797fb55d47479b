"""Dropping stray parts of an outline."""

import cv2
import numpy as np
from numpy.linalg import norm
from pydantic import Field

from tsemd.core.values import Flow, LevelSet, check_same_grid
from tsemd.graph.stage import Stage

_FLOW_NOISE = 0.3  # Pixels. Slower differences of speed are not measured.
_SURROUND = 8  # Pixels round a part that stand for what it may be moving with.
_NEW = 0.2  # A part with less of itself inside the expected outline has arrived from outside.
_OWN_WAY = 0.6  # Two parts go different ways if their velocities differ by this share of their speeds.


class Prune(Stage):
    """Drop parts that stand apart from the main one and move with what surrounds them.

    A part that splits off and goes its own way is kept, but not one that arrives from outside
    `expected`, as a passing look-alike does. The main part is the one that overlaps `expected` most,
    and `residual` is the flow less the background's.
    """

    gap: float = Field(
        default=0.15, ge=0, description="Parts nearer the main one, in roots of the area, are kept."
    )
    ratio: float = Field(
        default=0.3, ge=0, description="Drop under this ratio of speeds against surround and main part."
    )

    def __call__(self, phi: LevelSet, expected: LevelSet, residual: Flow | None) -> LevelSet:
        check_same_grid(phi, expected)
        count, parts, boxes, _ = cv2.connectedComponentsWithStats((phi < 0).view(np.uint8))
        if count <= 2 or residual is None:
            return phi
        overlaps = np.bincount(parts[expected < 0], minlength=count) + 1e-3 * boxes[:, cv2.CC_STAT_AREA]
        main = parts == 1 + overlaps[1:].argmax()
        apart = cv2.distanceTransform((~main).view(np.uint8), cv2.DIST_L2, 3) > self.gap * np.sqrt(
            np.count_nonzero(parts)
        )
        drift, result = residual[main].mean(axis=0), phi.copy()
        for part, (left, top, width, height, _) in enumerate(boxes[1:], 1):
            box = np.s_[
                max(top - _SURROUND, 0) : top + height + _SURROUND,
                max(left - _SURROUND, 0) : left + width + _SURROUND,
            ]
            inside = parts[box] == part
            if apart[box][inside].all():
                own, around = (residual[box][side].mean(axis=0) for side in (inside, parts[box] == 0))
                parting = norm(own - drift)
                with_background = norm(own - around) + _FLOW_NOISE < self.ratio * parting
                new = overlaps[part] < _NEW * np.count_nonzero(inside)
                if with_background or (new and parting > _OWN_WAY * (norm(own) + norm(drift)) + 1):
                    result[box][inside] *= -1
        return result
