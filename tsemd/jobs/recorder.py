"""Writing each frame's results, on a thread of its own, with checkpoints to resume from."""

import logging
import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from tsemd.core.errors import InputError
from tsemd.io.archive import read_archive, write_archive
from tsemd.io.atomic import write_png
from tsemd.io.results import exports
from tsemd.io.results.overlay import OverlayVideo
from tsemd.io.results.table import TrackTable
from tsemd.jobs.destination import WORK
from tsemd.jobs.taps import TapWriter
from tsemd.tracking.clip import Clip, Tracked
from tsemd.tracking.engine import State

_CHECKPOINT_SECONDS = 5.0
_QUEUE = 3


class Recorder:
    def __init__(
        self, clip: Clip, folder: Path, overlay: bool, wanted: Iterable[str], taps: TapWriter
    ) -> None:
        self._clip, self._folder, self._wanted, self._taps = clip, folder, set(wanted), taps
        self._work = folder / WORK
        self._work.mkdir(exist_ok=True)
        self._last: tuple[int, State, int] | None = None
        """The next frame, the state and the table's size, after the last frame that is wholly on disk."""
        self._due = time.monotonic() + _CHECKPOINT_SECONDS
        self.resume = self._read_checkpoint()
        self.next = self.resume[0] if self.resume else clip.start
        self._table = TrackTable(folder / "track.csv", self._last[2] if self._last else 0)
        self._overlay = OverlayVideo(self._work / "overlay.mp4", clip.footage.shape) if overlay else None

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
        write_png(self._mask(frame.index), result.labels, self._work, palette=True)
        for name in self._wanted & exports.PER_FRAME.keys():
            exports.PER_FRAME[name](self._folder / name, self._work, frame, result)
        for item in result.objects.values():
            self._taps.write(self._folder / "taps", Path(str(item.id), frame.name), item.taps)
        if self._overlay:
            self._overlay.add(frame.image, result.labels, frame.time)
        self._table.add(result)
        self.next = frame.index + 1
        self._last = self.next, tracked.state, self._table.size
        if time.monotonic() > self._due:
            self._checkpoint()

    def _mask(self, index: int) -> Path:
        return self._folder / "masks" / f"{self._clip.footage.name(index)}.png"

    def _redraw_overlay(self) -> None:
        """An unfinished MP4 cannot be continued, so its frames are drawn again from the saved masks."""
        if self._overlay and self.resume:
            for frame in self._clip.footage.frames(self._clip.start, self.next):
                self._overlay.add(frame.image, exports.read_labels(self._mask(frame.index)), frame.time)

    def _finish(self) -> None:
        if self._wanted & {"coco", "tiff"}:
            saved = [(index, self._mask(index)) for index in range(self._clip.start, self.next)]
            if "coco" in self._wanted:
                exports.write_coco(
                    self._folder / "coco.json",
                    saved,
                    self._clip.object_names,
                    self._clip.footage.reader.files,
                )
            if "tiff" in self._wanted:
                exports.write_stack(self._folder / "labels.tif", saved)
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
        self._due = time.monotonic() + max(_CHECKPOINT_SECONDS, 20 * (time.monotonic() - started))

    def _read_checkpoint(self) -> tuple[int, State] | None:
        """The frame and state to go on from. If files that it counts on are gone, the run starts again."""
        if not (path := self._work / "checkpoint.npz").exists():
            return None
        with suppress(InputError, OSError), read_archive(path) as (header, arrays):
            masks = map(self._mask, range(self._clip.start, header["next"]))
            if (self._folder / "track.csv").stat().st_size >= header["table"] and all(
                mask.stat().st_size for mask in masks
            ):
                self._last = (
                    header["next"],
                    self._clip.engine.decode(header["state"], arrays),
                    header["table"],
                )
                return self._last[:2]
        return None
