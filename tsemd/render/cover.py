"""Which pixels a blurred video must hide, and which it may show. Every doubt counts for hiding."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterator
from itertools import combinations

import cv2
import numpy as np
from scipy.ndimage import maximum_filter1d

from tsemd.core.courses import HIDDEN, Course
from tsemd.core.stretches import stretches_of
from tsemd.core.values import OUTWARD
from tsemd.footage.source import Footage
from tsemd.measure.sightings import Sightings, by_frame, distance, sightings_of
from tsemd.measure.whereabouts import Whereabouts
from tsemd.runs.run import Run

_SHRUNK = 0.5  # A mask with less than this share of its area nearby has probably lost a part.
_SHORT = 0.7  # The same for its length.
_MARGIN, _LEAST_MARGIN = 0.15, 4  # In square roots of the mask's area, and in pixels.
_TOLD_APART = 0.1  # By so much nearer its own look than its neighbour's, an object is itself after a contact.

Doubt = tuple[int, int, int, str]
"""The first and last frame, the object, and the reason."""


class Cover:
    def __init__(self, run: Run, footage: Footage, ids: Collection[int]) -> None:
        """`ids` are the objects that are to be hidden, or shown."""
        self._run, self._ids, self._seen = run, set(ids), sightings_of(run, footage)
        self._reasons = {id: _reasons_to_doubt(seen, run.shape) for id, seen in self._seen.items()}
        self._places = {
            id: Whereabouts(seen, ~np.any(list(self._reasons[id].values()), axis=0), run.shape)
            for id, seen in self._seen.items()
        }
        stop = run.indices.stop
        self._about = by_frame(
            {id: range(one.frames.start, min(one.frames.stop, stop)) for id, one in self._places.items()}
        )
        self._mixed: dict[int, dict[int, set[int]]] = defaultdict(dict)
        """For each two objects that touch, the frames on which either mask may be the other object."""
        for first, second in {
            pair for ids in {*map(tuple, self._about.values())} for pair in combinations(ids, 2)
        }:
            if frames := _confused(self._seen[first], self._seen[second]):
                self._mixed[first][second] = self._mixed[second][first] = frames
        self._extents = {id: _extents(seen) for id, seen in self._seen.items()}
        self._imported = defaultdict(list)
        for frame, id, (left, top, width, height), _ in run.boxes:
            self._imported[frame].append((id, np.array([(left, top), (left + width, top + height)])))

    def hidden(self, frame: int) -> np.ndarray:
        """All that the objects may be on."""
        covered = np.zeros(self._run.shape, np.uint8)
        for (left, top), (right, bottom) in self._boxes(frame):
            covered[top:bottom, left:right] = 1
        return covered

    def shown(self, frame: int) -> np.ndarray:
        """The objects' own pixels, where those are surely theirs."""
        ids = [
            id
            for id in self._ids.intersection(self._about[frame])
            if self._places[id].is_sure(frame) and not self._rivals(frame, id) - self._ids
        ]
        return cv2.erode(np.isin(self._run.labels(frame), ids).view(np.uint8), None)

    def size(self, frame: int) -> float:
        """Of the largest object there may be."""
        boxes = [box for _, box in self._imported.get(frame, ())]
        here = [id for id in self._about[frame] if frame in self._seen[id].frames]
        boxes += [seen.boxes[at] for id in here if (seen := self._seen[id]).areas[at := frame - seen.start]]
        sizes = [
            self._places[id].size(frame)
            for id in self._about[frame]
            if id not in here or not self._places[id].is_away(frame)
        ]
        return max([0, *sizes, *(float(np.sqrt(np.prod(high - low))) for low, high in boxes)])

    def doubts(self) -> Iterator[Doubt]:
        for id in self._ids:
            start = self._seen[id].start
            reasons = {
                why: (start + np.flatnonzero(flags)).tolist() for why, flags in self._reasons[id].items()
            }
            reasons |= {
                f"it may be confused with object {other}": [*own]
                for other, own in self._mixed[id].items()
                if other not in self._ids
            }
            for reason, frames in reasons.items():
                stretches = stretches_of(at for at in frames if self._matters(id, at))
                yield from ((first, last, id, reason) for first, last in stretches)

    def _matters(self, id: int, frame: int) -> bool:
        return self._places[id].is_sure(frame) or bool(self._places[id].reach(frame))

    def _rivals(self, frame: int, id: int) -> set[int]:
        return {other for other, frames in self._mixed[id].items() if frame in frames}

    def _boxes(self, frame: int) -> list[list[list[int]]]:
        ids = self._ids.intersection(self._about[frame])
        suspects = {other for id in ids for other in (id, *self._rivals(frame, id))}
        boxes = [box for id, box in self._imported.get(frame, ()) if id is None or id in suspects]
        for id in suspects:
            at, course = frame - self._seen[id].start, self._run.courses.get(id)
            boxes += [
                box for box in self._extents[id][max(at - 1, 0) : max(at + 2, 0)] if np.isfinite(box).all()
            ]
            boxes += self._places[id].reach(frame) if id in ids else []
            if (
                course
                and frame in course.frames
                and course.support(frame) != HIDDEN
                and frame < (self._seen[id].end or np.inf)
            ):
                boxes.append(_widest(course, frame, int(self._seen[id].rate) // 2))
        widened = np.reshape(boxes, (-1, 2, 2)) + OUTWARD * _LEAST_MARGIN
        return np.clip(widened, 0, self._run.shape[::-1]).astype(int).tolist()


def _reasons_to_doubt(seen: Sightings, shape: tuple[int, int]) -> dict[str, np.ndarray]:
    is_tracked = (seen.areas > 0) & ~seen.is_marked
    is_at_edge = ((seen.boxes[:, 0] <= 0) | (seen.boxes[:, 1] >= shape[::-1])).any(axis=1)
    is_small = (seen.areas < _SHRUNK * maximum_filter1d(seen.areas, int(seen.rate) | 1)) & ~is_at_edge
    is_small |= _is_cut_short(seen, seen.is_confident & ~is_small & ~is_at_edge) & ~is_at_edge
    is_doubtful = is_tracked & (is_small | ~seen.is_confident)
    is_unlike = is_tracked & ~is_doubtful & ~seen.is_alike()
    # A lone sound frame amid doubt is as likely to be on a stranger as the frames round it.
    is_shaky = is_doubtful | is_unlike
    is_doubtful[1:-1] |= is_shaky[:-2] & is_shaky[2:] & (is_tracked & ~is_unlike)[1:-1]
    return {"no mask": seen.areas == 0, "doubtful": is_doubtful, "it does not look like itself": is_unlike}


def _is_cut_short(seen: Sightings, is_sound: np.ndarray) -> np.ndarray:
    """Whether a mask is much shorter than in its last sound second, on the way from a prompt.

    A track that passes to a stranger in like clothes takes only the part that is alike, and then keeps to it.
    """
    lengths = seen.sizes.max(axis=1)
    is_whole = seen.is_marked.copy()
    for order in (np.flatnonzero(seen.areas), np.flatnonzero(seen.areas)[::-1]):
        recent: deque[float] = deque(maxlen=int(seen.rate))
        for at in order:
            if seen.is_marked[at]:
                recent = deque([lengths[at]], recent.maxlen)
            elif recent and lengths[at] >= _SHORT * max(recent):
                is_whole[at] = True
                recent.extend([lengths[at]] if is_sound[at] else [])
    return ~is_whole


def _widest(course: Course, frame: int, reach: int) -> np.ndarray:
    """A detector's box may hold only the legs, so it gets room for what it lacks of its size nearby."""
    sizes = course.rows[max(frame - course.start - reach, 0) : frame - course.start + reach + 1, 2:4]
    lack = (sizes.max(axis=0) - course.rows[frame - course.start, 2:4]) * (not course.is_animal)
    return course.fence(frame) + OUTWARD * lack


def _extents(seen: Sightings) -> np.ndarray:
    """Each mask's box, with a margin, and with room for what it lacks of its size at about that time."""
    sizes = seen.sizes
    lack = maximum_filter1d(sizes, int(seen.rate) | 1, axis=0) - sizes
    lack[seen.is_marked & bool(seen.linked)] = 0  # Its box says how large it is.
    room = lack + seen.shortfall * sizes + _MARGIN * np.sqrt(seen.areas)[:, None]
    return seen.boxes + np.stack([-room, room], axis=1)


def _confused(first: Sightings, second: Sightings) -> set[int]:
    """The frames of their contacts, and those after them until colours or a prompt tell the two apart."""
    frames = range(max(first.start, second.start), min(first.frames.stop, second.frames.stop))
    boxes, areas, looks, is_marked = (
        [getattr(one, name)[frames.start - one.start :][: len(frames)] for one in (first, second)]
        for name in ("boxes", "areas", "looks", "is_marked")
    )
    touch = (np.maximum(boxes[0][:, 0] - boxes[1][:, 1], boxes[1][:, 0] - boxes[0][:, 1]) < 2).all(axis=1)
    if not touch.any():
        return set()
    confused = touch & ~(is_marked[0] & is_marked[1] & (not (first.linked or second.linked)))
    prompts = [one.looks[one.is_marked] for one in (first, second)]

    def is_itself(own: int, at: int) -> bool:
        if is_marked[own][at] or not areas[own][at]:
            return bool(is_marked[own][at])
        mine, theirs = (distance(looks[own][at], prompts[k]).min(initial=1) for k in (own, 1 - own))
        return bool(mine < theirs - _TOLD_APART)

    # Tracking runs both ways from the first prompts.
    origins = [int(one.argmax()) for one in is_marked]
    for order in (range(min(origins), len(touch)), range(max(origins), -1, -1)):
        is_open = False
        for at in order:
            is_open = bool(touch[at]) or (is_open and not (is_itself(0, at) or is_itself(1, at)))
            confused[at] |= is_open and not touch[at]
    return set((frames.start + np.flatnonzero(confused)).tolist())
