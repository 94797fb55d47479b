"""Clips with their truth, in the forms that it comes in, and the third of each set that is held out.

A set is a folder in DAVIS layout, whose clips may also be videos in Videos/, with true masks on some frames
only. A clip with a CLIP.csv of frame,id,x,y beside it is scored on those points. A set may also be one video,
beside a CSV of frame,id,left,top,width,height,visibility.

This file uses only tsemd's public names, so that it also runs on an earlier release.
"""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import alterations
import cv2
import numpy as np
from PIL import Image

from tsemd import Pipeline, Prompt, Result, Tracker
from tsemd.stages import FrameSource

PARTS = "tuning", "held-out", "all"
Scores = dict[tuple[str, int], list[float]]
"""For each measure and object, a value for each frame."""

_REACH = 3  # Pixels from a point within which its id counts as right.
_SPLIT = 124  # The first start value with which the checksums cut each of our sets into exact thirds.
_IN_VIEW, _CLEAR = 0.5, 0.9  # The least visibility for a box to be scored, and to be the prompt.
_AFTER = slice(4, 9)  # The frames after an absence on which the loss is taken.


@dataclass(frozen=True)
class Case:
    set: str
    name: str
    video: Path
    annotations: Path | None = None
    table: Path | None = None
    is_alone: bool = False
    """If its set has no other clip like it, a third of its objects are held out."""
    event: str | None = None
    """One of `alterations.KINDS`, which the clip is put through."""

    def is_in(self, part: str, id: int) -> bool:
        """Scenes that were made from one clip have its name, so they fall on the same side."""
        key = id if self.is_alone else zlib.crc32(self.name.encode(), _SPLIT)
        return part == "all" or (key % 3 == 0) == (part == "held-out")

    def truths(self) -> dict[int, np.ndarray]:
        """By frame. A mask that is only black and white shows object 1."""
        assert self.annotations
        found = {int(path.stem): np.array(Image.open(path)) for path in sorted(self.annotations.iterdir())}
        return {index: np.where(labels == 255, np.uint8(1), labels) for index, labels in found.items()}

    def prompts(self) -> list[Prompt]:
        if self.annotations:
            return [next(Prompt(one, frame=index) for index, one in self.truths().items() if one.any())]
        rows = self._rows()
        clear = rows[rows[:, 6] >= _CLEAR].astype(int)
        first = clear[np.unique(clear[:, 1], return_index=True)[1]].tolist()
        return [Prompt(box=row[2:6], frame=row[0], id=row[1]) for row in first]

    def results(self, pipeline: Pipeline, stop: int | None, taps: tuple[str, ...] = ()) -> Iterator[Result]:
        prompts = [one for one in self.prompts() if stop is None or one.frame < stop]
        return Tracker(pipeline, threads=1, taps=taps).track(self.video, prompts, stop=stop, backward=False)

    def score(self, pipeline: Pipeline, stop: int | None = None) -> Scores:
        if self.event:
            return self._after_event(pipeline, self.event)
        results = self.results(pipeline, stop)
        if self.table:
            return (_on_points if self.annotations else _on_boxes)(results, self._rows())
        truths = self.truths()
        if self.video.is_dir():  # As in the DAVIS benchmark, the first and last frames do not count.
            del truths[max(truths)]
        return _on_masks(results, {index: labels for index, labels in truths.items() if index})

    def _rows(self) -> np.ndarray:
        assert self.table
        rows = np.loadtxt(self.table, delimiter=",", skiprows=1)
        return rows[np.argsort(rows[:, 0], kind="stable")]

    def _after_event(self, pipeline: Pipeline, kind: str) -> Scores:
        """The J that is lost soon after it, against the same clip unaltered."""
        frames = [frame.image for frame in FrameSource()(self.video)]
        masks = [labels > 0 for labels in self.truths().values()]
        if not (during := alterations.event(kind, self.name, len(frames))):
            return {}
        altered = list(alterations.alter(kind, frames, masks, self.name))[: during.stop + _AFTER.stop]

        def overlaps(pairs: Iterable[alterations.Pair]) -> np.ndarray:
            images, truths = zip(*pairs, strict=True)
            results = Tracker(pipeline, threads=1).track(images, Prompt(truths[0]))
            return np.array([_jaccard(one.mask, truths[one.index]) for one in results])

        plain = zip(frames[: len(altered)], masks, strict=False)
        return {("J lost", 1): (overlaps(plain) - overlaps(altered))[during.stop :][_AFTER].tolist()}


def cases_in(path: Path) -> list[Case]:
    """Of one set, or of all the sets in a folder."""
    if path.is_file():
        table = path.with_suffix(".csv")
        is_boxes = path.suffix == ".mp4" and table.exists() and "visib" in table.read_text()[:80]
        return [Case(path.parent.name, path.stem, path, table=table, is_alone=True)] * is_boxes
    if not (path / "Annotations").is_dir():
        return [case for inner in sorted(path.iterdir()) for case in cases_in(inner)]
    videos = sorted([*path.glob("JPEGImages/*"), *path.glob("Videos/*")])
    cases = [Case(path.name, one.stem, one, path / "Annotations" / one.stem) for one in videos]
    if all((path / f"{case.name}.csv").exists() for case in cases):
        return [replace(one, set=one.name, table=path / f"{one.name}.csv", is_alone=True) for one in cases]
    return [replace(case, is_alone=len(cases) == 1) for case in cases]


def with_events(cases: list[Case], kinds: Iterable[str]) -> list[Case]:
    return [replace(case, set=f"after {kind}", event=kind) for kind in kinds for case in cases]


def _jaccard(mask: np.ndarray, truth: np.ndarray) -> float:
    return float((mask & truth).sum() / union) if (union := (mask | truth).sum()) else 1.0


def _on_masks(results: Iterator[Result], truths: dict[int, np.ndarray]) -> Scores:
    scores: Scores = defaultdict(list)
    for result in results:
        for id, item in result.objects.items() if result.index in truths else ():
            scores["J", id].append(_jaccard(item.mask, truths[result.index] == id))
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
