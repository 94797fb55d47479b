"""One open results folder, and the thread that tracks and draws."""

import math
import secrets
import threading
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from pydantic.alias_generators import to_camel

from tsemd.app import first_tracker
from tsemd.app.edits import Edit
from tsemd.app.frames import Frames
from tsemd.app.notes import Notes, in_page_words
from tsemd.core.drawing import colour_of
from tsemd.core.errors import InputError
from tsemd.footage.source import Frame
from tsemd.project.folder.export_kinds import KINDS
from tsemd.project.results import Results
from tsemd.prompts.prompt import Prompt
from tsemd.render.blur import Blurring, Doubt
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
    "tracker",
    "segmenter",
    "undoes",
    "redoes",
    "has_boxes",
    "is_marked",
    "export_options",
    "command",
)
_BRIEF = 0.2  # Seconds that an answer waits for drawing, so that it seldom shows an old timeline.


class Cancelled(InputError):
    """The user has stopped a search or an import."""


class Session:
    def __init__(self, results: Results, notes: Notes, is_open_to_choice: bool = False) -> None:
        self.results, self.frames, self._is_open_to_choice = results, Frames(results), is_open_to_choice
        details = results.details()  # Footage that cannot be found is reported now.
        self.notes, results.watch = notes, self._watched
        notes.names |= {
            results.folder: "this project",
            results.folder.absolute(): "this project",
            details["source"]: details["title"],
        }
        for warning in details["warnings"]:
            notes.add(warning)
        self._reading: float | None = None
        """The share of the footage that a search or an import has read."""
        self._readings, self._is_cancelled = 0, False
        self._review: Blurring | None = None
        self.key = secrets.token_hex(8)
        """Requests carry it, so that a tab that shows other footage cannot edit this."""
        self._lock, self._stopping = threading.RLock(), threading.Event()
        self._looking = threading.Lock()
        self._done, self._progress = 0, 0.0
        """Steps since Track was pressed, and their share of all that it will take."""
        self._thread: threading.Thread | None = None
        self._revision, self._error, self._is_tracking = 0, "", False
        self._at: int | None = None
        self._was_stopped = False
        self._start(tracking=False)
        threading.Thread(target=self._count_frames, daemon=True).start()

    def state(self) -> dict[str, Any]:
        is_tracking, revision = self._is_tracking, self._revision
        results, details = self.results, self.results.details()
        categories, prompts = results.categories, defaultdict(list)
        for prompt in details["prompts"]:
            prompts[prompt["id"]].append(prompt)
        objects = [
            {
                "id": id,
                "name": name,
                "category": categories.get(id, ""),
                "colour": colour_of(id),
                "prompts": prompts[id],
                "course": details["courses"].get(id),
            }
            for id, name in results.objects.items()
        ]
        self._progress = max(self._progress, self._done / max(self._done + details["frames_left"], 1))
        return {to_camel(key): details[key] for key in _SHOWN} | {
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
            "notes": self.notes.unread,
            "reading": self._reading,
            "readings": self._readings,
            "reviewing": self._review is not None,
            "times": details["times"] if details["has_times"] else None,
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

    def take_prompts(self, prompt: Prompt) -> tuple[list[str], list[int]]:
        """Gives what they were understood to say, and the objects that they marked."""
        ids: list[int] = []
        self._between_work(lambda: ids.extend(self.results.prompt(prompt)), go_on=True)
        return self.results.understood, ids

    def cancel(self) -> None:
        """A search or an import. It takes no lock, since they hold it."""
        self._is_cancelled = True

    def review(self) -> list[Doubt]:
        """Get ready to show frames as they will be blurred, until the next edit. Gives those to check."""
        with self._lock:
            self._halt_for_export()
            self._review = self.results.blurring()
            return self._review.doubts(self.results.count_frames())

    def blurred(self, index: int) -> tuple[bytes, float]:
        if not (review := self._review):
            raise InputError("the masks have changed; review the blur again")
        return self.frames.changed(index, review)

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
                self._done, self._progress = self._done * self._was_stopped, 0.0
                self._start(tracking=True)

    def stop(self) -> None:
        self._between_work(lambda: None)

    def export(self, kind: str) -> list[Path]:
        """The files of one export, freshly written. "masks" and "table" are the run's own."""
        with self._lock:
            self._halt_for_export()
            self.results.export([kind] * (kind in KINDS))
            return [self.results.folder / "track.csv"] if kind == "table" else self.results.files(kind)

    def rename(self, title: str) -> None:
        self._between_work(lambda: self.results._set_title(title), go_on=True)

    def close(self, update: bool = True) -> str:
        """Gives what became of the work, in words."""
        with self._lock, closing(self.notes):
            was_tracking, title = self._is_tracking, self.results._workspace.run.title
            self._halt()
            is_unfinished = was_tracking and not self.results.complete
            self.results._close(update)
        stopped = " Its tracking was stopped; open it and press Track to go on." * is_unfinished
        return f"Your work on {title} is kept under Projects.{stopped}"

    def _between_work(self, change: Callable[[], object], go_on: bool = False) -> None:
        with self._lock:
            was_tracking = self._is_tracking
            self._halt()
            self._review, self._readings, self._is_cancelled = None, 0, False
            try:
                change()
            finally:
                self._reading = None
                self._revision += 1
                self._start(tracking=was_tracking and go_on)

    def _watched(self, frames: Iterator[Frame], count: int | None) -> Iterator[Frame]:
        self._readings += 1
        for done, frame in enumerate(frames):
            if self._is_cancelled:
                raise Cancelled("it was cancelled")
            self._reading = min(done / (count or math.inf), 1)
            yield frame

    def _halt_for_export(self) -> None:
        if self._is_tracking or not self.results.complete:
            raise InputError("some frames are not tracked yet; press Track, and export when it has finished")
        self._halt()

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
            self._was_stopped = self._stopping.is_set() if self._is_tracking else self._was_stopped
        except Exception as error:  # The page must hear of any failure.
            words, _ = in_page_words(str(error), self.notes.names)
            self._error = f"{'Tracking' if self._is_tracking else 'Saving'} stopped: {words}"
        finally:
            self._is_tracking, self._revision = False, self._revision + 1

    def _count_frames(self) -> None:
        """A header only guesses. Counting also notes where each frame is, which makes seeking quick."""
        with suppress(InputError):
            self.results.count_frames()
            self._revision += 1
