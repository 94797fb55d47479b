"""Which end of an animal's long axis is its head. It is decided for the whole track at once, so it holds."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

_FLIP = 12.0  # The cost of changing ends between two frames on which the axis is the same.
_MOTION = 4.0  # Evidence for each body length that it moves along its axis.
_FASTEST = 0.25  # Body lengths in a frame. A jump is more likely the tracker's than the animal's.
_SHAPE, _LOPSIDED = 0.3, 0.15  # Most evidence from a frame's shape, and the skewness that gives most of it.
_ROUND = 1.1  # With axes nearer equal than this, a shape has no direction.
KEYS = ("frame", "centre_x", "centre_y", "orientation", "major_axis", "minor_axis", "skew")


@dataclass(frozen=True)
class _Path:
    forward: np.ndarray
    """Evidence from motion that the head is at the end that the axis points to."""
    skew: np.ndarray
    holding: np.ndarray
    """The cost of changing ends since the frame before. It is negative where the axis has turned over."""
    has_axis: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "_Path":
        frame, x, y, orientation, major, minor, skew = values.T
        axis, elongation = np.c_[np.sin(orientation), np.cos(orientation)], major / np.maximum(minor, 1)
        steps = np.diff(np.c_[x, y], axis=0, prepend=[(x[0], y[0])]) / max(float(np.median(major)), 1)
        gaps = np.maximum(np.diff(frame, prepend=frame[0]), 1)
        forward = (steps * axis).sum(axis=1) * (np.hypot(*steps.T) < 2 * _FASTEST * gaps)
        turn = (axis * np.roll(axis, 1, axis=0)).sum(axis=1)
        clear = np.clip(2 * (elongation - 1), 0.05, 1)
        holding = _FLIP * turn * np.abs(turn) * np.minimum(clear, np.roll(clear, 1)) / gaps
        evidence = _MOTION * clear * np.clip(forward, -_FASTEST, _FASTEST)
        return cls(evidence, clear * np.tanh(skew / _LOPSIDED), holding, elongation >= _ROUND)

    def ends(self, shape: float) -> np.ndarray:
        """Viterbi's algorithm on two states, which comes to carrying one bounded difference each way."""
        leads, lead = [], 0.0
        holding = self.holding.tolist()
        for evidence, cost in zip((self.forward + shape * self.skew).tolist(), holding, strict=True):
            lead = evidence + max(-abs(cost), min(abs(cost), lead if cost > 0 else -lead))
            leads.append(lead)
        ends, pull = np.empty(len(leads)), 0.0
        for at in reversed(range(len(leads))):
            ends[at] = end = 1 if leads[at] + pull >= 0 else -1
            pull = end * holding[at]
        return ends


def head_ends(tracks: Iterable[np.ndarray]) -> list[np.ndarray]:
    """For each row of `KEYS` of each animal: 1 if its axis points to its head, -1 if to its tail, 0 if round.

    Animals mostly move head first. Whether the heavy end is the head differs between species, so that is
    learned from how these move. Where they never do, it is taken to be.
    """
    paths = [_Path.of(track) for track in tracks]
    agreement = sum(float(path.forward @ path.skew) for path in paths)
    travel = sum(float(np.abs(path.forward).sum()) for path in paths)
    shape = _SHAPE * (agreement - 0.2) / (travel + 1)
    return [path.ends(shape) * path.has_axis for path in paths]
