"""The text files of the MOTS and MOTChallenge benchmarks."""

from tsemd.io.atomic import replacing
from tsemd.io.results.folder import Run
from tsemd.io.results.rle import run_lengths

_CLASS = 2  # MOTS has no class for just anything, and its tools score pedestrians by default.


def write_mots(run: Run) -> None:
    with replacing(run.folder / "mots.txt") as file:
        for index, labels in run.frames():
            for id, mask in run.masks(labels):
                cells = index, 1000 * _CLASS + id, _CLASS, *run.shape, run_lengths(mask)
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
