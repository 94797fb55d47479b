"""track.csv: a row for each frame and object."""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path

from tsemd.core.errors import InputError
from tsemd.core.result import ObjectResult, Result
from tsemd.core.text import open_text
from tsemd.io.atomic import replacing
from tsemd.io.results.measures import lopsidedness, shape_of

SHAPE = ("orientation", "major_axis", "minor_axis", "perimeter")
_BOX = ("box_x", "box_y", "box_w", "box_h")
OF_ONE_FRAME = (
    "frame",
    "object",
    "time",
    "status",
    "confidence",
    "area",
    "centre_x",
    "centre_y",
    *_BOX,
    "emd",
    "iterations",
    *SHAPE,
    "speed",
)
_LOPSIDED = ("skew", "ahead", "behind")
MEASURED = (*OF_ONE_FRAME, *_LOPSIDED)
"""What a project keeps of each row. The heading is worked out from the last three."""
_POSE = ("heading", "head_x", "head_y", "tail_x", "tail_y")
_TRUE = ("true_x", "true_y", "true_area", "true_length", "true_width", "true_speed")
COLUMNS = (*OF_ONE_FRAME, *_POSE, "unit", *_TRUE)
Row = dict[str, str]


def rows_of(result: Result) -> list[Row]:
    return [_row(result, item) for item in result.objects.values()]


def _row(result: Result, item: ObjectResult) -> Row:
    cells: dict[str, object] = {
        "frame": result.index,
        "object": item.id,
        "time": round(result.time or 0, 6),
        "status": item.status,
    }
    cells |= {"confidence": round(item.confidence, 4), "area": item.area, "iterations": item.iterations}
    cells["emd"] = None if item.emd is None else round(item.emd, 6)
    if item.centre and item.box:
        cells |= {"centre_x": round(item.centre[0], 3), "centre_y": round(item.centre[1], 3)}
        cells |= zip(_BOX, item.box, strict=True)
        shape = shape_of(item._inside)
        values = (round(value, 4) for value in (*shape, *lopsidedness(item._inside, shape[0])))
        cells |= zip((*SHAPE, *_LOPSIDED), values, strict=True)
    return {name: "" if cells.get(name) is None else str(cells[name]) for name in MEASURED}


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
