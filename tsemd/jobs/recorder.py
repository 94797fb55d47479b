"""Writing each frame's results, on a thread of its own, with checkpoints to resume from."""

import logging
import time
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import takewhile
from pathlib import Path

from tsemd.core.errors import InputError
from tsemd.io.archive import read_archive, write_archive
from tsemd.io.atomic import write_png
from tsemd.io.results.folder import WORK, Run
from tsemd.io.results.overlay import OverlayVideo
from tsemd.io.results.table import TrackTable, write_rows
from tsemd.jobs.taps import TapWriter
from tsemd.tracking.clip import Clip, Tracked
from tsemd.tracking.engine import State

_CHECKPOINT_SECONDS = 5.0
_CHECKPOINT_SHARE = 0.01  # Of the run's time. Many objects make a large state, so it is saved less often.
_QUEUE = 3


class Recorder:
    def __init__(self, clip: Clip, run: Run, overlay: bool, taps: TapWriter) -> None:
        self._clip, self._run, self._taps = clip, run, taps
        self._folder, self._work = run.folder, run.folder / WORK
        self._work.mkdir(exist_ok=True)
        self._last: tuple[int, State, int] | None = None
        """The next frame, the state and the table's size, after the last frame that is wholly on disk."""
        self._due = time.monotonic() + _CHECKPOINT_SECONDS
        self.resume = self._read_checkpoint()
        self.next = self.resume[0] if self.resume else clip.start
        self._table = TrackTable(run.folder / "track.csv", self._last[2] if self._last else 0)
        shape, aspect = clip.footage.shape, clip.footage.reader.aspect
        self._overlay = OverlayVideo(self._work / "overlay.mp4", shape, aspect) if overlay else None

    def record(self, frames: Iterator[Tracked]) -> Generator[int, None, None]:
        """Write everything. Yields each frame's index as it is handed to the writer."""
        pending: deque[Future[None]] = deque()
        try:
            self._redraw_overlay()
            with ThreadPoolExecutor(1, "tsemd-write") as writer:
                for tracked in frames:
                    pending.append(writer.submit(self._write, tracked))
                    if len(pending) > (_QUEUE if self._clip.engine.threads > 1 else 0):
                        pending.popleft().result()
                    yield tracked.frame.index
            for future in pending:
                future.result()
            self._finish()
        except BaseException:
            with suppress(OSError):
                self._checkpoint()
            if self._overlay:
                with suppress(Exception):
                    self._overlay.close()
            raise

    def _write(self, tracked: Tracked) -> None:
        frame, result = tracked.frame, tracked.result
        if frame.index != self.next:  # An earlier frame failed, and a gap would corrupt the table.
            return
        write_png(self._run.mask_file(frame.index), result.labels, self._work, palette=True)
        for item in result.objects.values():
            self._taps.write(self._folder / "taps", Path(str(item.id), frame.name), item.taps)
        if self._overlay:
            self._overlay.add(frame.image, result.labels, frame.time)
        self._table.add(result)
        self.next = frame.index + 1
        self._last = self.next, tracked.state, self._table.size
        if time.monotonic() > self._due:
            self._checkpoint()

    def _redraw_overlay(self) -> None:
        """An unfinished MP4 cannot be continued, so its frames are drawn again from the saved masks."""
        if self._overlay and self.resume:
            for frame in self._clip.footage.frames(self._clip.start, self.next):
                self._overlay.add(frame.image, self._run.labels(frame.index), frame.time)

    def _finish(self) -> None:
        if self._overlay:
            self._overlay.close()
            (self._work / "overlay.mp4").replace(self._folder / "overlay.mp4")

    def _checkpoint(self) -> None:
        if self._last is None or self._due == float("inf"):
            return
        started = time.monotonic()
        try:
            state, arrays = self._clip.engine.encode(self._last[1])
        except InputError as error:
            logging.getLogger("tsemd").warning(f"--resume will start from the first frame, because {error}")
            self._due = float("inf")
            return
        write_archive(
            self._work / "checkpoint.npz",
            {"next": self._last[0], "state": state, "table": self._last[2]},
            arrays,
        )
        self._due = time.monotonic() + max(
            _CHECKPOINT_SECONDS, (time.monotonic() - started) / _CHECKPOINT_SHARE
        )

    def _read_checkpoint(self) -> tuple[int, State] | None:
        """The frame and state to go on from. If files that it counts on are gone, the run starts again."""
        if not (path := self._work / "checkpoint.npz").exists():
            return None
        with suppress(InputError, OSError), read_archive(path) as (header, arrays):
            masks = map(self._run.mask_file, range(self._clip.start, header["next"]))
            if (self._folder / "track.csv").stat().st_size >= header["table"] and all(
                mask.stat().st_size for mask in masks
            ):
                state = self._clip.engine.decode(header["state"], arrays)
                self._last = header["next"], state, cut_table(self._run, header["next"])
                return self._last[:2]
        return None


def cut_table(run: Run, stop: int) -> int:
    """Keep the rows before frame `stop`, with today's columns. Gives the table's new size."""
    rows = takewhile(lambda row: int(row["frame"]) < stop, run.rows())
    write_rows(run.folder / "track.csv", map(run.with_shape, rows), run.folder / WORK)
    return (run.folder / "track.csv").stat().st_size
