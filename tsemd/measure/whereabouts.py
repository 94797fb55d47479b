"""Where an object may be when its mask cannot be trusted, and when it is known to be away."""

import sys
from bisect import bisect
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsemd.core.courses import STILL
from tsemd.core.values import OUTWARD
from tsemd.footage.source import Footage
from tsemd.measure.sightings import Sightings, sightings_of
from tsemd.runs.run import Run

_ANYWHERE = 1.5  # Seconds after which an object that has not been seen may be anywhere in the frame.
_LINGER = 0.5  # Seconds for which one that has left is still covered, since a tracker lets go early.
_WAITS = 10  # The same for one that vanished far from any edge, and so may be standing behind something.
_HASTE = 1.5  # It may go this many times as fast as it went.
_ROOM = 0.2  # Round a guessed box, as a share of its size.


@dataclass(frozen=True)
class _Brink:
    """The sure frame next to a stretch of doubt. Time runs from it into the stretch, either way."""

    at: int
    box: np.ndarray
    velocity: np.ndarray
    gone: int | None
    """After how many frames it has been seen to leave, or the user says so."""
    vanishes: int | None
    """After how many it is lost though it did not leave, as at a cut."""


class Whereabouts:
    """Of one object, which is taken to be where its mask is only on the frames that are `sure`."""

    def __init__(self, seen: Sightings, sure: np.ndarray, shape: tuple[int, int]) -> None:
        self._seen, self._sure, self._size = seen, np.flatnonzero(sure).tolist(), np.array(shape[::-1])
        self._brinks: dict[tuple[int, int], _Brink] = {}

    def is_sure(self, frame: int) -> bool:
        at = frame - self._seen.start
        return bool(self._sure) and self._sure[bisect(self._sure, at) - 1] == at

    def is_away(self, frame: int) -> bool:
        """Whether it has no mask, for a good reason."""
        if frame not in self._seen.frames:
            return True
        at = frame - self._seen.start
        if self._seen.areas[at] or self._has_ended(frame) or self._seen.is_said_absent[at]:
            return not self._seen.areas[at]
        brinks = self._either_side(at)
        return bool(brinks) and all(one.gone is not None and abs(at - one.at) >= one.gone for one in brinks)

    def reach(self, frame: int) -> list[np.ndarray]:
        """Boxes that hold it, besides any sure mask. They may be larger than the frame."""
        if self.is_sure(frame) or self._has_ended(frame):
            return []
        if self._seen.ends_by_itself or frame in self._seen.linked:
            return self._near_its_course(frame)
        at, everywhere = frame - self._seen.start, np.array([(0, 0), self._size])
        brinks, linger = self._either_side(at), _LINGER * self._seen.rate
        is_absent = self._seen.is_said_absent[at]
        found = [_widened(self._seen.boxes[at], 0)] if self._seen.areas[at] else []
        found += [
            self._swept(one, abs(at - one.at))
            for one in brinks
            if (is_absent or one.gone is not None) and abs(at - one.at) <= (one.gone or 0) + linger
        ]
        bounds = [self._bound(one, abs(at - one.at)) for one in brinks if one.gone is None]
        if is_absent or (brinks and not bounds):
            return found
        low, high = np.max([everywhere, *bounds], axis=0)[0], np.min([everywhere, *bounds], axis=0)[1]
        # If the two sides cannot both be right, nothing is known.
        return [*found, np.array([low, high]) if (low < high).all() else everywhere]

    def size(self, frame: int) -> float:
        """The larger of its sizes on the sure frames to either side."""
        boxes = [one.box for one in self._either_side(frame - self._seen.start)]
        return max((float(np.sqrt(np.prod(high - low))) for low, high in boxes), default=0)

    @cached_property
    def frames(self) -> range:
        """Those on which it may be somewhere. One that was dropped in plain view may be there for good."""
        seen = self._seen
        if not (seen.ends_by_itself and seen.frames):
            return seen.frames
        first, last = (
            seen.is_confident[at] and frame not in seen.linked and abs(frame - end) >= STILL
            for at, frame, end in ((0, seen.start, seen.linked.start), (-1, seen.frames[-1], seen.linked[-1]))
        )
        return range(
            0 if first else seen.start - self._lingers(0),
            sys.maxsize if last else seen.frames.stop + self._lingers(-1),
        )

    def _lingers(self, end: int) -> int:
        """For how many frames it is covered before its first mask (0) or after its last (-1)."""
        boxes = self._seen.boxes[self._seen.areas > 0]
        room = np.minimum(boxes[:, 0], self._size - boxes[:, 1])
        is_inside = len(boxes) and (room[end] > np.median(boxes[:, 1] - boxes[:, 0], axis=0) / 2).all()
        return round((_WAITS if is_inside else _LINGER) * self._seen.rate)

    def _near_its_course(self, frame: int) -> list[np.ndarray]:
        """The course's boxes hold it, so this is only its mask, or past the ends where that was going."""
        seen = self._seen
        if frame in seen.linked or not (shown := np.flatnonzero(seen.areas)).size:
            at = frame - seen.start
            return [_widened(seen.boxes[at], 0)] if frame in seen.frames and seen.areas[at] else []
        at = int(shown[np.abs(shown + seen.start - frame).argmin()])
        other = int(shown[np.abs(shown - at + np.sign(frame - seen.start - at) * seen.rate / 3).argmin()])
        velocity = (seen.boxes[at] - seen.boxes[other]).mean(axis=0) / max(abs(at - other), 1)
        frames = min(abs(frame - seen.start - at), round(_LINGER * seen.rate))
        return [self._swept(_Brink(at, seen.boxes[at], velocity, None, None), frames)]

    def _has_ended(self, frame: int) -> bool:
        return self._seen.end is not None and frame >= self._seen.end

    def _either_side(self, at: int) -> list[_Brink]:
        after = bisect(self._sure, at)
        places = [
            (place, way) for place, way in ((after - 1, 1), (after, -1)) if 0 <= place < len(self._sure)
        ]
        for key in places:
            self._brinks[key] = self._brinks.get(key) or self._brink(*key)
        return [self._brinks[key] for key in places]

    def _brink(self, place: int, way: int) -> _Brink:
        seen, at = self._seen, self._sure[place]
        behind = [
            one for one in self._sure[place::-way][: round(seen.rate / 3) + 1] if abs(one - at) <= seen.rate
        ]
        box, moves = seen.boxes[at], (seen.boxes[at] - seen.boxes[behind[-1]]) / max(abs(at - behind[-1]), 1)
        # At the frame's edge only the other side of the box can move.
        is_cut = (box[0] <= 0) | (box[1] >= self._size)
        velocity = moves.mean(axis=0) * (1 + is_cut)
        stop = (
            self._sure[place + way]
            if 0 <= place + way < len(self._sure)
            else (-1 if way < 0 else len(seen.areas))
        )
        ahead = np.arange(at + way, stop, way)
        shown = int(np.argmin(np.append(seen.areas[ahead], 0) > 0))  # Doubtful masks that go on from it.
        gone = shown + 1 if self._leaves(box, velocity, seen.boxes[at + way * shown], shown) else None
        if gone is None and stop < 0 and (said := np.flatnonzero(seen.is_said_absent[ahead])).size:
            gone = int(said[0]) + 1  # Not in view before it is first seen: it has yet to come.
        lost = np.flatnonzero(seen.is_lost[ahead])
        return _Brink(at, box, velocity, gone, int(lost[0]) + 1 if lost.size else None)

    def _leaves(self, box: np.ndarray, velocity: np.ndarray, last: np.ndarray, frames: int) -> bool:
        """Its `last` mask is at an edge that it was heading for, fast enough to be out soon afterwards."""
        near = 2 + np.abs(velocity) + _ROOM * (box[1] - box[0])
        is_at_edge = np.array([last[0], self._size - last[1]]) <= near
        later = box + velocity * (frames + 2 * _LINGER * self._seen.rate)
        is_out = np.array([later[1] <= 0, later[0] >= self._size])
        return bool((is_at_edge & is_out).any()) and frames <= 2 * _ANYWHERE * self._seen.rate

    def _swept(self, brink: _Brink, frames: int) -> np.ndarray:
        way = brink.velocity * frames
        return _widened(brink.box + np.array([np.minimum(way, 0), np.maximum(way, 0)]), np.abs(way).max() / 4)

    def _bound(self, brink: _Brink, frames: int) -> np.ndarray:
        """All that it can have reached: at its speed in any direction, and ever faster."""
        seconds = _ANYWHERE if frames >= (brink.vanishes or np.inf) else frames / self._seen.rate
        steady = _HASTE * np.abs(brink.velocity).max() * frames
        return _widened(brink.box, steady + self._size.max() * (seconds / _ANYWHERE) ** 2)


def _widened(box: np.ndarray, by: float) -> np.ndarray:
    return box + OUTWARD * (_ROOM * (box[1] - box[0]) + by)


def labelled_frames(run: Run, footage: Footage) -> list[int]:
    """Those on which each object has a mask that can be trusted, or is known to be out of view."""
    frames = set(run.tracked_frames())
    for seen in sightings_of(run, footage).values():
        one = Whereabouts(seen, seen.is_alike() & (seen.is_confident | seen.is_marked), run.shape)
        frames -= {at for at in seen.frames if not (one.is_sure(at) or one.is_away(at))}
    return sorted(frames)
