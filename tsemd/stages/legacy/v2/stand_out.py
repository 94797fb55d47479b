"""Evidence from colours that the surroundings lack."""

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, Image, LevelSet, check_same_grid, floats
from tsemd.graph.stage import Stage
from tsemd.stages.features.colour import is_grey
from tsemd.stages.features.pictures import any_picture

_LEVELS, _HUES = 16, 32  # Bins of brightness, and of each chroma.
_CHROMA = np.clip(np.arange(256) // 4 - _HUES // 2, 0, _HUES - 1)
_BINS = np.dstack([np.arange(256) // _LEVELS * _HUES**2, _CHROMA * _HUES, _CHROMA]).astype(np.uint16)
_SPREAD = floats([0.17, 0.66, 0.17])
_FLOOR, _CAP = 1e-4, 3


class StandOut(Stage):
    """Add evidence where a colour is rare in this frame's background, away from the outline `phi`.

    The model learns a part that was missed as background, and then misses it for good. This has no memory,
    and does not look near the outline, so it can win such a part back. It is silent on a `plain` frame,
    and on a grey one, where any shade is too likely to occur by chance.
    """

    weight: float = Field(default=0.8, ge=0, description="Factor on the log ratio of the two shares.")
    away: float = Field(default=12.0, ge=0, description="Pixels from the outline where background starts.")
    rare: float = Field(
        default=0.003, gt=0, description="Share of the background at which a colour counts half."
    )
    novelty: float = Field(
        default=3.0, gt=0, description="Odds for the object on a colour that neither side has."
    )

    @any_picture
    def __call__(
        self, evidence: Evidence, image: Image, phi: LevelSet, plain: bool | None = None
    ) -> Evidence:
        check_same_grid(evidence, image, phi)
        if plain or is_grey(image):
            return evidence
        half = cv2.resize(image, None, fx=0.5, fy=0.5)
        distance = cv2.resize(phi, half.shape[1::-1])
        bins = cv2.transform(cv2.LUT(cv2.cvtColor(half, cv2.COLOR_RGB2YCrCb), _BINS), np.ones((1, 3)))
        own, around = (_shares(bins[side]) for side in (distance < 0, distance > self.away))
        ratio = np.clip(np.log((own + self.novelty * _FLOOR) / (around + _FLOOR)), 0, _CAP)
        return evidence + cv2.resize(
            (self.weight * ratio / (1 + around / self.rare)).take(bins), phi.shape[::-1]
        )


def _shares(bins: np.ndarray) -> np.ndarray:
    """A histogram, blurred along each of its three axes."""
    counts = floats(np.bincount(bins, minlength=_LEVELS * _HUES**2)).reshape(-1, _HUES)
    counts = cv2.sepFilter2D(counts, -1, _SPREAD, _SPREAD).reshape(_LEVELS, -1)
    return cv2.filter2D(counts, -1, _SPREAD / max(len(bins), 1)).ravel()
