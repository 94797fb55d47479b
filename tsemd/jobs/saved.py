"""A results folder as something to read and rewrite, frame by frame."""

from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np

from tsemd.core.result import Outline, Result
from tsemd.io.atomic import write_png
from tsemd.io.results.folder import WORK, Run
from tsemd.io.results.table import COLUMNS, Row, rows_of, write_rows
from tsemd.tracking.engine import Outlines


class SavedFrames:
    """Masks are written at once. The table is held in memory, as text, until it is flushed."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._rows: dict[int, list[str]] = {}
        for row in run.rows() if (run.folder / "track.csv").exists() else ():
            self._rows.setdefault(int(row["frame"]), []).append(_packed(run.with_shape(row)))

    def labels(self, index: int) -> np.ndarray:
        if index in self._rows and self._run.mask_file(index).exists():
            return self._run.labels(index)
        return np.zeros(self._run.shape, np.uint8)

    def outlines(self, index: int, prompted: set[int]) -> Outlines:
        labels, outlines = self.labels(index), {}
        for row in map(_unpacked, self._rows.get(index, ())):
            id, emd, iterations = int(row["object"]), row["emd"], row["iterations"]
            outlines[id] = replace(
                outline_of(labels == id, id in prompted),
                confidence=float(row["confidence"]),
                emd=float(emd) if emd else None,
                iterations=int(iterations) if iterations else None,
            )
            if row["status"] == "lost" and not outlines[id].phi.size:
                outlines[id] = replace(outlines[id], status="lost")
        return outlines

    def area(self, id: int, index: int) -> int:
        """From the table, which is far quicker to read than a mask."""
        rows = map(_unpacked, self._rows.get(index, ()))
        return next((int(row["area"]) for row in rows if int(row["object"]) == id), 0)

    def put(self, index: int, time: float, outlines: Outlines) -> None:
        result = Result(index, time, self._run.shape, outlines)
        write_png(self._run.mask_file(index), result.labels, self._run.folder / WORK, palette=True)
        self._rows[index] = list(map(_packed, rows_of(result)))

    def erase(self, id: int, frames: range) -> int:
        """Gives the number of masks that changed."""
        changed = 0
        for index in (index for index in list(self._rows) if index in frames):
            own = [row for row in self._rows[index] if _unpacked(row)["object"] == str(id)]
            if own and _unpacked(own[0])["box_x"]:
                labels, changed = self.labels(index), changed + 1
                write_png(
                    self._run.mask_file(index), labels * (labels != id), self._run.folder / WORK, palette=True
                )
            self._rows[index] = [row for row in self._rows[index] if row not in own]
        return changed

    def rows(self) -> Iterator[Row]:
        return (_unpacked(row) for _, rows in sorted(self._rows.copy().items()) for row in rows)

    def brief_rows(self) -> Iterator[Row]:
        """Only the columns up to the confidence, which is several times quicker."""
        rows = (row for _, rows in sorted(self._rows.copy().items()) for row in rows)
        return (dict(zip(COLUMNS[:5], row.split(",", 5), strict=False)) for row in rows)

    def flush(self) -> None:
        write_rows(self._run.folder / "track.csv", self.rows(), self._run.folder / WORK)


def outline_of(mask: np.ndarray, prompted: bool) -> Outline:
    left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
    phi = np.float32(0.5) - mask[top : top + height, left : left + width]
    return Outline(top, left, phi, "tracked" if width else "occluded", 1.0, prompted=prompted)


def _packed(row: Row) -> str:
    return ",".join(row.get(name, "") for name in COLUMNS)


def _unpacked(text: str) -> Row:
    return dict(zip(COLUMNS, text.split(","), strict=True))
