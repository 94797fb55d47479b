"""The text files of MOTChallenge, which count frames and pixels from 1, and those of MOTS."""

from functools import partial
from pathlib import Path
from typing import Any

from tsemd.core.errors import InputError
from tsemd.core.text import read_text, rows_in
from tsemd.io.prompts.annotations.model import Annotations
from tsemd.io.rle import from_run_lengths

_CLASSES = ("pedestrian", "person on vehicle", "car", "bicycle", "motorbike")
_LEAST_VISIBLE = 0.25
_MOTS_CLASSES, _MOTS_IGNORE = {1: "car", 2: "pedestrian"}, 10


def read_mot(path: Path, found: Annotations) -> None:
    """Nine columns are a ground truth, which ends with a flag, a class and the share that is visible."""
    listed = path.with_name("labels.txt")  # CVAT writes it.
    classes = read_text(listed, guess=True).strip().splitlines() if listed.is_file() else _CLASSES
    for position, (line, cells) in enumerate(rows_in(path)):
        if not position and cells[0].lstrip("#").lower().startswith("frame"):
            continue
        try:
            frame, id, left, top, width, height, *rest = map(float, cells)
        except ValueError:
            raise InputError(f"{path}:{line}: expected frame, id, left, top, width and height") from None
        if frame < 1:
            raise InputError(f"{path}:{line}: MOT counts frames from 1, but this is frame {frame:g}")
        is_truth = len(rest) == 3 and id >= 0 and rest[1] > 0
        if is_truth and (rest[0] == 0 or 0 <= rest[2] < _LEAST_VISIBLE):
            found.skipped["that are marked to be ignored, or are hardly visible"] += 1
            continue
        found.add_box(
            int(frame) - 1,
            (left - 1, top - 1, width, height),
            track=int(id) if id >= 0 else None,
            score=rest[0] if rest and rest[0] != -1 else None,
            category=dict(enumerate(classes, 1)).get(int(rest[1]), int(rest[1])) if is_truth else None,
        )


def read_mots(path: Path, found: Annotations) -> None:
    """An id is 1000 times the class, plus the object's own number."""
    rows: list[Any] = [(*map(int, cells[:5]), cells[5]) for _, cells in rows_in(path)]
    rows = [row for row in rows if row[2] != _MOTS_IGNORE]
    is_clear = len({row[1] for row in rows}) == len({int(row[1]) % 1000 for row in rows})
    has_classes = len({row[2] for row in rows}) > 1  # Class 2 alone stands for anything.
    for frame, id, number, height, width, counts in rows:
        found.check_size(width, height)
        draw = partial(from_run_lengths, counts, found.footage.shape)
        category = _MOTS_CLASSES.get(number, number) if has_classes else None
        found.add(frame, "mask", draw, id % 1000 if is_clear else id, category)
    frames = [row[0] for row in rows]
    found.complete = set(range(min(frames, default=0), max(frames, default=0) + 1))
