"""Where an object may be on the frames on which its mask cannot be trusted. It errs towards covering."""

from bisect import bisect
from collections.abc import Iterable

import numpy as np
from scipy.ndimage import maximum_filter1d

from tsemd.core.result import DOUBTFUL
from tsemd.io.results.table import Row

_SHORT, _HELD = (
    2.0,
    1.0,
)  # Seconds. A loss of the first length is bridged, and of a longer one each end is covered.
_SHRUNK = 0.5  # A mask with less than this share of its area nearby has probably lost a part.
_ROOM, _STRAY = 0.2, 0.25  # A guessed box's margin: a share of its size, and of the way from a sure place.
KEYS = ("frame", "confidence", "area", "box_x", "box_y", "box_w", "box_h")


def values_of(row: Row) -> Iterable[float]:
    return (float(row[key] or 0) for key in KEYS)


class Course:
    """One object's, from its rows of `KEYS`. Boxes are their two corners, each (x, y)."""

    def __init__(self, rows: np.ndarray, rate: float) -> None:
        frames, confidence, area = rows[:, 0].astype(int), rows[:, 1], rows[:, 2]
        self.frames, self._rate = range(frames[0], frames[-1] + 1), max(rate, 6)
        is_whole = area >= _SHRUNK * maximum_filter1d(area, int(self._rate) | 1)
        is_sure = (area > 0) & (((confidence >= DOUBTFUL) & is_whole) | (confidence == 1))
        self.sure: list[int] = frames[is_sure].tolist()
        self.doubtful, self.absent = frames[~is_sure & (area > 0)].tolist(), frames[area == 0].tolist()
        corners = np.stack([rows[:, 3:5], rows[:, 3:5] + rows[:, 5:7]], axis=1)
        self._boxes = dict(zip(frames[area > 0].tolist(), corners[area > 0], strict=True))
        self.size = float(np.sqrt(np.quantile((rows[:, 5] * rows[:, 6])[area > 0], 0.9))) if area.any() else 0

    def is_sure(self, frame: int) -> bool:
        return bool(self.sure) and self.sure[bisect(self.sure, frame) - 1] == frame

    def guesses(self, frame: int) -> list[np.ndarray]:
        if self.is_sure(frame) or frame >= self.frames.stop:
            return []
        at, found = (
            bisect(self.sure, frame),
            [_widened(self._boxes[frame], 0)] if frame in self._boxes else [],
        )
        before, after = self.sure[max(at - 4, 0) : at], self.sure[at : at + 4]
        if before and after and after[0] - before[-1] <= _SHORT * self._rate:
            first, last = self._boxes[before[-1]], self._boxes[after[0]]
            share = (frame - before[-1]) / (after[0] - before[-1])
            between = first + share * (last - first)
            # It may have turned while it was lost, so the way on from the nearer side counts too.
            side = before[::-1] if share < 0.5 else after
            return [
                *found,
                _widened(between, min(share, 1 - share) * np.abs(last - first).max()),
                self._coasted(side, frame),
            ]
        return found + [
            self._coasted(side, frame)
            for side in (before[::-1], after)
            if side and abs(frame - side[0]) <= _HELD * self._rate
        ]

    def _coasted(self, side: list[int], frame: int) -> np.ndarray:
        """From the nearest sure frame to where its speed there leads."""
        near, far = self._boxes[side[0]], self._boxes[side[-1]]
        way = (near - far).mean(axis=0) * abs(frame - side[0]) / max(abs(side[0] - side[-1]), 1)
        return _widened(near + np.array([np.minimum(way, 0), np.maximum(way, 0)]), np.abs(way).max())


def _widened(box: np.ndarray, way: float) -> np.ndarray:
    return box + np.outer((-1, 1), _ROOM * (box[1] - box[0]) + _STRAY * way)
