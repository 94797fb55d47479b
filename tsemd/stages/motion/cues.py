"""Measurements that several cues share."""

import numpy as np

from tsemd.core.values import blur, floats

_BINS = 32


def weighted(ratio: np.ndarray, against: float, favour: float | np.ndarray) -> np.ndarray:
    """A log ratio as evidence. Shadows and spray move with the object, so evidence for it counts less."""
    capped = floats(np.clip(ratio, -3, 3))
    return against * np.minimum(capped, 0) + favour * np.maximum(capped, 0)


def flow_ratio(residual: np.ndarray, phi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A table of how much commoner each flow is inside `phi`, as a log, and each pixel's place in it."""
    speeds = 2 * floats(residual)
    # Bins widen with speed, as the flow's error does. This is arcsinh, whose own NumPy loop is slow.
    warped = np.copysign(np.log(np.abs(speeds) + np.sqrt(speeds * speeds + 1)), speeds)
    cells = np.clip(3 * warped + _BINS / 2, 0, _BINS - 1).astype(np.int32)
    index = cells[..., 0] * _BINS + cells[..., 1]
    return np.log(_density(index[phi < 0]) / _density(index[phi > 2])), index


def _density(index: np.ndarray) -> np.ndarray:
    shares = np.bincount(index, minlength=_BINS**2).reshape(_BINS, _BINS) / max(len(index), 1)
    return blur(shares, 1.0) + 0.1 / _BINS**2
