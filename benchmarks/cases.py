"""Clips with their truth, in the three forms that it comes in, and the third of each set that is held out.

A set is a folder in DAVIS layout. A clip with a CLIP.csv of frame,id,x,y beside it is scored on those points.
A set may also be one video, beside a CSV of frame,id,left,top,width,height,visibility.
"""

import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from common import truth_files

from tsemd import Pipeline, Prompt, Result, Tracker
from tsemd.core.metrics import jaccard
from tsemd.io.prompts.masks import read_mask
from tsemd.jobs.datasets import Entry, davis_entries

PARTS = "tuning", "held-out", "all"
Scores = dict[tuple[str, int], list[float]]
"""For each measure and object, a value for each frame."""
_REACH = 3  # Pixels from a point within which its id counts as right.
_SPLIT = 124  # The first start value with which the checksums cut each of our sets into exact thirds.
_IN_VIEW, _CLEAR = 0.5, 0.9  # The least visibility for a box to be scored, and to be the prompt.


@dataclass(frozen=True)
class Case:
    set: str
    entry: Entry
    table: Path | None = None
    is_alone: bool = False
    """If its set has no other clip like it, a third of its objects are held out."""

    def is_in(self, part: str, id: int) -> bool:
        """Scenes that were made from one clip have its name, so they fall on the same side."""
        key = id if self.is_alone else zlib.crc32(self.entry.name.encode(), _SPLIT)
        return part == "all" or (key % 3 == 0) == (part == "held-out")

    def results(self, pipeline: Pipeline, stop: int | None, taps: tuple[str, ...] = ()) -> Iterator[Result]:
        tracker = Tracker(pipeline, threads=1, taps=taps)
        prompts = [one for one in self.entry.resolved_prompts() if stop is None or one.frame < stop]
        return tracker.track(self.entry.video, prompts, stop=stop)

    def truths(self) -> list[np.ndarray]:
        return [read_mask(path, trust_zero=True).labels for path in truth_files(self.entry)]

    def score(self, results: Iterator[Result]) -> Scores:
        if self.table is None:
            return _on_masks(results, self.truths())
        rows = np.loadtxt(self.table, delimiter=",", skiprows=1)
        return (_on_points if self.entry.annotations else _on_boxes)(results, rows)


def cases_of(path: Path) -> list[Case]:
    if path.is_file():
        table = path.with_suffix(".csv")
        rows = np.loadtxt(table, delimiter=",", skiprows=1)
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        clear = rows[rows[:, 6] >= _CLEAR].astype(int)
        first = clear[np.unique(clear[:, 1], return_index=True)[1]].tolist()
        prompts = tuple(Prompt(box=row[2:6], frame=row[0], id=row[1]) for row in first)
        return [Case(path.stem, Entry(path.stem, str(path), prompts), table, is_alone=True)]
    entries = davis_entries(path)
    tables = [path / f"{entry.name}.csv" for entry in entries]
    if all(table.exists() for table in tables):
        return [Case(entry.name, entry, table, True) for entry, table in zip(entries, tables, strict=True)]
    return [Case(path.name, entry, is_alone=len(entries) == 1) for entry in entries]


def _on_masks(results: Iterator[Result], truths: list[np.ndarray]) -> Scores:
    """As in the DAVIS benchmark, the first and last frames do not count."""
    scores: Scores = defaultdict(list)
    for result in results:
        for id, item in result.objects.items() if 0 < result.index < len(truths) - 1 else ():
            truth = truths[result.index]
            scores["J", id].append(jaccard(item.mask, truth == id))
            scores["confidence", id].append(item.confidence)
    return scores


def _on_points(results: Iterator[Result], rows: np.ndarray) -> Scores:
    scores: Scores = defaultdict(list)
    for result in results:
        for _, id, x, y in np.rint(rows[rows[:, 0] == result.index, :4]).astype(int).tolist():
            near = result.labels[max(y - _REACH, 0) : y + _REACH + 1, max(x - _REACH, 0) : x + _REACH + 1]
            scores["right ids", id].append(id in near)
    return scores


def _on_boxes(results: Iterator[Result], rows: np.ndarray) -> Scores:
    """Kept means that the mask's box overlaps the true one by half. A ghost is a mask after they left."""
    scores: Scores = defaultdict(list)
    for result in results:
        for id, item in result.objects.items():
            own = rows[rows[:, 1] == id]
            if result.index > own[:, 0].max():
                scores["ghosts", id].append(item.mask.any())
            for row in own[(own[:, 0] == result.index) & (own[:, 6] >= _IN_VIEW)]:
                if result.index > own[own[:, 6] >= _CLEAR, 0].min():
                    scores["kept", id].append(_box_overlap(item.mask, row[2:6]) >= 0.5)
    return scores


def _box_overlap(mask: np.ndarray, box: np.ndarray) -> float:
    boxes = np.array([cv2.boundingRect(mask.view(np.uint8)), box], float)
    low, high = np.clip([boxes[:, :2], boxes[:, :2] + boxes[:, 2:]], 0, mask.shape[::-1])
    common = np.maximum(high.min(axis=0) - low.max(axis=0), 0).prod()
    return float(common / max((high - low).prod(axis=1).sum() - common, 1))
