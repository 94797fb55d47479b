"""What a finished run shows of each object, with a second opinion on whether each mask is still it."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from tsemd.core.result import DOUBTFUL
from tsemd.footage.source import Footage
from tsemd.runs.prompts import prompts_in
from tsemd.runs.run import Run

_UNLIKE = 0.25  # Hellinger distance between the colours of two masks, past which they may be two objects.
_THE_SAME = 0.15  # The distance under which a mask is believed again after half a second of doubt.
_SWOLLEN = 1.6  # A mask that grows by this factor within a second may have taken in a stranger.
_BINS = 6, 7, 7
_SPILL = 0.044  # Into each neighbouring bin.
_RANGES = 0, 256, 72, 184, 72, 184  # Of luma and chroma.
_LEAST_RATE = 6.0  # In a time lapse, things move no further between frames than a tracker could follow.
_REMEMBERED = 30  # Looks, a second apart.


@dataclass
class Sightings:
    """One object's, with a row for each of its `frames`. A box is its two corners, each (x, y)."""

    start: int
    rate: float
    boxes: np.ndarray
    """NaN where it has no mask."""
    areas: np.ndarray
    looks: np.ndarray
    is_confident: np.ndarray
    is_lost: np.ndarray
    is_marked: np.ndarray
    is_said_absent: np.ndarray
    """Whether the user says that it is not in view."""
    end: int | None = None
    """The frame from which the user says that it is gone for good."""
    shortfall: float = 0.0
    """How far the masks of its prompts fall short of their boxes, as a share of their size."""

    linked: range = range(0)
    """The frames of its course. There a confident mask has been checked, and counts as marked."""
    ends_by_itself: bool = False
    """Whether it is gone where it has no row."""

    @property
    def frames(self) -> range:
        return range(self.start, self.start + len(self.areas))

    @property
    def sizes(self) -> np.ndarray:
        """Each box's width and height, and 0 where there is none."""
        return np.nan_to_num(self.boxes[:, 1] - self.boxes[:, 0])

    def is_alike(self) -> np.ndarray:
        """Whether each mask has the colours of a prompt, or of an accepted mask at least a second nearer one.

        A look may so change slowly. A track that slides onto a neighbour changes it at once.
        """
        alike = self.is_marked.copy()
        for order in (np.flatnonzero(self.areas), np.flatnonzero(self.areas)[::-1]):
            self._accept(order.tolist(), alike)
        return alike

    def _accept(self, order: Iterable[int], alike: np.ndarray) -> None:
        known: deque[np.ndarray] = deque(maxlen=_REMEMBERED)
        areas: deque[float] = deque(maxlen=int(self.rate))
        prompt, waiting, trusted = None, None, 0.0
        for at in order:
            if self.is_marked[at]:
                prompt, trusted = self.looks[at], at
                areas.extend([self.areas[at]] * int(self.rate))
                continue
            if prompt is None:
                continue
            if self.areas[at] > _SWOLLEN * np.median(areas):
                known.clear()
                waiting, trusted = None, np.inf
            # Confidence comes back with time, whoever the track is on by then.
            most = _UNLIKE if abs(at - trusted) <= self.rate / 2 else _THE_SAME
            if distance(self.looks[at], np.array([prompt, *known])).min() > most:
                continue
            alike[at] = True
            if self.is_confident[at]:
                trusted = at
                areas.append(self.areas[at])
                if waiting is None or abs(at - waiting) >= self.rate:
                    known.extend([] if waiting is None else [self.looks[waiting]])
                    waiting = at


def distance(look: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.linalg.norm(others.astype(np.float32) - look, axis=-1) / np.sqrt(2)


def sightings_of(run: Run, footage: Footage) -> dict[int, Sightings]:
    rate, stays, found = max(float(footage.film().rate), _LEAST_RATE), run.stays(), {}
    for item in run.record["objects"]:
        frames = stays.get(item["id"], range(0)) if item.get("ends_by_itself") else run.indices
        found[int(item["id"])] = _blank(item, frames, rate)
    shown = defaultdict(list)
    for row in run.rows():
        own = found[int(row["object"])]
        at = int(row["frame"]) - own.start
        own.is_marked[at] = (
            bool(row["box_x"]) and int(row["frame"]) in own.linked and float(row["confidence"]) >= DOUBTFUL
        )
        own.is_said_absent[at] = (
            not row["box_x"] and float(row["confidence"]) == 1 and int(row["frame"]) in own.linked
        )
        own.is_confident[at], own.is_lost[at] = float(row["confidence"]) >= DOUBTFUL, row["status"] == "lost"
        if row["box_x"]:
            left, top, width, height = (int(row[f"box_{key}"]) for key in "xywh")
            own.boxes[at], own.areas[at] = [(left, top), (left + width, top + height)], int(row["area"])
            shown[int(row["frame"])].append(
                (int(row["object"]), np.s_[top : top + height, left : left + width])
            )
    for frame in footage.frames(min(shown, default=0), max(shown, default=-1) + 1):
        labels = run.labels(frame.index)
        for id, box in shown[frame.index]:
            found[id].looks[frame.index - found[id].start] = _look(frame.image[box], labels[box] == id)
    for prompt in prompts_in(run):
        if prompt.frame not in (own := found[prompt.id]).frames:
            continue
        at = prompt.frame - own.start
        own.is_marked[at], own.is_said_absent[at] = own.areas[at] > 0, not prompt.shows
        if prompt.box and own.is_marked[at]:
            (low, high), corner = own.boxes[at], np.array(prompt.box[:2])
            gaps = np.maximum(low - corner, corner + prompt.box[2:] - high) / (high - low)
            own.shortfall = max(own.shortfall, min(float(gaps.max()), 1))
    return found


def _blank(item: dict[str, Any], frames: range, rate: float) -> Sightings:
    count, (first, last) = len(frames), item.get("linked", (0, -1))
    return Sightings(
        frames.start,
        rate,
        np.full((count, 2, 2), np.nan),
        np.zeros(count),
        np.zeros((count, np.prod(_BINS)), np.float16),
        is_confident=np.zeros(count, bool),
        is_lost=np.zeros(count, bool),
        is_marked=np.zeros(count, bool),
        is_said_absent=np.zeros(count, bool),
        end=item.get("ends"),
        linked=range(first, last + 1),
        ends_by_itself=item.get("ends_by_itself", False),
    )


def by_frame(stays: Mapping[int, range]) -> dict[int, list[int]]:
    """The ids on each frame."""
    found = defaultdict(list)
    for id, frames in stays.items():
        for frame in frames:
            found[frame].append(id)
    return found


def _look(image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """The square root of a smoothed histogram."""
    colours = np.clip(cv2.cvtColor(image, cv2.COLOR_RGB2YCrCb), _RANGES[::2], np.subtract(_RANGES[1::2], 1))
    counts = cv2.calcHist([colours.astype(np.uint8)], [0, 1, 2], mask.view(np.uint8), _BINS, _RANGES)
    for axis, bins in enumerate(_BINS):
        spread = np.eye(bins) + _SPILL * (np.eye(bins, k=1) + np.eye(bins, k=-1))
        counts = np.moveaxis(np.tensordot(spread, counts, (1, axis)), 0, axis)
    return np.sqrt(counts.ravel() / max(counts.sum(), 1e-9))
