"""The columns of track.csv that need more than their own frame, or the size of a pixel."""

import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from tsemd.core.scale import Scale
from tsemd.measure import heading
from tsemd.runs.table import Row

PIXELS = Scale(1, "px")


def completed(rows: Callable[[], Iterable[Row]], scale: Scale, aspect: float) -> Iterator[Row]:
    """The `rows`, which are read twice, with speed, heading and true sizes."""
    tracks: dict[str, array[float]] = defaultdict(lambda: array("d"))
    for row in (row for row in rows() if row["centre_x"]):
        tracks[row["object"]].extend(float(row.get(key) or 0) for key in heading.KEYS)
    found = heading.head_ends(np.reshape(track, (-1, len(heading.KEYS))) for track in tracks.values())
    ends, before = dict(zip(tracks, map(iter, found), strict=True)), dict[str, Row]()
    for row in rows():
        last, before[row["object"]] = before.get(row["object"]), row
        if not row["centre_x"]:
            yield row | {"unit": scale.unit}
            continue
        true = _true_sizes(row, aspect, scale.size)
        pixels = _pose(row, next(ends.get(row["object"], iter(())), 0), aspect)
        if last and last["centre_x"] and row["time"] and float(row["time"]) > float(last["time"]):
            right, down, time = (
                float(row[key]) - float(last[key]) for key in ("centre_x", "centre_y", "time")
            )
            pixels["speed"] = math.hypot(right, down) / time
            true["true_speed"] = scale.size * math.hypot(aspect * right, down) / time
        cells = {key: str(round(value, 3)) for key, value in pixels.items()}
        yield row | cells | {key: f"{value:.7g}" for key, value in true.items()} | {"unit": scale.unit}


def _true_sizes(row: Row, aspect: float, size: float) -> dict[str, float]:
    """The axes are those of the shape's ellipse, once that has been stretched as the pixels are."""
    turn, major, minor = (float(row[key]) for key in ("orientation", "major_axis", "minor_axis"))
    squares = (
        major**2
        + minor**2
        + (aspect**2 - 1) * ((major * math.sin(turn)) ** 2 + (minor * math.cos(turn)) ** 2)
    )
    product = 2 * aspect * major * minor
    total, difference = math.sqrt(squares + product), math.sqrt(max(squares - product, 0))
    return {
        "true_x": size * aspect * float(row["centre_x"]),
        "true_y": size * float(row["centre_y"]),
        "true_area": size**2 * aspect * float(row["area"]),
        "true_length": size * (total + difference) / 2,
        "true_width": size * (total - difference) / 2,
    }


def _pose(row: Row, end: float, aspect: float) -> dict[str, float]:
    if not end:
        return {}
    x, y, turn, major = (float(row[key]) for key in ("centre_x", "centre_y", "orientation", "major_axis"))
    ahead, behind = (float(row.get(key) or major / 2) for key in ("ahead", "behind"))
    right, down = math.sin(turn), math.cos(turn)
    head, tail = (ahead, -behind) if end > 0 else (-behind, ahead)
    points = {
        "head_x": x + head * right,
        "head_y": y + head * down,
        "tail_x": x + tail * right,
        "tail_y": y + tail * down,
    }
    return points | {"heading": math.degrees(math.atan2(end * down, end * aspect * right)) % 360}
