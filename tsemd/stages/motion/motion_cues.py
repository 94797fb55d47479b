"""Evidence from moving with the background, or not."""

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, Flow, Image, LevelSet, blur, floats
from tsemd.graph.stage import Stage

_BINS = 32
_VISIBLE = 8.0  # A colour difference that noise does not explain.


def mismatch(image: np.ndarray, other: np.ndarray, sigma: float = 1.5) -> np.ndarray:
    """The local mean of the absolute colour difference."""
    return blur(cv2.transform(floats(cv2.absdiff(image, other)), np.full((1, 3), 1 / 3)), sigma)


def weighted(ratio: np.ndarray, against: float, favour: float) -> np.ndarray:
    """A log ratio as evidence. Shadows and spray move with the object, so evidence for it counts less."""
    capped = floats(np.clip(ratio, -3, 3))
    return against * np.minimum(capped, 0) + favour * np.maximum(capped, 0)


class MotionContrast(Stage):
    """Add the log ratio of how common each pixel's `residual` flow is inside and outside `phi`.

    Flow drags flat background along with the object, so it counts for the object only where the
    `backdrop` fails to explain the `image`.
    """

    against: float = Field(default=1.2, ge=0, description="Factor on evidence against the object.")
    favour: float = Field(default=0.55, ge=0, description="Factor on evidence for it.")

    def __call__(
        self, evidence: Evidence, residual: Flow | None, phi: LevelSet, image: Image, backdrop: Image | None
    ) -> Evidence:
        if residual is None or backdrop is None:
            return evidence
        # Bins widen with speed, as the flow's error does.
        cells = np.clip(3 * np.arcsinh(2 * residual) + _BINS / 2, 0, _BINS - 1).astype(np.int32)
        index = cells[..., 0] * _BINS + cells[..., 1]
        cue = weighted(
            np.log(_density(index[phi < 0]) / _density(index[phi > 2])), self.against, self.favour
        ).take(index)
        unexplained = np.minimum(mismatch(image, backdrop) / _VISIBLE - 0.5, 1)
        return evidence + np.minimum(cue, 0) + np.maximum(cue, 0) * unexplained


def _density(index: np.ndarray) -> np.ndarray:
    shares = np.bincount(index, minlength=_BINS**2).reshape(_BINS, _BINS) / max(len(index), 1)
    return blur(shares, 1.0) + 0.1 / _BINS**2


class BackdropMatch(Stage):
    """Add evidence by whether the flow or the background's motion predicts each pixel better."""

    against: float = Field(default=1.3, ge=0, description="Factor on evidence against the object.")
    favour: float = Field(default=0.5, ge=0, description="Factor on evidence for it.")
    noise: float = Field(default=3.0, gt=0, description="Colour differences under this count as a match.")

    def __call__(
        self, evidence: Evidence, image: Image, carried: Image | None, backdrop: Image | None
    ) -> Evidence:
        if carried is None or backdrop is None:
            return evidence
        ratio = np.log((mismatch(image, backdrop) + self.noise) / (mismatch(image, carried) + self.noise))
        return evidence + weighted(ratio, self.against, self.favour)
