"""Centre, head and tail in DeepLabCut's CSV for several animals."""

import csv
import io
from itertools import groupby

from tsemd.core.text import as_cell
from tsemd.runs.run import Run
from tsemd.runs.table import Row
from tsemd.storage.atomic import replacing

_PARTS = "centre", "head", "tail"


def write_poses(run: Run) -> None:
    """Readers take row n for frame n, so the frames before the run have empty rows."""
    names = list(run.objects.values())
    individuals = [
        as_cell(name if names.count(name) == 1 else f"{name} ({id})") for id, name in run.objects.items()
    ]
    columns = [
        ("tsemd", name, part, what)
        for name in individuals
        for part in _PARTS
        for what in ("x", "y", "likelihood")
    ]
    groups = groupby(run.rows(), lambda row: int(row["frame"]))
    frame, rows = next(groups, (None, iter(())))
    with replacing(run.folder / "poses.csv") as file, io.TextIOWrapper(file, "utf-8", newline="") as text:
        table = csv.writer(text, lineterminator="\n")
        table.writerows(zip(("scorer", "individuals", "bodyparts", "coords"), *columns, strict=True))
        for index in range(run.indices.stop):
            shown = {int(row["object"]): row for row in rows} if index == frame else {}
            table.writerow(
                [
                    index,
                    *(
                        cell
                        for id in run.objects
                        for part in _PARTS
                        for cell in _point(shown.get(id, {}), part)
                    ),
                ]
            )
            frame, rows = next(groups, (None, iter(()))) if index == frame else (frame, rows)


def _point(row: Row, part: str) -> tuple[str, str, str]:
    return (row[f"{part}_x"], row[f"{part}_y"], row["confidence"]) if row.get(f"{part}_x") else ("", "", "")
