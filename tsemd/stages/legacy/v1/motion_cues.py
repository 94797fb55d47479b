"""Evidence from moving with the background, or not."""

import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, Flow, Image, LevelSet
from tsemd.graph.stage import Stage
from tsemd.stages.features.pictures import any_picture
from tsemd.stages.motion.cues import flow_ratio, mismatch, weighted

_VISIBLE = 8.0  # A colour difference that noise does not explain.


class MotionContrast(Stage):
    """Add the log ratio of how common each pixel's `residual` flow is inside and outside `phi`.

    Flow drags flat background along with the object, so it counts for the object only where the
    `backdrop` fails to explain the `image`.
    """

    against: float = Field(default=1.2, ge=0, description="Factor on evidence against the object.")
    favour: float = Field(default=0.55, ge=0, description="Factor on evidence for it.")

    @any_picture
    def __call__(
        self, evidence: Evidence, residual: Flow | None, phi: LevelSet, image: Image, backdrop: Image | None
    ) -> Evidence:
        if residual is None or backdrop is None:
            return evidence
        ratio, index = flow_ratio(residual, phi)
        cue = weighted(ratio, self.against, self.favour).take(index)
        unexplained = np.minimum(mismatch(image, backdrop) / _VISIBLE - 0.5, 1)
        return evidence + np.minimum(cue, 0) + np.maximum(cue, 0) * unexplained


class BackdropMatch(Stage):
    """Add evidence by whether the flow or the background's motion predicts each pixel better."""

    against: float = Field(default=1.3, ge=0, description="Factor on evidence against the object.")
    favour: float = Field(default=0.5, ge=0, description="Factor on evidence for it.")
    noise: float = Field(default=3.0, gt=0, description="Colour differences under this count as a match.")

    @any_picture
    def __call__(
        self, evidence: Evidence, image: Image, carried: Image | None, backdrop: Image | None
    ) -> Evidence:
        if carried is None or backdrop is None:
            return evidence
        ratio = np.log((mismatch(image, backdrop) + self.noise) / (mismatch(image, carried) + self.noise))
        return evidence + weighted(ratio, self.against, self.favour)
