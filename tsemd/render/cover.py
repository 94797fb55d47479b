"""Which pixels a blurred video must hide, and which it may show. Every doubt counts for hiding."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterator
from itertools import combinations

import cv2
import numpy as np
from scipy.ndimage import maximum_filter1d

from tsemd.core.stretches import stretches_of
from tsemd.core.values import OUTWARD
from tsemd.footage.source import Footage
from tsemd.measure.sightings import Sightings, distance, sightings_of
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
        self._run, self._ids, self._seen = run, ids, sightings_of(run, footage)
        self._reasons = {id: _reasons_to_doubt(seen, run.shape) for id, seen in self._seen.items()}
        self._mixed: dict[tuple[int, int], np.ndarray] = {}
        """For each two objects that touch, the frames on which either mask may be the other object."""
        for (first, one), (second, other) in combinations(self._seen.items(), 2):
            if (touch := _in_contact(one, other)).any():
                self._mixed[first, second] = self._mixed[second, first] = _confused(one, other, touch)
        self._places = {
            id: Whereabouts(seen, ~np.any(list(self._reasons[id].values()), axis=0), run.shape)
            for id, seen in self._seen.items()
        }
        self._extents = {id: _extents(seen) for id, seen in self._seen.items()}
        self._imported = defaultdict(list)
        for frame, id, (left, top, width, height) in run.boxes:
            self._imported[frame].append((id, np.array([(left, top), (left + width, top + height)])))

    def hidden(self, frame: int) -> np.ndarray:
        """All that the objects may be on."""
        covered = np.zeros(self._run.shape, np.uint8)
        for (left, top), (right, bottom) in self._boxes(frame, self._ids):
            covered[top:bottom, left:right] = 1
        return covered

    def shown(self, frame: int) -> np.ndarray:
        """The objects' own pixels, where those are surely theirs."""
        ids = [
            id
            for id in self._ids
            if self._places[id].is_sure(frame) and not self._rivals(frame, id) - {*self._ids}
        ]
        return cv2.erode(np.isin(self._run.labels(frame), ids).view(np.uint8), None)

    def size(self, frame: int) -> float:
        """Of the largest object there may be."""
        boxes = [box for _, box in self._imported.get(frame, ())]
        boxes += [seen.boxes[at] for seen in self._seen.values() if seen.areas[at := frame - self._run.start]]
        sizes = [one.size(frame) for one in self._places.values() if not one.is_away(frame)]
        return max([0, *sizes, *(float(np.sqrt(np.prod(high - low))) for low, high in boxes)])

    def doubts(self) -> Iterator[Doubt]:
        for id in self._ids:
            reasons = self._reasons[id] | {
                f"it may be confused with object {other}": frames
                for (own, other), frames in self._mixed.items()
                if own == id
            }
            for reason, flags in reasons.items():
                frames = (
                    at for at in (self._run.start + np.flatnonzero(flags)).tolist() if self._matters(id, at)
                )
                yield from ((first, last, id, reason) for first, last in stretches_of(frames))

    def _matters(self, id: int, frame: int) -> bool:
        return self._places[id].is_sure(frame) or bool(self._places[id].reach(frame))

    def _rivals(self, frame: int, id: int) -> set[int]:
        return {
            other
            for other in self._seen
            if (id, other) in self._mixed and self._mixed[id, other][frame - self._run.start]
        }

    def _boxes(self, frame: int, ids: Collection[int]) -> list[list[list[int]]]:
        at, suspects = (
            frame - self._run.start,
            {other for id in ids for other in (id, *self._rivals(frame, id))},
        )
        boxes = [box for id, box in self._imported.get(frame, ()) if id is None or id in suspects]
        for id in suspects:
            boxes += [box for box in self._extents[id][max(at - 1, 0) : at + 2] if np.isfinite(box).all()]
            boxes += self._places[id].reach(frame) if id in ids else []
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


def _extents(seen: Sightings) -> np.ndarray:
    """Each mask's box, with a margin, and with room for what it lacks of its size at about that time."""
    sizes = seen.sizes
    lack = maximum_filter1d(sizes, int(seen.rate) | 1, axis=0) - sizes
    room = lack + seen.shortfall * sizes + _MARGIN * np.sqrt(seen.areas)[:, None]
    return seen.boxes + np.stack([-room, room], axis=1)


def _in_contact(first: Sightings, second: Sightings) -> np.ndarray:
    gaps = np.maximum(first.boxes[:, 0] - second.boxes[:, 1], second.boxes[:, 0] - first.boxes[:, 1])
    return (gaps < 2).all(axis=1)


def _confused(first: Sightings, second: Sightings, touch: np.ndarray) -> np.ndarray:
    """The contacts, and the frames after them until colours or a prompt tell the two apart."""
    confused = touch & ~(first.is_marked & second.is_marked)
    prompts = [one.looks[one.is_marked] for one in (first, second)]

    def is_itself(own: int, at: int) -> bool:
        seen = (first, second)[own]
        mine, theirs = (distance(seen.looks[at], prompts[k]).min(initial=1) for k in (own, 1 - own))
        return bool(seen.is_marked[at] or (seen.areas[at] and mine < theirs - _TOLD_APART))

    # Tracking runs both ways from the first prompts.
    origins = [int(one.is_marked.argmax()) for one in (first, second)]
    for order in (range(min(origins), len(touch)), range(max(origins), -1, -1)):
        is_open = False
        for at in order:
            is_open = bool(touch[at]) or (is_open and not (is_itself(0, at) or is_itself(1, at)))
            confused[at] |= is_open and not touch[at]
    return confused
