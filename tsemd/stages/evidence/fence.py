"""Keeping an object to the box that it is known to be in."""

import numpy as np

from tsemd.core.values import Evidence, Window, floats

Fences = dict[int, np.ndarray]
"""By id, two corners as (x, y). Objects have them while their outlines are drawn from a detector's boxes."""


def fenced(evidence: Evidence, grid: Window, fence: np.ndarray, outside: float, middle: float) -> Evidence:
    """With `outside` taken away for each half width beyond the fence, and `middle` added at its centre."""
    x, y = (
        np.abs(start + grid.step * np.arange(size) + 0.5 - (first + last) / 2) / (last - first) * 2
        for start, size, first, last in zip((grid.left, grid.top), grid.shape[::-1], *fence, strict=True)
    )
    pull = middle * np.maximum(1 - np.hypot(1.5 * x, y[:, None]), 0)
    beyond = np.maximum(x, y[:, None]) - 1
    return floats(np.where(beyond > 0, np.minimum(evidence, 1) - outside * beyond, evidence + pull))
