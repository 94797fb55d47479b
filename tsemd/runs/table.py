"""track.csv: a row for each frame and object."""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path

from tsemd.core.errors import InputError
from tsemd.core.text import open_text
from tsemd.storage.atomic import replacing

SHAPE = ("orientation", "major_axis", "minor_axis", "perimeter")
BOX = ("box_x", "box_y", "box_w", "box_h")
OF_ONE_FRAME = (
    "frame",
    "object",
    "time",
    "status",
    "confidence",
    "area",
    "centre_x",
    "centre_y",
    *BOX,
    "emd",
    "iterations",
    *SHAPE,
    "speed",
)
LOPSIDED = ("skew", "ahead", "behind")
MEASURED = (*OF_ONE_FRAME, *LOPSIDED)
"""What a project keeps of each row. The heading is worked out from the last three."""
_POSE = ("heading", "head_x", "head_y", "tail_x", "tail_y")
_TRUE = ("true_x", "true_y", "true_area", "true_length", "true_width", "true_speed")
COLUMNS = (*OF_ONE_FRAME, *_POSE, "unit", *_TRUE)
Row = dict[str, str]


def read_rows(path: Path) -> Iterator[Row]:
    """A table from an earlier release lacks the last columns."""
    with open_text(path) as file:
        header = next(csv.reader([file.readline()]), [])
        if tuple(header) != COLUMNS[: max(len(header), 14)]:
            raise InputError(f"{path}: its columns are not the ones that tsemd wrote")
        for number, line in enumerate(file, 2):
            if len(cells := line.rstrip("\n").split(",")) == len(header) and cells[0].isdecimal():
                yield dict(zip(header, cells, strict=True))
            elif line.endswith("\n") and line.strip(", \n"):  # A killed run may leave half a row.
                raise InputError(f"{path}:{number}: this row is damaged")


def write_rows(path: Path, rows: Iterable[Row], scratch: Path | None = None) -> None:
    with replacing(path, scratch) as file:
        file.write(",".join(COLUMNS).encode() + b"\n")
        file.writelines(",".join(row.get(name, "") for name in COLUMNS).encode() + b"\n" for row in rows)
