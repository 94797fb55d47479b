"""What the previous frame says about each pixel."""

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, LevelSet, blur
from tsemd.graph.stage import Stage
from tsemd.stages.motion.carry_over import Past
from tsemd.stages.motion.cues import flow_ratio, weighted

_SOFTNESS = 4  # Pixels over which the carried outline's pull reaches full strength.
_FAR = 40  # Pixels. Further than this is no less likely.
_SMALL, _LARGE = 800, 10_000  # Between these areas, distance counts in proportion to the object's size.
_NOISE = 3  # Colour differences under this count as a match.
_VISIBLE = 8  # A colour difference that noise does not explain.


class Continuity(Stage):
    """Cap `evidence`, and add what the previous frame says: where the object was, and how things move.

    Flow fails on fast limbs and on parts that have just come into view, and would call them background.
    So the cues that rest on it count only as far as some motion explains the pixel. Flow also bends to fit
    almost anything, so a stiffer test sets the object's own motion against the background's. No motion
    speaks for background that was just uncovered, since the previous frame did not show it.
    """

    cap: float = Field(default=7.0, gt=0, description="Largest size of the incoming evidence.")
    outline: float = Field(default=1.0, ge=0, description="Pull toward the carried outline `phi`.")
    distant: float = Field(
        default=0.03, ge=0, description="Evidence against, for each pixel of distance from a large one."
    )
    against: float = Field(default=1.3, ge=0, description="Weight on moving as the surroundings do.")
    favour: float = Field(default=0.55, ge=0, description="Weight on moving as the object does.")
    still: float = Field(
        default=1.7, ge=0, description="Weight on being better explained by the background's motion."
    )
    moved: float = Field(default=0.4, ge=0, description="Weight on being better explained by the flow.")
    left: float = Field(
        default=2.0, ge=0, description="Weight on the background's motion fitting better than the object's."
    )
    taken: float = Field(default=1.0, ge=0, description="Weight on the object's motion fitting better.")
    bias: float = Field(default=0.0, description="Added everywhere. Raise it for larger masks.")
    novel: float = Field(
        default=0.3, description="Added where no motion explains a pixel, as on a fast limb."
    )
    tolerance: float = Field(
        default=15.0, gt=0, description="Colour difference at which trust in the flow is a half."
    )

    def __call__(self, evidence: Evidence, phi: LevelSet, past: Past | None) -> Evidence:
        slope = self.distant * np.sqrt(_LARGE / np.clip(np.count_nonzero(phi < 0), _SMALL, _LARGE))
        looks = np.clip(evidence, -self.cap, self.cap) - float(slope) * np.clip(phi - 2 * _SOFTNESS, 0, _FAR)
        if past is None:
            return looks
        trust = 1 / (1 + np.square(blur(np.minimum(past.flow_error, past.camera_error), 2) / self.tolerance))
        carried = np.clip(phi / _SOFTNESS, -1, 1) * -self.outline
        # The flow has no finer detail than half the window's.
        ratio, index = flow_ratio(
            *(cv2.resize(array, None, fx=0.5, fy=0.5) for array in (past.residual, phi))
        )
        motion = cv2.resize(weighted(ratio, self.against, self.favour).take(index), phi.shape[::-1])
        # Flow drags flat background along with the object, so it counts only where the picture has changed.
        seen_before = 1 - past.uncovered
        along = np.maximum(motion, 0) * np.minimum(past.camera_error / _VISIBLE - 0.5, seen_before)
        by_flow, by_object = (
            np.log((past.camera_error + _NOISE) / (error + _NOISE))
            for error in (past.flow_error, past.own_error)
        )
        return (
            looks
            + trust * (carried + np.minimum(motion, 0))
            + along
            + weighted(by_flow, self.still, self.moved * seen_before)
            + weighted(by_object, self.left, self.taken * seen_before)
            + self.bias
            + self.novel * (1 - trust)
        )
