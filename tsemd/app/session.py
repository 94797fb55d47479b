"""One open results folder, and the thread that tracks and draws."""

import secrets
import threading
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from tsemd.app.edits import Edit
from tsemd.app.frames import Frames
from tsemd.core.errors import InputError, StageError
from tsemd.io.results.doubts import doubtful_stretches
from tsemd.io.results.exports import KINDS
from tsemd.io.results.overlay import colour_of
from tsemd.jobs.results import Results

_BRIEFLY = ("frame", "object", "status", "confidence")
_BRIEF = 0.2  # Seconds that an answer waits for drawing, so that it seldom shows an old timeline.


class Session:
    def __init__(self, results: Results) -> None:
        self.results, self.frames = results, Frames(results)
        results.details()  # Footage that cannot be found is reported now.
        self.key = secrets.token_hex(8)
        """Requests carry it, so that a tab that shows other footage cannot edit this."""
        self._lock, self._stopping = threading.RLock(), threading.Event()
        self._thread: threading.Thread | None = None
        self._revision, self._error, self._is_tracking = 0, "", False
        self._at: int | None = None
        self._start(tracking=False)
        threading.Thread(target=self._count_frames, daemon=True).start()

    def state(self) -> dict[str, Any]:
        is_tracking, revision = self._is_tracking, self._revision
        results, details = self.results, self.results.details()
        objects = [
            {
                "id": id,
                "name": name,
                "colour": colour_of(id),
                "prompts": [prompt for prompt in details["prompts"] if prompt["id"] == id],
            }
            for id, name in results.objects.items()
        ]
        shown = ("title", "width", "height", "aspect", "first", "last", "warnings", "command")
        return {key: details[key] for key in shown} | {
            "key": self.key,
            "revision": revision,
            "folder": str(results.folder),
            "objects": objects,
            "tracking": is_tracking,
            "at": self._at,
            "complete": results.complete,
            "canUndo": details["can_undo"],
            "canRedo": details["can_redo"],
            "error": self._error,
            "formats": [{"kind": name, "purpose": kind.purpose} for name, kind in KINDS.items()],
        }

    def timeline(self) -> dict[str, Any]:
        """For each object, a letter for each frame: its confidence from 0 to 9, o or l, or a space."""
        start = self.results.frames.start
        lanes: dict[str, bytearray] = {}
        rows = [{key: row[key] for key in _BRIEFLY} for row in self.results.rows()]
        for row in rows:
            lane = lanes.setdefault(row["object"], bytearray())
            letter = (
                str(min(int(10 * float(row["confidence"])), 9))
                if row["status"] == "tracked"
                else row["status"][0]
            )
            lane += b" " * (int(row["frame"]) - start - len(lane)) + letter.encode()
        doubts = [
            {"id": one.id, "first": one.first, "last": one.last, "worst": one.worst}
            for one in doubtful_stretches(rows)
        ]
        return {"lanes": {id: lane.decode() for id, lane in lanes.items()}, "doubts": doubts}

    def edit(self, edit: Edit) -> None:
        self._between_work(lambda: edit.apply(self.results), go_on=True)

    def undo(self) -> None:
        with self._lock:
            if self.results.details()["can_undo"]:
                self._between_work(self.results.undo)

    def redo(self) -> None:
        with self._lock:
            if self.results.details()["can_redo"]:
                self._between_work(self.results.redo)

    def track(self) -> None:
        with self._lock:
            if not self.results.details()["prompts"]:
                raise InputError("there is nothing to track yet; click on an object first")
            if not self._is_tracking:
                self._halt()
                self._start(tracking=True)

    def stop(self) -> None:
        self._between_work(lambda: None)

    def export(self, kind: str) -> list[Path]:
        """The files of one export, freshly written. "masks" is the run's own."""
        with self._lock:
            if self._is_tracking or not self.results.complete:
                raise InputError(
                    "some frames are not tracked yet; press Track, and export when it has finished"
                )
            self._halt()
            self.results.export([] if kind == "masks" else [kind])
            return self.results.files(kind)

    def close(self) -> None:
        with self._lock:
            self._halt()
            self.results.close()

    def _between_work(self, change: Callable[[], object], go_on: bool = False) -> None:
        with self._lock:
            was_tracking = self._is_tracking
            self._halt()
            try:
                change()
            finally:
                self._revision += 1
                self._start(tracking=was_tracking and go_on)

    def _halt(self) -> None:
        self._stopping.set()
        if self._thread:
            self._thread.join()

    def _start(self, tracking: bool) -> None:
        self._stopping.clear()
        if tracking:
            self._error, self._at, self._is_tracking = "", None, True
        work = self.results.tracking() if tracking else self.results.drawing()
        self._thread = threading.Thread(target=self._work, args=(work,), daemon=True)
        self._thread.start()
        self._thread.join(0 if tracking else _BRIEF)

    def _work(self, frames: Generator[int, None, None]) -> None:
        try:
            with closing(frames):
                for index in frames:
                    self._at, self._revision = index if self._is_tracking else self._at, self._revision + 1
                    if self._stopping.is_set():
                        break
        except (InputError, StageError, OSError, MemoryError) as error:
            self._error = f"{'Tracking' if self._is_tracking else 'Saving'} stopped: {error}"
        finally:
            self._is_tracking, self._revision = False, self._revision + 1

    def _count_frames(self) -> None:
        """A header only guesses. Counting also notes where each frame is, which makes seeking quick."""
        with suppress(InputError):
            self.results.count_frames()
            self._revision += 1
