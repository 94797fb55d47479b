"""track.csv, which grows a whole frame at a time."""

import os
from pathlib import Path

from tsemd.core.result import ObjectResult, Result

COLUMNS = "frame,object,time,status,confidence,area,centre_x,centre_y,box_x,box_y,box_w,box_h,emd,iterations"


def _row(result: Result, item: ObjectResult) -> str:
    centre = [round(value, 3) for value in item.centre] if item.centre else [None] * 2
    emd = None if item.emd is None else round(item.emd, 6)
    cells: list[object] = [
        result.index,
        item.id,
        round(result.time or 0, 6),
        item.status,
        round(item.confidence, 4),
        item.area,
    ]
    cells += [*centre, *(item.box or [None] * 4), emd, item.iterations]
    return ",".join("" if cell is None else str(cell) for cell in cells) + "\n"


class TrackTable:
    def __init__(self, path: Path, size: int = 0) -> None:
        """Start the table, or go on from its first `size` bytes."""
        self.path, self.size = path, size
        if size:
            os.truncate(path, size)
        else:
            path.unlink(missing_ok=True)
            self._append(COLUMNS + "\n")

    def add(self, result: Result) -> None:
        self._append("".join(_row(result, item) for item in result.objects.values()))

    def _append(self, text: str) -> None:
        try:
            with self.path.open("ab") as file:
                file.write(text.encode())
        except OSError as error:
            os.truncate(self.path, self.size)  # A full disk must not leave half a row.
            raise OSError(error.errno, error.strerror, str(self.path)) from None
        self.size += len(text)
