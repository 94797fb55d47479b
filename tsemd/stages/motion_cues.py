"""Evidence from moving with the background, or not."""

import cv2
import numpy as np
from pydantic import Field

from tsemd.graph.stage import Stage
from tsemd.stages.values import Evidence, Flow, Image, LevelSet, blur, floats

_BINS = 32


class MotionContrast(Stage):
    """Add the log ratio of how common each pixel's `residual` flow is inside and outside `phi`."""

    weight: float = Field(0.5, ge=0, description="Factor on evidence against the object.")
    favour: float = Field(
        0.3, ge=0, description="Factor on evidence for it. Shadows and spray move with it too."
    )
    unit: float = 0.5
    sm: float = 1.0

    def __call__(self, evidence: Evidence, residual: Flow | None, phi: LevelSet) -> Evidence:
        if residual is None:
            return evidence
        # Bins widen with speed, as the flow's error does.
        scaled = np.arcsinh(residual * np.float32(1 / self.unit)) * 3 + _BINS / 2
        cells = np.clip(scaled, 0, _BINS - 1).astype(np.int32)
        index = cells[..., 0] * _BINS + cells[..., 1]
        inside, outside = (self._density(index[side]) for side in (phi < 0, phi > 2))
        ratio = np.clip(np.log(inside / outside), -3, 3).ravel()
        return evidence + floats(ratio * np.where(ratio > 0, self.favour, self.weight)).take(index)

    def _density(self, index: np.ndarray) -> np.ndarray:
        counts = np.bincount(index, minlength=_BINS**2).reshape(_BINS, _BINS) / max(len(index), 1)
        return blur(counts, self.sm) + 0.1 / _BINS**2


class BackdropMatch(Stage):
    """Add evidence by whether the flow or the background's motion predicts each pixel better."""

    weight: float = Field(0.5, ge=0, description="Factor on evidence against the object.")
    favour: float = Field(0.3, ge=0, description="Factor on evidence for it.")
    noise: float = Field(3.0, gt=0, description="Colour differences under this count as a match.")
    sm: float = 1.5

    def __call__(
        self, evidence: Evidence, image: Image, carried: Image | None, backdrop: Image | None
    ) -> Evidence:
        if carried is None or backdrop is None:
            return evidence
        ratio = cv2.log(
            (mismatch(image, backdrop, self.sm) + self.noise)
            / (mismatch(image, carried, self.sm) + self.noise)
        )
        return evidence + self.weight * np.minimum(ratio, 0) + self.favour * np.maximum(ratio, 0)


def mismatch(image: np.ndarray, other: np.ndarray, sm=1.5) -> np.ndarray:
    """The local mean of the absolute colour difference."""
    return blur(cv2.transform(floats(cv2.absdiff(image, other)), np.full((1, 3), 1 / 3)), sm)
