"""measures.csv: a row for each object of a run, or of each run of a batch."""

import csv
import io
import os
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from tsemd.core.errors import InputError
from tsemd.core.result import DOUBTFUL
from tsemd.core.text import as_cell, first_lines
from tsemd.runs.run import Run
from tsemd.storage.atomic import replacing

_COLUMNS = "video,object,name,class,frames_tracked,doubtful_frames,seconds,distance,mean_speed,unit,smoothing"
_REACH = 2  # Frames to each side that a position is averaged over.


def check_is_ours(path: Path) -> None:
    if os.path.lexists(path) and not (path.is_file() and first_lines(path)[0] == _COLUMNS):
        raise InputError(f"{path} is not tsemd's; move it, or choose another --out")


def write(path: Path, folders: Iterable[Path]) -> None:
    rows = []
    for folder in folders:
        with suppress(InputError):  # Only a finished run of tsemd's has rows.
            if (run := Run.open(folder)).record["complete"]:
                rows += list(_rows_of(run))
    _save(path, rows)


def write_measures(run: Run) -> None:
    _save(run.folder / "measures.csv", _rows_of(run))


def _save(path: Path, rows: Iterable[list[object]]) -> None:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([_COLUMNS.split(","), *rows])
    with replacing(path) as file:
        file.write(text.getvalue().encode("utf-8-sig", "replace"))  # The mark tells Excel that it is UTF-8.


def travelled(track: np.ndarray) -> tuple[float, float]:
    """The seconds and the distance, from rows of frame, time, x and y. Gaps count for neither.

    Jitter would add to the distance, so positions are smoothed. Near an end the window narrows evenly, and
    steady motion is measured exactly.
    """
    seconds = distance = 0.0
    for part in np.split(track, 1 + np.flatnonzero(np.diff(track[:, 0]) > 1)) if len(track) else ():
        at = np.arange(len(part))
        reach, sums = (
            np.minimum(np.minimum(at, at[::-1]), _REACH),
            np.r_[[(0, 0)], part[:, 2:].cumsum(axis=0)],
        )
        smooth = (sums[at + reach + 1] - sums[at - reach]) / (2 * reach + 1)[:, None]
        seconds, distance = (
            seconds + np.ptp(part[:, 1]),
            distance + np.hypot(*np.diff(smooth, axis=0).T).sum(),
        )
    return float(seconds), float(distance)


def _rows_of(run: Run) -> Iterator[list[object]]:
    tracks: dict[int, array[float]] = defaultdict(lambda: array("d"))
    doubtful, unit = Counter[int](), "px"
    for row in run.rows():
        doubtful[id := int(row["object"])] += float(row["confidence"]) < DOUBTFUL
        if row["centre_x"]:
            keys = ("true_x", "true_y") if "unit" in row else ("centre_x", "centre_y")
            tracks[id].extend(float(row[key] or 0) for key in ("frame", "time", *keys))
        unit = row.get("unit", unit)
    for id, name in run.objects.items():
        seconds, distance = travelled(track := np.reshape(tracks[id], (-1, 4)))
        words = [as_cell(run.folder.resolve().name), id, as_cell(name), as_cell(run.categories[id])]
        figures = [
            f"{seconds:.7g}" * run.has_times,
            f"{distance:.7g}",
            f"{distance / seconds:.7g}" if seconds else "",
        ]
        yield [*words, len(track), doubtful[id], *figures, as_cell(unit), f"mean of {2 * _REACH + 1} frames"]
