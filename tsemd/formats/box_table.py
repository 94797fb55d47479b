"""A table of boxes, whose header says what each column is."""

import re
from pathlib import Path

import numpy as np

from tsemd.core.errors import InputError
from tsemd.core.text import rows_in
from tsemd.formats.annotations import Annotations
from tsemd.formats.numbering import first_number

_NAMES = {
    "frame": r"(frame|image|img)(id|idx|index|no|nr|num|number)?",
    "id": r"(track|tracker|object|obj|target|instance)?id|track|object|identity",
    "left": r"left|x1|xmin|minx|xtl|xleft",
    "top": r"top|y1|ymin|miny|ytl|ytop",
    "right": r"right|x2|xmax|maxx|xbr",
    "bottom": r"bottom|y2|ymax|maxy|ybr",
    "x": r"x|x0",
    "y": r"y|y0",
    "centre x": r"cx|xc|xcent(re|er)|cent(re|er)x",
    "centre y": r"cy|yc|ycent(re|er)|cent(re|er)y",
    "width": r"w|width",
    "height": r"h|height",
    "score": r"score|conf|confidence|prob|probability",
    "class": r"(class|category|label)name|label|category",
    "class number": r"class|cls|(class|category|label)id",
    "visibility": r"visibility|vis",
}
_BOXES = (
    ("x", "y", "left", "top"),  # x0, y0, x1, y1
    ("left", "top", "right", "bottom"),
    ("left", "top", "width", "height"),
    ("x", "y", "width", "height"),
    ("centre x", "centre y", "width", "height"),
)
_LEAST_VISIBLE = 0.25


def columns_of(header: list[str]) -> dict[str, int]:
    """The place of each that is known. Of two with one name the first counts, as MOT ends with x, y and z."""
    found: dict[str, int] = {}
    for place, cell in enumerate(header):
        word = re.sub(r"^(bbox|box|bb)", "", re.sub(r"[^a-z0-9]", "", cell.lower()))
        for meaning in (meaning for meaning, pattern in _NAMES.items() if re.fullmatch(pattern, word)):
            found.setdefault(meaning, place)
    return found


def is_header(cells: list[str]) -> bool:
    return "frame" in (columns := columns_of(cells)) and len(columns) > 2


def read_table(path: Path, found: Annotations) -> None:
    rows = rows_in(path, guess=True)
    header = next(cells for _, cells in rows if is_header(cells))  # A title may stand above it.
    columns = columns_of(header)
    kinds = _BOXES[0 if "x0" in map(str.lower, header) else 1 :]
    if not (kind := next((one for one in kinds if columns.keys() >= set(one)), None)):
        raise ValueError("its header names no box, such as left, top, width, height or x1, y1, x2, y2")
    table = [
        (line, {key: cells[at] for key, at in columns.items() if cells[at : at + 1] not in ([], [""])})
        for line, cells in rows
    ]
    table = [(line, row) for line, row in table if row.keys() & set(kind)]
    frames = [int(_number(row, "frame", f"{path}:{line}")) for line, row in table]
    boxes = np.reshape(
        [[_number(row, key, f"{path}:{line}") for key in kind] for line, row in table], (-1, 4)
    )
    places = [columns.get(key) for key in ("frame", "id", *kind)]
    is_mot = (
        places == [*range(6)]
        and kind[0] in ("left", "x")
        and kind[2] == "width"
        and min(frames, default=0) > 0
    )
    first = first_number(
        frames, found.footage, 1 if is_mot and found.first_number is None else found.first_number
    )
    if kind[2] != "width":
        boxes[:, 2:] -= boxes[:, :2]
    if kind[0] == "centre x":
        boxes[:, :2] -= boxes[:, 2:] / 2
    if boxes.max(initial=0) <= 1:  # Fractions of the frame.
        boxes *= found.footage.shape[::-1] * 2
    elif is_mot:
        boxes[:, :2] -= 1
    for (line, row), frame, box in zip(table, frames, boxes, strict=True):
        score, visible = (
            _number(row, key, f"{path}:{line}") if key in row else -1 for key in ("score", "visibility")
        )
        track, category = (
            None if one in (None, "-1", "-1.0") else one
            for one in (row.get("id"), row.get("class", row.get("class number")))
        )
        facts = {"score": None if score == -1 else score, "is_ignored": 0 <= visible < _LEAST_VISIBLE}
        found.add_box(frame - first, box, track=track, category=category, **facts)
    numbered = {
        row["class number"]: row.get("class") for _, row in table if row.get("class number", "").isdecimal()
    }
    found.number_classes({int(number): name or number for number, name in numbered.items()})


def _number(row: dict[str, str], key: str, where: str) -> float:
    try:
        return float(row[key])
    except (KeyError, ValueError):
        raise InputError(f"{where}: expected a number as the {key}, not {row.get(key, '')!r}") from None
