"""Evidence from colours that the surroundings lack."""

import cv2
import numpy as np

from tsemd.core.values import LevelSet, floats

_LEVELS, _HUES = 16, 32  # Bins of brightness, and of each chroma.
_CHROMA = np.clip(np.arange(256) // 4 - _HUES // 2, 0, _HUES - 1)
_BINS = np.dstack([np.arange(256) // _LEVELS * _HUES**2, _CHROMA * _HUES, _CHROMA]).astype(np.uint16)
_SPREAD = floats([0.17, 0.66, 0.17])
_AWAY = 12  # Pixels from the outline at which the surroundings begin.
_RARE = 0.003  # The share of them at which a colour counts half.
_FLOOR, _NOVELTY, _CAP = 1e-4, 3, 3


def rarity(colours: np.ndarray, phi: LevelSet) -> np.ndarray:
    """The log ratio of how common each pixel's YCrCb colour is inside `phi` and well outside it, if positive.

    The appearance model learns a part that was missed as background, and then misses it for good. This has no
    memory, and does not look near the outline, so it can win such a part back.
    """
    half = cv2.resize(colours, None, fx=0.5, fy=0.5)[..., :3]
    distance = cv2.resize(phi, half.shape[1::-1])
    bins = cv2.transform(cv2.LUT(half, _BINS), np.ones((1, 3)))
    own, around = (_shares(bins[side]) for side in (distance < 0, distance > _AWAY))
    ratio = np.clip(np.log((own + _NOVELTY * _FLOOR) / (around + _FLOOR)), 0, _CAP)
    return cv2.resize((ratio / (1 + around / _RARE)).take(bins), phi.shape[::-1])


def _shares(bins: np.ndarray) -> np.ndarray:
    """A histogram, blurred along each of its three axes."""
    counts = floats(np.bincount(bins, minlength=_LEVELS * _HUES**2)).reshape(-1, _HUES)
    counts = cv2.sepFilter2D(counts, -1, _SPREAD, _SPREAD).reshape(_LEVELS, -1)
    return cv2.filter2D(counts, -1, _SPREAD / max(len(bins), 1)).ravel()
