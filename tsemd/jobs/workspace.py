"""A locked results folder: its settings in run.json, its project, and keeping its outputs up with that."""

import logging
import os
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import asdict
from functools import cached_property

import numpy as np

from tsemd.core.errors import InputError
from tsemd.core.result import Result
from tsemd.core.stretches import stretches_of
from tsemd.io.atomic import write_json
from tsemd.io.footage.source import Source
from tsemd.io.results import prompts as listed
from tsemd.io.results.database import NAME, Database
from tsemd.io.results.doubts import worth_checking
from tsemd.io.results.folder import VERSION, WORK, Run
from tsemd.io.rle import run_lengths
from tsemd.jobs import destination, exporting, ownership, sources
from tsemd.jobs.outputs import Outputs
from tsemd.tracking.engine import Engine
from tsemd.tracking.pipeline import Pipeline
from tsemd.tracking.project.edits import Prompted, Ranged
from tsemd.tracking.project.executor import Executor
from tsemd.tracking.project.following import Step
from tsemd.tracking.project.layers import as_text, outline_of
from tsemd.tracking.project.marking import ENDLESS, Given, Marking, overlap
from tsemd.tracking.project.planning import Ways
from tsemd.tracking.project.project import Project
from tsemd.tracking.prompting import check_range
from tsemd.tracking.registry import Plugin

CHECKPOINT_SECONDS = 5.0
_CHECKPOINT_SHARE = 0.01  # Of the run's time. Many objects make a large state, so it is saved less often.
_QUEUE = 3
_AT_ONCE = 4  # Frames that an edit draws before it returns.
_PARTS = {"segmenter": "segment", "mend": "mend"}


class Workspace:
    """Nothing is written until there is an edit, or a file to mend."""

    def __init__(self, run: Run, video: Source | None = None, plugins: Iterable[Plugin] = ()) -> None:
        self.run, self.footage, self.plugins = run, sources.Watched(run, video), tuple(plugins)
        self.read_only, self._is_writing = not os.access(run.folder, os.W_OK), False
        self.is_stored = run.record["version"] > 1 and (run.folder / NAME).exists()
        """Whether the folder has its project. If not, one is made from the masks."""
        self.database, request = (
            Database(run.folder / NAME if self.is_stored else None),
            run.record["request"],
        )
        ways = Ways(request.get("backward", False), request.get("causal", False))
        self.project = Project(
            self.database, run.shape, ways, self.footage, lambda: self.engine, self._before_change
        )
        if self.is_stored:
            self._follow_rate()
        self.outputs, self._is_settled = Outputs(run, self.project, self.read_only, self._may_mend), True
        self.before = self.project.marking
        """What the frames that have changed were drawn from."""
        self._follow_graphs()

    @cached_property
    def engine(self) -> Engine:
        parts = {key: Pipeline(self.run.record.get(key, name), self.plugins) for key, name in _PARTS.items()}
        return Engine(Pipeline(self.run.record["pipeline"], self.plugins), arena=self.run.arena, **parts)  # type: ignore[arg-type]

    @property
    def frames(self) -> range:
        """Without an end, until that of the footage has been seen."""
        return overlap(self.project.marking.frames, range(self.project.progress.count))

    @property
    def is_tracked(self) -> bool:
        return bool(self.project.marking.strata) and self.project.is_tracked

    def prompts(self) -> Iterator[tuple[Given, np.ndarray]]:
        """Each with the mask that it came to."""
        for _, held in sorted(self.project.marking.prompts.items()):
            if (given := held.given).pending:
                yield given, self.project.result(given.frame).labels == given.id
            elif not held.ends:
                yield given, outline_of(given).on(0, 0, self.run.shape)

    def take_in_paintings(self, frames: Iterable[int] | None = None) -> None:
        """A mask that was painted over becomes an edit of that frame, and of no other."""
        self._follow_range()
        project, frames = self.project, self.outputs.known_frames() if frames is None else frames
        found = ((at, self.outputs.painting(at)) for at in frames if at in project.journal.marking.frames)
        paintings = ((index, labels) for index, labels in found if labels is not None)
        with project.step():
            for index, labels in paintings:
                self.begin_writing()
                old = project.result(index).labels
                for id in sorted({*labels[labels != old].tolist(), *old[labels == 0].tolist()} - {0}):
                    project.add(Prompted(given=Given(id, index, as_text(labels == id), alone=True)))
                if project.layers.time(index) is None:
                    project.layers.note_time(index, self.footage().frame(index).time)
                self.outputs.own(index, None)
                project.layers.note_stale(range(index, index + 1))
                logging.getLogger("tsemd").warning(
                    f"{self.run.mask_file(index)} was painted over, which is now an edit"
                )

    def drive(
        self,
        executor: Executor,
        steps: Iterator[Step],
        watch: Callable[[Step, Result], None] = lambda *_: None,
    ) -> Generator[Step, None, None]:
        """Draw each step's frame on a thread of its own, and save now and then. Closing it saves too."""
        pending: deque[Future[None]] = deque()
        due, losses = time.monotonic() + CHECKPOINT_SECONDS, self.database.losses

        def draw(step: Step, earlier: Future[None] | None) -> None:
            if earlier:
                earlier.result()  # After one that failed, the files would have a gap.
            if step.frame.index in self.project.marking.frames:
                watch(step, self.outputs.draw(step.frame.index))

        def save() -> None:
            if self.database.losses == losses:  # Else the checkpoints would be ahead of the layers.
                self.footage.check()
                executor.save()
                self.database.commit()
                self.outputs.write_table()

        try:
            with closing(executor), ThreadPoolExecutor(1, "tsemd-write") as writer:
                for step in steps:
                    pending.append(writer.submit(draw, step, pending[-1] if pending else None))
                    is_due = (started := time.monotonic()) > due
                    while len(pending) > (_QUEUE if self.engine.threads > 1 and not is_due else 0):
                        pending.popleft().result()
                    if is_due:
                        save()
                        due = started + max(
                            CHECKPOINT_SECONDS, (time.monotonic() - started) / _CHECKPOINT_SHARE
                        )
                    yield step
            for future in pending:
                future.result()
            save()
        except BaseException:
            with suppress(OSError, InputError):
                save()
            raise
        finally:
            self.database.rollback()
            self.project.progress.load()

    def tracking(self) -> Generator[int, None, None]:
        self.take_in_paintings()
        self.project.plan()
        if not self.project.is_tracked:
            self.footage.check()
            self._before_change() if self.run.record["complete"] else self.begin_writing()
            executor, marking = self.project.executor(), self.project.marking
            with closing(self.drive(executor, executor.steps(marking, marking.frames))) as steps:
                yield from (step.frame.index for step in steps)
        deque(self.drawing(), maxlen=0)

    def set_frames(self, edit: Ranged) -> None:
        self.take_in_paintings()
        check_range(edit.start, edit.stop, self.project.marking.by_frame)
        if edit.apply(self.project.marking).frames != self.project.marking.frames:
            new = Run(
                self.run.folder, sources.with_range(self.run.record, self.footage, edit.start, edit.stop)
            )
            templates = ownership.templates_of(new)
            ownership.check_nothing_in_the_way(new, templates, ownership.existing(self.run, templates))
            self.project.add(edit)
            self._follow_range()

    def draw_prompts_since(self, before: Marking) -> None:
        now = self.project.journal.marking
        self._follow_graphs()
        self._follow_rate()
        with suppress(OSError):  # The edit has happened, and its frames stay stale.
            if now is not before:
                self._follow_range()
                for index in before.prompted_differently(now)[:_AT_ONCE]:
                    self.outputs.draw(index, measure=False) if index in now.frames else None
                self.database.commit()

    def drawing(self) -> Generator[int, None, None]:
        """Bring masks/, track.csv and run.json up to date. Exports wait for `finish`."""
        self.take_in_paintings()
        progress = self.project.progress
        if (
            self.is_tracked
            and progress.count == ENDLESS
            and self.project.layers.time(self.frames.stop - 1) is None
        ):
            progress.note_count(self.footage().reader.count())
        try:
            yield from self.outputs.drawing(self.frames, blank_too=self.is_tracked)
            self.outputs.write_table()
            self.project.drop_unreachable_layers()
        finally:
            self.database.commit()
        self._is_settled = self.is_tracked
        if not self.run.record["complete"] and self._may_mend():
            self.save_record(complete=self.is_tracked and not ownership.kinds_of(self.run))
        if self._is_writing:
            destination.clear_work(self.run.folder)

    def finish(self, without: str = "") -> None:
        """Draw, and if all is tracked, write the exports again. Only then does run.json say complete."""
        deque(self.drawing(), maxlen=0)
        if self.is_tracked and not self.run.record["complete"] and self._is_writing:
            # Last, since it is refused if it names an object that is gone.
            for kind in sorted(ownership.kinds_of(self.run), key=lambda kind: kind == "blur"):
                if kind != without:
                    exporting.write(self.run, self.project.marking, kind, self.footage.checked)
            self.write_record(self.run.record | {"complete": True})
            destination.clear_work(self.run.folder)

    def save_record(self, **changes: object) -> None:
        run, marking = self.run, self.project.marking
        ends = {id: frame for (id, frame), held in marking.prompts.items() if held.ends}
        record = run.record | {
            "class_list": asdict(marking.class_list),
            "former_objects": sorted(
                {*run.record.get("former_objects", ()), *run.objects} - set(marking.names)
            ),
            "objects": [
                {"id": id, "name": name, "first_frame": min(marking.frames_of(id), default=None)}
                | ({"category": marking.categories[id]} if id in marking.categories else {})
                | ({"ends": ends[id]} if id in ends else {})
                | ({} if id in marking.started or marking.frames_of(id) else {"marked": False})
                for id, name in sorted(marking.names.items())
            ],
            "prompts": listed.encoded(
                [
                    listed.Kept(
                        one.id, one.frame, run_lengths(mask), one.box, one.clicks, one.avoid, one.drawn
                    )
                    for one, mask in self.prompts()
                ]
            ),
            "warnings": list(dict.fromkeys([*run.record.get("warnings", ()), *self.footage.problems])),
            "worth_checking": worth_checking(self.outputs.rows()),
            "scale": self.outputs.scale and str(self.outputs.scale),
            "tracked": self.is_tracked,
            "changed": stretches_of(self.outputs.changed),
        }
        if "engine" in vars(self):
            record["weights"] = self.engine.resources
        record |= {"frames": len(self.frames)} if self.is_tracked and self.frames.stop < ENDLESS else {}
        self.write_record(record | changes)

    def write_record(self, record: dict[str, object]) -> None:
        if self._is_writing:
            (self.run.folder / WORK).mkdir(exist_ok=True)
            write_json(self.run.folder / "run.json", record, self.run.folder / WORK)
        self.run.become(record)

    def begin_writing(self) -> None:
        """A folder of an earlier release becomes one of this. run.json goes last, so a kill loses nothing."""
        self.check_is_writable()
        if self._is_writing:
            return
        if not self.is_stored:
            ownership.remove(ownership.project_files(self.run), self.run.folder)  # Of a killed upgrade.
        ownership.clear_drafts(self.run)
        self.outputs.begin_writing()
        self.database.keep_at(self.run.folder / NAME)
        self._is_writing = True
        if self.database.fact("entering") is not None and (
            self.run.record["version"] < VERSION or not self.is_stored
        ):
            self.save_record(version=VERSION, changed=self.run.record.get("changed", []))

    def _may_mend(self) -> bool:
        """An earlier release could not open its folder again, so that takes more than looking at it."""
        if self.run.record["version"] == VERSION and not self.read_only:
            self.begin_writing()
        return self._is_writing

    def check_is_writable(self) -> None:
        if self.read_only:
            raise InputError(f"{self.run.folder} is read-only; copy it to change it")

    def _before_change(self) -> None:
        self.begin_writing()
        if self.run.record["complete"]:
            self.write_record(self.run.record | {"complete": False})
        if self._is_settled:
            self.outputs.changed.clear()
            self.before = self.project.journal.marking
        self._is_settled = False

    def _follow_rate(self) -> None:
        self.run.record["fps"] = self.project.journal.marking.fps

    def _follow_graphs(self) -> None:
        """The record names the graphs in force, and keeps those that it began with for an undo."""
        record, chosen = self.run.record, self.project.journal.marking.graphs
        first = {key: record.get(key) for key in chosen} | record.get("first_graphs", {})
        graphs = {key: chosen.get(key) or first[key] or Pipeline(_PARTS[key]).to_dict() for key in first}
        if any(record.get(key) != graph for key, graph in graphs.items()):
            vars(self).pop("engine", None)
            self.run.become(record | graphs | {"first_graphs": first})
            with suppress(OSError):  # The journal has the choice, and the next opening comes here again.
                self.save_record()

    def _follow_range(self) -> None:
        """When the range of frames has changed, the files of those that are now outside it go."""
        frames = self.project.journal.marking.frames
        start, stop = frames.start, None if frames.stop == ENDLESS else frames.stop
        if [start, stop] == self.run.record["request"]["frames"] or self.read_only:
            return
        self.begin_writing()
        new = Run(self.run.folder, sources.with_range(self.run.record, self.footage, start, stop))
        templates = [template for template in ownership.templates_of(self.run) if "{frame}" in template]
        kept = set(ownership.existing(new, templates))
        ownership.remove(
            [path for path in ownership.existing(self.run, templates) if path not in kept], new.folder
        )
        self.database.run("DELETE FROM drawn WHERE frame < ? OR frame >= ?", start, frames.stop)
        self.database.set_fact("table", None)
        self.project.layers.note_stale(range(frames.start, self.run.start))
        self.project.layers.note_stale(range(self.run.record["request"]["frames"][1] or ENDLESS, frames.stop))
        self.database.commit()
        self.write_record(new.record)
