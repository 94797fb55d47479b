"""The text files of the MOTS and MOTChallenge benchmarks."""

from itertools import count

from tsemd.io.atomic import replacing
from tsemd.io.results.folder import Run
from tsemd.io.rle import run_lengths

_CAR, _PEDESTRIAN, _IGNORE = 1, 2, 10


def _class_numbers(run: Run) -> dict[str | None, int]:
    """MOTS's tools score pedestrians by default, so a class that it lacks has that number if it can."""
    names = list(dict.fromkeys(map(run.given_categories.get, run.objects)))
    own = {"car": _CAR, "person": _PEDESTRIAN, "pedestrian": _PEDESTRIAN}
    numbers = {name: own[name.lower()] for name in names if name and name.lower() in own}
    free = (number for number in count(_PEDESTRIAN) if number not in (*numbers.values(), _IGNORE))
    return {name: numbers.get(name or "") or next(free) for name in names}


def write_mots(run: Run) -> None:
    numbers, categories = _class_numbers(run), run.given_categories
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
