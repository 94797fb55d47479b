"""masks/ and track.csv, which are drawn from the project and can always be drawn again."""

import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from pathlib import Path

import numpy as np

from tsemd.core.errors import InputError
from tsemd.core.result import Result
from tsemd.core.scale import Scale, scale_of
from tsemd.measure.derived import PIXELS, completed
from tsemd.measure.rows import rows_of
from tsemd.project.folder import mask_files
from tsemd.project.project import Project
from tsemd.runs.run import WORK, Run
from tsemd.runs.table import MEASURED, Row, write_rows


class Outputs:
    def __init__(self, run: Run, project: Project, read_only: bool, may_mend: Callable[[], bool]) -> None:
        """`may_mend` is asked before a file that is missing or out of date is written."""
        self._run, self._project, self._database, self._read_only = run, project, project.database, read_only
        self._may_mend, self._unwritten = may_mend, set[int]()
        self.changed: dict[int, int] = {}
        """The frames whose masks have changed since this was cleared, each with its checksum then."""

    def draw(self, index: int, measure: bool = True) -> Result:
        """A mask that has been painted over is left alone. Unless it is measured, the frame stays stale."""
        latest = self._database.value("SELECT max(rowid) FROM stale")
        result = self._project.result(index)
        try:
            if self.painting(index) is not None:
                return result
        except InputError:  # The next search for paintings reports it.
            return result
        new, (old, file) = mask_files.checksum(result.labels), self._drawn(index)
        if new != old or file != _signature(self._run.mask_file(index)):
            if self._may_mend():
                (self._run.folder / WORK).mkdir(exist_ok=True)
                mask_files.write_mask(
                    self._run.mask_file(index), index, result.labels, self._run.folder / WORK
                )
            else:
                self._unwritten.add(index)
        if old is not None and self.changed.setdefault(index, old) == new:
            del self.changed[index]
        self.own(index, new)
        if measure:
            rows = "\n".join(",".join(row.values()) for row in rows_of(result))
            self._database.run("UPDATE drawn SET rows = ? WHERE frame = ?", rows, index)
            self._database.run(
                "DELETE FROM stale WHERE start = ?1 AND stop = ?1 + 1 AND rowid <= ?2", index, latest
            )
            self._database.set_fact("table", None)
        return result

    def drawing(self, frames: range, blank_too: bool) -> Generator[int, None, None]:
        """Draw those of `frames` that are stale. It may be stopped at any time."""
        query = "SELECT DISTINCT frame FROM stale JOIN times ON frame >= start AND frame < stop"
        due = {index for (index,) in self._database.run(query) if index in frames}
        if blank_too:
            due |= set(frames) - {index for (index,) in self._database.run("SELECT frame FROM drawn")}
        reached = 0
        try:
            for index in sorted(due):
                self.draw(index)
                reached = index + 1
                yield index
            reached = 2**62
        finally:
            self._database.run("DELETE FROM stale WHERE stop <= ?", reached)
            self._database.run("UPDATE stale SET start = ?1 WHERE start < ?1", reached)

    def begin_writing(self) -> None:
        while self._unwritten:
            self.own(index := self._unwritten.pop(), None)
            self._project.layers.note_stale(range(index, index + 1))

    def own(self, index: int, checksum: int | None) -> None:
        """Note the mask's file, as it is now, as one that may be replaced."""
        statement = (
            "INSERT INTO drawn VALUES (?1, ?2, ?3, '') "
            "ON CONFLICT (frame) DO UPDATE SET checksum = ?2, file = ?3"
        )
        self._database.run(statement, index, checksum, _signature(self._run.mask_file(index)))

    def painting(self, index: int) -> np.ndarray | None:
        """The labels in the mask's file, if somebody else has put them there."""
        path, (checksum, file) = self._run.mask_file(index), self._drawn(index)
        if self._read_only or (found := _signature(path)) == file:
            return None
        if found:
            labels, is_sealed = mask_files.read_mask(
                path, index, self._run.shape, self._project.revision.names
            )
            if is_sealed and mask_files.checksum(labels) == checksum:  # The folder has been copied.
                self.own(index, checksum)
                return None
            # After a kill, a sealed file may be newer than the record of it.
            if mask_files.checksum(labels) != checksum and (not is_sealed or self._run.record["complete"]):
                return labels
        self._database.run("DELETE FROM drawn WHERE frame = ?", index)
        self.own(index, None) if found else None
        self._project.layers.note_stale(range(index, index + 1))
        return None

    def known_frames(self) -> list[int]:
        return [index for (index,) in self._database.run("SELECT frame FROM drawn ORDER BY frame")]

    def rows(self) -> Iterator[Row]:
        """A page at a time, to keep memory flat."""
        query, after = "SELECT frame, rows FROM drawn WHERE frame > ? ORDER BY frame LIMIT 256", -1
        fps = self._project.revision.fps
        while page := self._database.run(query, after):
            after = page[-1][0]
            lines: Iterable[str] = (line for _, text in page for line in text.splitlines())
            rows = (dict(zip(MEASURED, line.split(","), strict=False)) for line in lines)
            if fps or not self._run.has_times:
                rows = (row | {"time": str(round(int(row["frame"]) / fps, 6)) if fps else ""} for row in rows)
            yield from rows

    @property
    def scale(self) -> Scale | None:
        """The user's, or else the footage's own."""
        own = self._run.record.get("own_scale")
        return self._project.revision.scale or (scale_of(own) if own else None)

    def write_table(self) -> None:
        path, scale = self._run.folder / "track.csv", self.scale or PIXELS

        def facts() -> str:
            """By content, so that copying the folder changes nothing."""
            content = zlib.crc32(path.read_bytes()) if path.is_file() else None
            return f"{content} {scale} {self._project.revision.fps}"

        if self._database.fact("table") != facts() and self._may_mend():
            (self._run.folder / WORK).mkdir(exist_ok=True)
            write_rows(
                path, completed(self.rows, scale, self._run.record.get("aspect", 1)), self._run.folder / WORK
            )
            self._database.set_fact("table", facts())

    def _drawn(self, index: int) -> tuple[int | None, str | None]:
        found = self._database.run("SELECT checksum, file FROM drawn WHERE frame = ?", index)
        return found[0] if found else (None, None)


def _signature(path: Path) -> str | None:
    """None if there is no file, or it is empty, as a power cut may leave it."""
    try:
        facts = path.stat()
    except FileNotFoundError:
        return None
    return f"{facts.st_size} {facts.st_mtime_ns}" if facts.st_size else None
