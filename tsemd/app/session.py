"""One open results folder, and the thread that tracks and draws."""

import secrets
import threading
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from tsemd.app import first_tracker
from tsemd.app.edits import Edit
from tsemd.app.frames import Frames
from tsemd.core.errors import InputError
from tsemd.project.folder.export_kinds import KINDS
from tsemd.project.results import Results
from tsemd.prompts.prompt import Prompt
from tsemd.render.overlay import colour_of
from tsemd.stages.sam2 import weights

_SHOWN = (
    "title",
    "width",
    "height",
    "aspect",
    "first",
    "last",
    "count",
    "backward",
    "scale",
    "times",
    "tracker",
    "segmenter",
    "undoes",
    "redoes",
    "warnings",
    "command",
)
_BRIEF = 0.2  # Seconds that an answer waits for drawing, so that it seldom shows an old timeline.


class Session:
    def __init__(self, results: Results, is_open_to_choice: bool = False) -> None:
        self.results, self.frames, self._is_open_to_choice = results, Frames(results), is_open_to_choice
        results.details()  # Footage that cannot be found is reported now.
        self.key = secrets.token_hex(8)
        """Requests carry it, so that a tab that shows other footage cannot edit this."""
        self._lock, self._stopping = threading.RLock(), threading.Event()
        self._looking = threading.Lock()
        self._done, self._progress = 0, 0.0
        """Steps since Track was pressed, and their share of all that it will take."""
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
                "category": results.categories.get(id, ""),
                "colour": colour_of(id),
                "prompts": [prompt for prompt in details["prompts"] if prompt["id"] == id],
            }
            for id, name in results.objects.items()
        ]
        self._progress = max(self._progress, self._done / max(self._done + details["frames_left"], 1))
        return {key: details[key] for key in _SHOWN} | {
            "key": self.key,
            "revision": revision,
            "folder": str(results.folder),
            "objects": objects,
            "tracking": is_tracking,
            "at": self._at,
            "complete": results.complete,
            "progress": self._progress,
            "oldExports": details["old_exports"],
            "hasWeights": weights.at_hand() is not None,
            "asksForTracker": self._is_open_to_choice and not objects and first_tracker.is_undecided(),
            "error": self._error,
            "formats": [{"kind": name, "purpose": kind.purpose} for name, kind in KINDS.items()],
        }

    def look_ahead(self, frame: int) -> None:
        """Only if nothing else is being computed, since it is a guess at where the next click will be."""
        if not self._is_tracking and self._looking.acquire(blocking=False):
            try:
                self.results.look_ahead(frame)
            finally:
                self._looking.release()

    def edit(self, edit: Edit) -> None:
        self._between_work(lambda: edit.apply(self.results), go_on=edit.kind != "choose")

    def take_prompts(self, path: Path, frame: int) -> list[str]:
        """Gives what they were understood to say."""
        self._between_work(lambda: self.results.prompt(Prompt(path, frame=frame)), go_on=True)
        return self.results.understood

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
            if not self.results.details()["is_marked"]:
                raise InputError("there is nothing to track yet; click on an object first")
            if not self._is_tracking:
                self._halt()
                self._done, self._progress = 0, 0.0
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
                    self._done += self._is_tracking
                    if self._stopping.is_set():
                        break
        except Exception as error:  # The page must hear of any failure.
            self._error = f"{'Tracking' if self._is_tracking else 'Saving'} stopped: {error}"
        finally:
            self._is_tracking, self._revision = False, self._revision + 1

    def _count_frames(self) -> None:
        """A header only guesses. Counting also notes where each frame is, which makes seeking quick."""
        with suppress(InputError):
            self.results.count_frames()
            self._revision += 1
