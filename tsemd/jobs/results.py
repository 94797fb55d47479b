"""A finished run, opened to be corrected and exported."""

import os
import time
from collections.abc import Generator, Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from tsemd.core import limits
from tsemd.core.errors import InputError
from tsemd.core.result import Outline
from tsemd.graph.plan import Carries
from tsemd.io.atomic import write_json, write_png
from tsemd.io.footage.source import Footage, Source
from tsemd.io.prompts.marks import Mark, identify
from tsemd.io.prompts.prompt import Prompt, marks_of
from tsemd.io.prompts.shapes import box_mask
from tsemd.io.results import prompts as stored
from tsemd.io.results.folder import WORK, Run
from tsemd.io.results.prompts import Kept
from tsemd.io.results.rle import run_lengths
from tsemd.jobs import destination, exporting, ownership
from tsemd.jobs.agenda import Agenda
from tsemd.jobs.run import Job, new_record, worth_checking
from tsemd.jobs.saved import SavedFrames, outline_of
from tsemd.jobs.sources import footage_of
from tsemd.stages.segmenting.palette import palette_of
from tsemd.tracking.clip import Ways, frame_beside, prepared_ahead
from tsemd.tracking.engine import Engine, Outlines
from tsemd.tracking.merging import yielded
from tsemd.tracking.pipeline import Pipeline
from tsemd.tracking.prompting import warn_of
from tsemd.tracking.registry import Plugin
from tsemd.tracking.review import Review, within_reach
from tsemd.tracking.sweep import Sweep, Task, last_in_view, lessons_for, taught_by

_FLUSH_SECONDS = 2.0


@dataclass(frozen=True)
class Marking:
    """All that a user has said about a run. Going back to one is an undo."""

    names: dict[int, str]
    prompts: dict[tuple[int, int], Kept]
    to_do: list[dict[str, Any]] = field(compare=False)
    progress: int = field(compare=False)
    """While this stays the same, no tracked frame has changed, so `to_do` still holds for this marking."""


class Results:
    """A results folder whose prompts can be changed. `track` then redoes only the frames that they affect.

    Every change is saved as it is made. The folder is locked until `close`, or the end of a `with` block.
    `video` is the footage, if it has moved, and `plugins` are those that the run's pipeline needs.
    """

    def __init__(
        self, folder: str | os.PathLike[str], *, video: Source | None = None, plugins: Iterable[Plugin] = ()
    ) -> None:
        self.folder, self._video, self._plugins = Path(folder), video, tuple(plugins)
        Run.open(self.folder)  # Before the lock, which would make the folder.
        with ExitStack() as stack:
            stack.enter_context(destination.locked(self.folder))
            self._run = run = Run.open(self.folder)
            if not run.record.get("complete") and ("to_do" not in run.record or run.record.get("discarded")):
                raise InputError(f"{self.folder}: the run was interrupted; finish it with --resume first")
            ways = Ways(
                run.record["request"].get("backward", False), run.record["request"].get("causal", False)
            )
            self._agenda = Agenda.decoded(run.start, ways, run.record.get("to_do", []))
            self._kept = {(prompt.id, prompt.frame): prompt for prompt in stored.kept_in(run)}
            self._saved, self._progress = SavedFrames(run), 0
            self._lock = stack.pop_all()

    @property
    def objects(self) -> dict[int, str]:
        """Their names, by id."""
        return self._run.objects

    @property
    def prompts(self) -> list[Prompt]:
        """Each as the mask that it came to."""
        return [
            Prompt(stored.mask_of(kept, self._run), frame=kept.frame, id=kept.id)
            for _, kept in sorted(self._kept.items())
        ]

    @property
    def complete(self) -> bool:
        """Whether all that the prompts ask for has been tracked."""
        return bool(self._run.record["complete"])

    def labels(self, frame: int) -> np.ndarray:
        """Each pixel's object id, and 0 for the background."""
        self._check_frame(frame)
        return self._saved.labels(frame)

    def prompt(self, prompt: Prompt) -> list[int]:
        """Add a prompt, or replace the object's prompt on that frame. Clicks alone amend its mask there.

        Returns the ids of the objects that it marked.
        """
        self._check_frame(prompt.frame)
        marks = marks_of(prompt, self._run.shape)
        warn_of(doubt for mark in marks for doubt in mark.doubts)
        named = {name: id for id, name in self.objects.items() if name != f"object {id}"}
        found, names = identify(marks, {id for id, _ in self._kept}, named)
        resolved = [self._resolved(id, int(prompt.frame), mark) for id, mark in found.items()]
        if not self._frames_of(resolved[0].id) and not stored.mask_of(resolved[0], self._run).any():
            raise InputError("that leaves the object empty; click on it first")
        for kept in resolved:
            name = next((name for name, id in names.items() if id == kept.id), f"object {kept.id}")
            self._set_objects({kept.id: name} | self.objects)
            self._set(kept.id, kept.frame, replace(kept, replaced=self._tracked(kept.id, kept.frame)))
        return list(found)

    def remove(self, id: int, frame: int | None = None) -> None:
        """Take away an object's prompt on one frame, or with no frame the whole object."""
        frames = self._frames_of(id)
        if id not in self.objects or (frame is not None and frame not in frames):
            raise InputError(
                f"{self.folder}: object {id} has no prompt{'' if frame is None else f' on frame {frame}'}"
            )
        for index in frames if frame is None else [frame]:
            self._set(id, index, None)
        if frame is None:
            self._set_objects({other: name for other, name in self.objects.items() if other != id})
            self._save()

    def rename(self, id: int, name: str) -> None:
        if not (
            1 <= id <= limits.OBJECTS and 0 < len(name.strip()) <= limits.NAME_LENGTH and name.isprintable()
        ):
            raise InputError(
                f"an object needs an id from 1 to {limits.OBJECTS}, "
                f"and a name of 1 to {limits.NAME_LENGTH} letters"
            )
        self._set_objects(self.objects | {id: name.strip()})
        write_json(self.folder / "run.json", self._run.record)

    def track(self) -> None:
        """Track whatever the changes affect, and write the run's exports and overlay again."""
        for _ in self._tracking():
            pass
        exporting.export(self._run, ownership.kinds_of(self._run), lambda: self._footage)

    def export(self, kinds: Iterable[str]) -> list[Path]:
        """Write exports, such as "mots" or "alpha". Gives the files and folders written."""
        return exporting.export(self._run, kinds, lambda: self._footage)

    def close(self) -> None:
        self._lock.close()

    def __enter__(self) -> "Results":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @classmethod
    def _begin(cls, job: Job, title: str) -> "Results":
        """A folder with footage and no prompts yet."""
        footage = Footage(job.video, job.fps)
        run = Run(
            job.out, new_record(job, footage) | {"title": title, "to_do": [], "prompts": stored.encoded([])}
        )
        run.record["request"]["prompts"] = "edited"
        with destination.claimed(run, "refuse", footage.reader.paths):
            write_json(job.out / "run.json", run.record)
        results = cls(job.out)
        results._footage = footage
        return results

    def _marking(self) -> Marking:
        return Marking(self.objects, self._kept.copy(), self._agenda.encoded(), self._progress)

    def _restore(self, marking: Marking) -> None:
        self._set_objects(self.objects | marking.names)
        for place in sorted({*marking.prompts, *self._kept}):
            if marking.prompts.get(place) != self._kept.get(place):
                self._set(*place, marking.prompts.get(place))
        self._set_objects(marking.names)
        if marking.progress == self._progress:
            self._agenda = Agenda.decoded(self._run.start, self._agenda.ways, marking.to_do)
        self._save(table=False)
        if self._kept and not self._agenda.next_sweep():
            self._finish()

    @cached_property
    def _footage(self) -> Footage:
        return footage_of(self._run, self._video)

    @cached_property
    def _engine(self) -> Engine:
        return Engine(Pipeline(self._run.record["pipeline"], self._plugins))

    def _check_frame(self, frame: int) -> None:
        frames = self._run.indices
        if frame < frames.start or ("frames" in self._run.record and frame >= frames.stop):
            raise InputError(
                f"{self.folder}: there is no frame {frame}; "
                f"the frames are {frames.start} to {frames.stop - 1}"
            )

    def _frames_of(self, id: int) -> list[int]:
        return sorted(frame for other, frame in self._kept if other == id)

    def _outlines(self, index: int) -> Outlines:
        """The prompts come from the record, which is written first, so a crash cannot have lost them."""
        prompted = {id: self._outline_of(kept) for (id, frame), kept in self._kept.items() if frame == index}
        return self._saved.outlines(index, set()) | prompted

    def _outline_of(self, kept: Kept) -> Outline:
        outline = outline_of(stored.mask_of(kept, self._run), prompted=True)
        return replace(outline, guessed=bool(kept.box or kept.clicks or kept.avoid))

    def _resolved(self, id: int, index: int, mark: Mark) -> Kept:
        if not (mark.is_box or mark.has_points):
            return Kept(id, index, run_lengths(mark.draw()))
        old, current = self._kept.get((id, index)), self._outlines(index).get(id)
        is_fresh = mark.is_box or (
            mark.only_clicks and not (current and current.phi.size and (not old or old.drawn))
        )
        if mark.only_clicks and old:  # Earlier clicks still hold, but for any that a new one contradicts.
            new = {*mark.clicks, *mark.avoid}
            clicks, avoid = (
                tuple((y, x) for x, y in points if (y, x) not in new) for points in (old.clicks, old.avoid)
            )
            mark = replace(mark, clicks=clicks + mark.clicks, avoid=avoid + mark.avoid)
        box = (
            cv2.boundingRect(mark.draw().view(np.uint8))
            if mark.is_box
            else old and mark.only_clicks and old.box
        )
        if is_fresh and box:
            mark = replace(mark, draw=partial(box_mask, box, self._run.shape), is_box=True, only_clicks=False)
        mark = replace(mark, beside=frame_beside(self._footage, index))
        mask = self._engine.segmenter.resolve(
            mark,
            self._footage.frame(index).image,
            None if is_fresh else current,
            None if is_fresh else self._palette(id, index),
        )
        on, off = (tuple([x, y] for y, x in points) for points in (mark.clicks, mark.avoid))
        return Kept(id, index, run_lengths(mask), list(box) if box else None, on, off, drawn=not is_fresh)

    def _tracked(self, id: int, index: int) -> tuple[str, float] | None:
        if (id, index) in self._kept:
            return self._kept[id, index].replaced
        outline = self._outlines(index).get(id)
        return (run_lengths(self._saved.labels(index) == id), outline.confidence) if outline else None

    def _palette(self, id: int, index: int) -> np.ndarray | None:
        """The colours of the object's nearest other prompt."""
        for frame in sorted(set(self._frames_of(id)) - {index}, key=lambda frame: abs(frame - index)):
            if (mask := stored.mask_of(self._kept[id, frame], self._run)).any():
                return palette_of(self._footage.frame(frame).image, mask)
        return None

    def _set(self, id: int, index: int, kept: Kept | None) -> None:
        """Put one prompt in place or take it away, and note what that leaves to do."""
        frame, old, former = (
            self._footage.frame(index),
            self._outlines(index),
            self._kept.pop((id, index), None),
        )
        new = kept and self._outline_of(kept)
        if kept:
            self._kept[id, index] = kept
            self._agenda.after_setting(id, index, self._frames_of(id), is_change=former is not None)
        else:
            self._agenda.after_removing(id, index, self._frames_of(id))
            if former and former.replaced:
                mask = stored.mask_of(replace(former, mask=former.replaced[0]), self._run)
                new = replace(outline_of(mask, prompted=False), confidence=former.replaced[1])
        self._set_objects(self.objects)
        self._save(table=False)
        changed = {id: new} if new else {}
        outlines = {other: yielded(old[other], None, old, changed) for other in old if other != id} | changed
        self._saved.put(index, frame.time, outlines)
        if not kept and not any(other < index for other in self._frames_of(id)):
            self._progress += self._saved.erase(id, range(min(self._frames_of(id), default=2**62)))
        self._saved.flush()

    def _set_objects(self, names: dict[int, str]) -> None:
        record = self._run.record
        record["former_objects"] = sorted({*record.get("former_objects", ()), *self.objects} - set(names))
        record["objects"] = [
            {"id": id, "name": names[id], "first_frame": min(self._frames_of(id), default=None)}
            for id in sorted(names)
        ]

    def _save(self, table: bool = True, **changes: Any) -> None:
        record = self._run.record
        (self.folder / WORK).mkdir(exist_ok=True)
        if table:
            self._saved.flush()
        record["request"]["prompts"] = (
            "edited"  # No command's prompts are these, so --resume will not mix them.
        )
        record |= {
            "names": self._run.names,
            "prompts": stored.encoded([kept for _, kept in sorted(self._kept.items())]),
        }
        record |= {"complete": False, "to_do": self._agenda.encoded()} | changes
        write_json(self.folder / "run.json", record, self.folder / WORK)

    def _tracking(self) -> Generator[int, None, None]:
        """Yields each frame as it is saved. It may be closed at any time, and goes on from there."""
        if self.complete:
            return
        due = time.monotonic() + _FLUSH_SECONDS
        try:
            while tasks := self._agenda.next_sweep():
                for index in self._review(tasks) if tasks[0].reviews else self._sweep(tasks):
                    if time.monotonic() > due:
                        started = time.monotonic()
                        self._save()
                        due = time.monotonic() + max(_FLUSH_SECONDS, 20 * (time.monotonic() - started))
                    yield index
        finally:
            self._save()
        self._finish()

    def _sweep(self, tasks: list[Task]) -> Generator[int, None, None]:
        if tasks[0].backward:
            frames = self._footage.backward(max(task.at for task in tasks), self._run.start)
        else:
            frames = self._footage.frames(
                min(task.at for task in tasks), self._run.record["request"]["frames"][1]
            )
        sweep, index = Sweep(self._engine, tasks, self._outlines, self._taught), -1
        with closing(prepared_ahead(self._engine, frames, None)) as ready:
            for frame, prepared in ready:
                assert prepared
                self._saved.put(index := frame.index, frame.time, sweep.step(frame, prepared))
                self._progress += 1
                yield index
                if not sweep.is_under_way():
                    return
        for task in tasks:  # The footage has ended.
            task.done = True

    def _taught(self, task: Task) -> Carries | None:
        """The object's other prompts, and its last full view if tracking was stopped after that."""
        frames = [at for at in self._frames_of(task.id) if at < task.at or not self._agenda.ways.causal]
        seen = last_in_view(task, partial(self._saved.area, task.id))
        view = self._outlines(seen).get(task.id) if seen != task.at else None
        latest = (self._footage.frame(seen).image, view) if view else None
        lessons = (
            (self._footage.frame(at).image, self._outline_of(self._kept[task.id, at]))
            for at in lessons_for(frames, task)
            if at != seen
        )
        return taught_by(self._engine, task.id, lessons, latest)

    def _review(self, tasks: list[Task]) -> Generator[int, None, None]:
        due: dict[int, set[int]] = {task.id: set() for task in tasks}
        for task in tasks:
            due[task.id] |= {at for at in within_reach(task.origin, task.until) if at > task.at}
        prompts = {id: self._frames_of(id) for id in self.objects}
        frames = self._run.start, self._run.record["request"]["frames"][1]
        for frame, outlines in Review(
            self._footage, *frames, self._outlines, due, prompts, self._engine.workers
        ):
            self._saved.put(frame.index, frame.time, outlines)
            self._progress += 1
            for task in tasks:
                task.at = max(task.at, frame.index)
            yield frame.index
        for task in tasks:
            task.done = True

    def _finish(self) -> None:
        record = self._run.record
        if "frames" not in record:
            record["frames"] = self._footage.reader.count() - self._run.start
        for index in self._run.indices:
            if not self._run.mask_file(index).exists():
                write_png(
                    self._run.mask_file(index),
                    np.zeros(self._run.shape, np.uint8),
                    self.folder / WORK,
                    palette=True,
                )
        warnings = list(dict.fromkeys([*record.get("warnings", ()), *self._footage.reader.problems]))
        self._save(complete=True, worth_checking=worth_checking(self._run), warnings=warnings)
        destination.clear_work(self.folder)
