"""One open results folder: its edits and their history, and the thread that tracks."""

import secrets
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from tsemd.app.edits import Edit
from tsemd.app.frames import Frames
from tsemd.core.errors import InputError, StageError
from tsemd.io.results.doubts import doubtful_stretches
from tsemd.io.results.exports import KINDS
from tsemd.io.results.overlay import colour_of
from tsemd.jobs import ownership
from tsemd.jobs.repeating import command_for
from tsemd.jobs.results import Marking, Results

_UNDO_STEPS = 500


class Session:
    def __init__(self, results: Results, title: str) -> None:
        self.results, self.title, self.frames = results, title, Frames(results._footage)
        self.key = secrets.token_hex(8)
        """Requests carry it, so that a tab that shows other footage cannot edit this."""
        self._lock, self._stopping = threading.RLock(), threading.Event()
        self._thread: threading.Thread | None = None
        self._undo: deque[Marking] = deque(maxlen=_UNDO_STEPS)
        self._redo: deque[Marking] = deque(maxlen=_UNDO_STEPS)
        self._revision, self._error = 0, ""
        self._at: int | None = None
        self._count: int | None = results._run.record.get("frames")
        threading.Thread(target=self._count_frames, daemon=True).start()

    def state(self) -> dict[str, Any]:
        results, footage, marking = self.results, self.results._footage, self.results._marking()
        run = results._run
        objects = [
            {
                "id": id,
                "name": name,
                "colour": colour_of(id),
                "prompts": [
                    {"frame": kept.frame, "clicks": kept.clicks, "avoid": kept.avoid}
                    for _, kept in sorted(marking.prompts.items())
                    if kept.id == id
                ],
            }
            for id, name in marking.names.items()
        ]
        return {
            "key": self.key,
            "revision": self._revision,
            "title": self.title,
            "folder": str(run.folder),
            "width": run.shape[1],
            "height": run.shape[0],
            "aspect": float(footage.reader.aspect),
            "first": run.start,
            "last": run.start + (self._count or footage.reader.length or 1) - 1,
            "objects": objects,
            "tracking": self._is_tracking(),
            "at": self._at,
            "complete": results.complete,
            "canUndo": bool(self._undo),
            "canRedo": bool(self._redo),
            "error": self._error,
            "warnings": list(footage.reader.problems),
            "formats": [{"kind": name, "purpose": kind.purpose} for name, kind in KINDS.items()],
            "command": command_for(run),
        }

    def timeline(self) -> dict[str, Any]:
        """For each object, a letter for each frame: its confidence from 0 to 9, o or l, or a space."""
        start = self.results._run.start
        lanes: dict[str, bytearray] = {}
        rows = list(self.results._saved.brief_rows())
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
        with self._paused():
            before = self.results._marking()
            edit.apply(self.results)
            if self.results._marking() != before:
                self._undo.append(before)
                self._redo.clear()

    def undo(self) -> None:
        self._step(self._undo, self._redo)

    def redo(self) -> None:
        self._step(self._redo, self._undo)

    def track(self) -> None:
        with self._lock:
            if not self.results._marking().prompts:
                raise InputError("there is nothing to track yet; click on an object first")
            self._start()

    def stop(self) -> None:
        with self._lock:
            self._stopping.set()
            if self._thread:
                self._thread.join()

    def export(self, kind: str) -> list[Path]:
        """The files of one export, freshly written. "masks" is the run's own."""
        with self._lock:
            if self._is_tracking() or not self.results.complete:
                raise InputError(
                    "some frames are not tracked yet; press Track, and export when it has finished"
                )
            self.results.export([] if kind == "masks" else [kind])
            templates = ownership.TRACKS if kind == "masks" else KINDS[kind].files
            return sorted(ownership.existing(self.results._run, templates))

    def close(self) -> None:
        self.stop()
        self.results.close()

    def _is_tracking(self) -> bool:
        return bool(self._thread and self._thread.is_alive())

    def _step(self, source: deque[Marking], target: deque[Marking]) -> None:
        with self._paused():
            if source:
                target.append(self.results._marking())
                self.results._restore(source.pop())

    @contextmanager
    def _paused(self) -> Iterator[None]:
        with self._lock:
            was_tracking = self._is_tracking()
            self.stop()
            try:
                yield
            finally:
                self._revision += 1
                if was_tracking:
                    self._start()

    def _start(self) -> None:
        if not self._is_tracking():
            self._stopping.clear()
            self._error, self._at, self._thread = "", None, threading.Thread(target=self._track, daemon=True)
            self._thread.start()

    def _track(self) -> None:
        try:
            with closing(self.results._tracking()) as frames:
                for index in frames:
                    self._at, self._revision = index, self._revision + 1
                    if self._stopping.is_set():
                        break
        except (InputError, StageError, OSError, MemoryError) as error:
            self._error = f"Tracking stopped: {error}"
        self._revision += 1

    def _count_frames(self) -> None:
        """A header only guesses. Counting also notes where each frame is, which makes seeking quick."""
        with suppress(InputError):
            count = self.results._footage.reader.count()
            self._count, self._revision = self._count or count - self.results._run.start, self._revision + 1
