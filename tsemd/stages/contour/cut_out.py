"""The object's outline from its evidence, without stray parts."""

import cv2
import numpy as np
from numpy.linalg import norm
from pydantic import Field

from tsemd.core.values import Evidence, Image, LevelSet, check_same_grid
from tsemd.graph.stage import Stage
from tsemd.stages.contour.convex_contour import ConvexContour
from tsemd.stages.features.pictures import any_picture
from tsemd.stages.motion.carry_over import Past

_SURROUND = 8  # Pixels round a part that stand for what it may be moving with.
_FLOW_NOISE = 0.3  # Pixels. Slower differences of speed are not measured.
_NEW = 0.2  # A part with less of itself inside the expected outline has arrived from outside.
_UNEXPLAINED = 8  # Colour levels. With this much error, the flow says nothing of a part's course.
_OWN_WAY = 0.6  # Two parts go different ways if their velocities differ by this share of their speeds.
_WITH_BACKGROUND = (
    0.3  # A part this much nearer its surroundings' velocity than the object's belongs to them.
)


class CutOut(Stage):
    """Find the best outline as `ConvexContour` does, and drop the parts that are not the object's.

    A part that stands apart is dropped if it moves with what surrounds it, or if it arrives from outside
    the `expected` outline on a course of its own, or over the window's edge on an unknown one. One that
    splits off and goes its own way is kept, unless the object is `swollen` from a meeting with another.
    """

    smoothness: float = Field(
        default=14.0, ge=0, description="Cost of outline in a flat area. Raise it to lose thin parts."
    )
    edge_cost: float = Field(default=0.02, ge=0, le=1, description="Share of that cost on a strong edge.")
    faint: float = Field(
        default=0.2, gt=0, description="Squared step of colour, over its mean, that counts as half an edge."
    )
    iterations: int = Field(default=25, ge=1, le=10**5, description="Primal-dual steps.")
    gap: float = Field(
        default=0.15, ge=0, description="Parts nearer the main one, in roots of the area, are kept."
    )

    @any_picture
    def __call__(
        self,
        evidence: Evidence,
        image: Image,
        expected: LevelSet,
        past: Past | None = None,
        swollen: bool = False,
    ) -> LevelSet:
        check_same_grid(evidence, image, expected)
        phi = np.full(evidence.shape, 0.5, np.float32)
        box = _round(cv2.boundingRect((evidence > 0).view(np.uint8)), _SURROUND)
        solver = ConvexContour(
            smoothness=self.smoothness, edge_cost=self.edge_cost, faint=self.faint, iterations=self.iterations
        )
        phi[box] = solver(evidence[box], image[box])
        if past:
            cues = expected[box] < 0, past.residual[box], past.flow_error[box]
            phi[box][self._strays(phi[box] < 0, *cues, swollen)] *= -1
        return phi

    def _strays(
        self, inside: np.ndarray, expected: np.ndarray, residual: np.ndarray, error: np.ndarray, swollen: bool
    ) -> np.ndarray:
        strays = np.zeros_like(inside)
        if cv2.connectedComponents(inside.view(np.uint8))[0] <= 2:  # Far quicker without the statistics.
            return strays
        count, parts, boxes, _ = cv2.connectedComponentsWithStats(inside.view(np.uint8))
        areas, overlaps = boxes[:, cv2.CC_STAT_AREA], np.bincount(parts[expected], minlength=count)
        main = parts == 1 + (overlaps + 1e-3 * areas)[1:].argmax()
        apart = cv2.distanceTransform((~main).view(np.uint8), cv2.DIST_L2, 3) > self.gap * np.sqrt(
            areas[1:].sum()
        )
        drift = np.array(cv2.mean(residual, main.view(np.uint8))[:2])
        at_the_edge = np.r_[parts[0], parts[-1], parts[:, 0], parts[:, -1]]
        for part in range(1, count):
            box = _round(boxes[part, :4], _SURROUND)
            own = parts[box] == part
            if apart[box][own].all():
                velocity, around = (residual[box][side].mean(axis=0) for side in (own, parts[box] == 0))
                parting = norm(velocity - drift)
                left_behind = norm(velocity - around) + _FLOW_NOISE < _WITH_BACKGROUND * parting
                passing = parting > _OWN_WAY * (norm(velocity) + norm(drift)) + 1
                entering = part in at_the_edge and error[box][own].mean() > _UNEXPLAINED
                is_new = overlaps[part] < _NEW * areas[part]
                strays[box] |= own & (left_behind or (is_new and (passing or entering)) or swollen)
        return strays


def _round(box: np.ndarray, room: int) -> tuple[slice, slice]:
    left, top, width, height = box
    return np.s_[max(top - room, 0) : top + height + room, max(left - room, 0) : left + width + room]
