"""The text files of MOTChallenge, which count frames and pixels from 1, and those of MOTS."""

from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from tsemd.core.errors import InputError
from tsemd.core.text import read_text, rows_in
from tsemd.formats.annotations import Annotations
from tsemd.runs.run import Run
from tsemd.storage.atomic import replacing
from tsemd.storage.rle import from_run_lengths, run_lengths

_CLASSES = ("pedestrian", "person on vehicle", "car", "bicycle", "motorbike")
_LEAST_VISIBLE = 0.25
_CAR, _PEDESTRIAN, _IGNORE = 1, 2, 10
_MOTS_CLASSES = {_CAR: "car", _PEDESTRIAN: "pedestrian"}


def read_mot(path: Path, found: Annotations) -> None:
    """Nine columns are a ground truth, which ends with a flag, a class and the share that is visible."""
    listed = path.with_name("labels.txt")  # CVAT writes it.
    classes = read_text(listed, guess=True).strip().splitlines() if listed.is_file() else _CLASSES
    if listed.is_file():
        found.number_classes(dict(enumerate(classes)))
    rows = []
    for line, cells in rows_in(path):
        try:
            frame, id, left, top, width, height, *rest = map(float, cells)
        except ValueError:
            raise InputError(f"{path}:{line}: expected frame, id, left, top, width and height") from None
        rows.append((int(frame), int(id), (left - 1, top - 1, width, height), rest))
    frames = [row[0] for row in rows]
    first = int(min(frames) > 0) if found.first_number is None else found.first_number
    is_truth = all(len(rest) == 3 and rest[0] in (0, 1) and rest[1] > 0 for *_, rest in rows)
    for frame, id, box, rest in rows:
        facts: dict[str, Any] = {"score": rest[0] if rest and rest[0] != -1 else None}
        if is_truth:
            facts = {"category": dict(enumerate(classes, 1)).get(int(rest[1]), int(rest[1]))}
            facts["is_ignored"] = rest[0] == 0 or 0 <= rest[2] < _LEAST_VISIBLE
        found.add_box(frame - first, box, track=id if id >= 0 else None, **facts)
    if is_truth:
        found.infer_completeness(is_by_hand=True)


def read_mots(path: Path, found: Annotations) -> None:
    """An id is 1000 times the class, plus the object's own number."""
    rows: list[Any] = [(*map(int, cells[:5]), cells[5]) for _, cells in rows_in(path)]
    rows = [row for row in rows if row[2] != _IGNORE]
    is_clear = len({row[1] for row in rows}) == len({int(row[1]) % 1000 for row in rows})
    if found.first_number is None and max(row[0] for row in rows) == found.count:
        found.first_number = 1  # As MOTSChallenge counts. KITTI and tsemd count from 0.
    has_classes = len({row[2] for row in rows}) > 1  # Class 2 alone stands for anything.
    for frame, id, number, height, width, counts in rows:
        found.check_size(width, height)
        draw = partial(from_run_lengths, counts, found.footage.shape)
        category = _MOTS_CLASSES.get(number, number) if has_classes else None
        found.add(frame - (found.first_number or 0), "mask", draw, id % 1000 if is_clear else id, category)
    frames = [row[0] - (found.first_number or 0) for row in rows]
    found.complete = set(range(min(frames, default=0), max(frames, default=0) + 1))


def _class_numbers(run: Run) -> dict[str | None, int]:
    """MOTS's tools score pedestrians by default, so a class that it lacks has that number if it can."""
    names = list(dict.fromkeys(map(run.given_categories.get, run.objects)))
    own = {"car": _CAR, "person": _PEDESTRIAN, "pedestrian": _PEDESTRIAN}
    numbers = {name: own[name.lower()] for name in names if name and name.lower() in own}
    free = (number for number in count(_PEDESTRIAN) if number not in (*numbers.values(), _IGNORE))
    return {name: numbers.get(name or "") or next(free) for name in names}


def write_mots(run: Run) -> None:
    numbers, categories = _class_numbers(run), run.given_categories
    if max(run.objects, default=0) >= 1000:
        raise InputError(f"{run.folder}: MOTS has no room for ids over 999; export coco or mot instead")
    with replacing(run.folder / "mots.txt") as file:
        for index, labels in run.frames():
            for id, mask in run.masks(labels):
                number = numbers[categories.get(id)]
                cells = index, 1000 * number + id, number, *run.shape, run_lengths(mask)
                file.write(" ".join(map(str, cells)).encode() + b"\n")


def write_mot(run: Run) -> None:
    with replacing(run.folder / "mot.txt") as file:
        for row in run.rows():
            if row["box_x"]:
                frame, left, top = (int(row[key]) + 1 for key in ("frame", "box_x", "box_y"))
                cells = (
                    frame,
                    row["object"],
                    left,
                    top,
                    row["box_w"],
                    row["box_h"],
                    row["confidence"],
                    -1,
                    -1,
                    -1,
                )
                file.write(",".join(map(str, cells)).encode() + b"\n")
