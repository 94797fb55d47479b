"""Which colours are the object's, as a histogram. It is crude, and takes a millisecond."""

import cv2
import numpy as np

from tsemd.core.values import Evidence, floats
from tsemd.stages.features.colour import lab

_BINS = 12, 24, 24
_RARE, _CAP = 1e-5, 4


def bins_of(colour: np.ndarray) -> np.ndarray:
    """For each pixel of an image from `lab`."""
    cells = (np.clip(colour / 256 + 0.5, 0, 0.999) * floats(_BINS)).astype(np.int32)
    return (cells[..., 0] * _BINS[1] + cells[..., 1]) * _BINS[2] + cells[..., 2]


def shares(bins: np.ndarray, weights: np.ndarray) -> np.ndarray:
    counts = floats(np.bincount(bins.ravel(), weights.ravel(), np.prod(_BINS)))
    for shape in ((_BINS[0], -1), (-1, _BINS[2])):  # Across lightness, and then across the last axis.
        counts = cv2.GaussianBlur(counts.reshape(shape), (1, 3) if shape[0] > 0 else (3, 1), 0.6)
    counts = cv2.GaussianBlur(counts.reshape(_BINS), (3, 1), 0.6)
    return counts.ravel() / max(counts.sum(), 1e-9)


def log_odds(bins: np.ndarray, inside: np.ndarray, outside: np.ndarray) -> Evidence:
    """`inside` and `outside` are from `shares`."""
    return floats(np.clip(np.log((inside + _RARE) / (outside + _RARE)), -_CAP, _CAP)).take(bins)


def palette_of(image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """The shares of the colours on a mask and round it, as two rows."""
    left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
    step = 1 + max(width, height) // 100
    box = np.s_[
        max(top - height // 2, 0) : top + 3 * height // 2 + 4 : step,
        max(left - width // 2, 0) : left + 3 * width // 2 + 4 : step,
    ]
    bins = bins_of(lab(np.ascontiguousarray(image[box])))
    return np.stack([shares(bins, side) for side in (mask[box], ~mask[box])])
