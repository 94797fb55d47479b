"""How well one mask matches another."""

from collections.abc import Iterable
from itertools import groupby

import cv2
import numpy as np

_BOUNDARY_TOLERANCE = 0.008  # Of the frame's diagonal, as in the DAVIS benchmark.


def jaccard(mask: np.ndarray, truth: np.ndarray) -> float:
    """J: intersection over union. Two empty masks agree."""
    union = np.count_nonzero(mask | truth)
    return float(np.count_nonzero(mask & truth) / union) if union else 1.0


def overlap_error(j: float) -> float:
    """The paper's E (eq. 36), which is one minus the Dice coefficient, from J."""
    return (1 - j) / (1 + j)


def has_failed(errors: Iterable[float]) -> bool:
    """The paper's rule: E is over 0.8 on more than five frames in a row."""
    return any(bad and len(list(run)) > 5 for bad, run in groupby(error > 0.8 for error in errors))


def boundary_f(mask: np.ndarray, truth: np.ndarray) -> float:
    """F: the harmonic mean of the shares of each outline that lie near the other."""
    edges = [_boundary(array) for array in (mask, truth)]
    if not (edges[0].any() and edges[1].any()):
        return float(edges[0].any() == edges[1].any())
    radius = int(np.ceil(_BOUNDARY_TOLERANCE * np.hypot(*mask.shape)))
    offsets = np.arange(-radius, radius + 1) ** 2
    disk = (np.add.outer(offsets, offsets) <= radius**2).astype(np.uint8)
    left, top, width, height = cv2.boundingRect(edges[0] | edges[1])
    found, true = (edge[top : top + height, left : left + width] for edge in edges)
    precision, recall = (
        np.count_nonzero(a & cv2.dilate(b, disk)) / np.count_nonzero(a)
        for a, b in ((found, true), (true, found))
    )
    return float(2 * precision * recall / (precision + recall)) if precision + recall else 0.0


def _boundary(mask: np.ndarray) -> np.ndarray:
    """Pixels that differ from the neighbour to their right, below, or both."""
    wide = np.pad(mask, ((0, 1), (0, 1)), mode="edge")
    return ((mask ^ wide[:-1, 1:]) | (mask ^ wide[1:, :-1]) | (mask ^ wide[1:, 1:])).view(np.uint8)
