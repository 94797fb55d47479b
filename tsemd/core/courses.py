"""Where an object is on every frame of a clip, before its outline is drawn."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tsemd.core.stored_arrays import StoredArray
from tsemd.core.values import OUTWARD

HIDDEN, FILLED, BOXED, SURE = -1.0, 0.0, 0.5, 1.0
"""The support of a box: out of view, filled in between two others, detected, or surely detected."""
STILL = 30  # Frames for which a thing that stays where its last box was needs no other.
_ROOM, _DRIFT = 0.08, 0.03  # In roots of its area: round any box, and for each frame from a detected one.


@dataclass(frozen=True, eq=False)
class Course:
    start: int
    rows: StoredArray
    """For each frame from `start`: the centre's x and y, width, height, angle and support.

    A box is upright. An animal is an ellipse whose width is its long axis, and whose support is a confidence.
    """
    category: str | None = None
    leeway: int | None = 0
    """Frames before and after its rows on which no detector looked for it. None if none ever does."""
    stop: int | None = None
    """The frame from which it is known to be gone."""
    begins: bool = False
    """Whether it is known to be out of view before `start`."""
    is_animal: bool = False

    @property
    def frames(self) -> range:
        return range(self.start, self.start + len(self.rows))

    def support(self, frame: int) -> float:
        return float(self.rows[frame - self.start, 5])

    def corners(self, frame: int) -> np.ndarray:
        """The two (x, y) of the upright box that holds it."""
        x, y, width, height, angle, _ = self.rows[frame - self.start].tolist()
        cos, sin = np.cos(angle), np.sin(angle)
        half = np.array([np.hypot(width * cos, height * sin), np.hypot(width * sin, height * cos)]) / 2
        return (x, y) + OUTWARD * half

    def fence(self, frame: int) -> np.ndarray:
        """Corners that surely hold it. They widen with the distance from a frame that has a box."""
        (width, height), detected = self.rows[frame - self.start, 2:4], self._detected
        after = np.searchsorted(detected, frame)
        away = np.abs(detected[max(after - 1, 0) : after + 1] - frame).min(initial=len(self.rows))
        return self.corners(frame) + OUTWARD * np.sqrt(width * height) * (_ROOM + _DRIFT * away)

    @cached_property
    def _detected(self) -> np.ndarray:
        return self.start + np.flatnonzero(self.rows[:, 5] > FILLED)

    def box(self, frame: int) -> tuple[int, int, int, int]:
        """X, Y, W, H, in whole pixels."""
        (left, top), (right, bottom) = np.floor(self.corners(frame) + 0.5).astype(int).tolist()
        return left, top, max(right - left, 1), max(bottom - top, 1)


def exchanged(first: Course, second: Course, frames: range) -> list[Course]:
    """The two, with one another's rows on `frames`."""
    start, stop = min(first.start, second.start), max(first.frames.stop, second.frames.stop)
    both = np.full((2, stop - start, 6), np.nan, np.float32)
    for rows, course in zip(both, (first, second), strict=True):
        rows[course.start - start :][: len(course.rows)] = course.rows
    part = slice(max(frames.start - start, 0), max(min(frames.stop, stop) - start, 0))
    both[:, part] = both[::-1, part].copy()
    found = []
    for rows, course, other in zip(both, (first, second), (second, first), strict=True):
        known = np.flatnonzero(np.isfinite(rows[:, 0]))
        rows[np.isnan(rows[:, 0])] = 0, 0, 1, 1, 0, HIDDEN
        end = (other if frames.stop >= stop else course).stop
        first_row, last_row = known[[0, -1]].tolist() if known.size else (0, 0)
        found.append(replace(course, start=start + first_row, rows=rows[first_row : last_row + 1], stop=end))
    return found


def overlaps(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of boxes as rows of left, top, right and bottom: each pair's IoU, and the share of the first in it."""
    first, second = np.reshape(first, (-1, 1, 4)), np.reshape(second, (1, -1, 4))
    sides = np.minimum(first[..., 2:], second[..., 2:]) - np.maximum(first[..., :2], second[..., :2])
    common = np.maximum(sides, 0).prod(axis=2)
    own, other = ((one[..., 2:] - one[..., :2]).prod(axis=2) for one in (first, second))
    return common / np.maximum(own + other - common, 1e-9), common / np.maximum(own, 1e-9)
