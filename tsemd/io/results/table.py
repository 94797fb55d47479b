"""track.csv: a row for each frame and object."""

import csv
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

from tsemd.core.errors import InputError
from tsemd.core.result import ObjectResult, Result
from tsemd.core.text import open_text
from tsemd.io.atomic import replacing
from tsemd.io.results.measures import shape_of

SHAPE = ("orientation", "major_axis", "minor_axis", "perimeter")
_BOX = ("box_x", "box_y", "box_w", "box_h")
COLUMNS = (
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
        cells |= zip(SHAPE, (round(value, 4) for value in shape_of(item._inside)), strict=True)
    return {name: "" if cells.get(name) is None else str(cells[name]) for name in COLUMNS}


def read_rows(path: Path) -> Iterator[Row]:
    """A table from 0.1.0 lacks the last columns."""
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
    lines = _Lines()
    with replacing(path, scratch) as file:
        file.write(_HEADER)
        file.writelines(map(lines, rows))


_HEADER = ",".join(COLUMNS).encode() + b"\n"


class _Lines:
    """Rows as text. Speed is filled in here, since it needs the object's row on the frame before."""

    def __init__(self) -> None:
        self._before: dict[str, Row] = {}

    def __call__(self, row: Row) -> bytes:
        before, self._before[row["object"]], speed = self._before.get(row["object"]), row, ""
        if before and before["centre_x"] and row["centre_x"] and float(row["time"]) > float(before["time"]):
            right, down, time = (
                float(row[key]) - float(before[key]) for key in ("centre_x", "centre_y", "time")
            )
            speed = str(round(math.hypot(right, down) / time, 3))
        return ",".join([*(row.get(name, "") for name in COLUMNS[:-1]), speed]).encode() + b"\n"
