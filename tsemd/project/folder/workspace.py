"""A locked results folder: its settings in run.json, its project, and keeping its outputs up with that."""

import os
from collections import deque
from collections.abc import Generator, Iterable
from contextlib import suppress
from functools import cached_property
from itertools import islice

from tsemd.core.errors import InputError, warn
from tsemd.footage.source import Source
from tsemd.graph.slots import without_slots
from tsemd.project.folder import destination, exporting, ownership, sources
from tsemd.project.folder.new_graphs import take_over
from tsemd.project.folder.outputs import Outputs
from tsemd.project.folder.summary import summary_of
from tsemd.project.journal.edits import Prompted, Ranged
from tsemd.project.journal.revision import ENDLESS, Revision, overlap
from tsemd.project.project import Project
from tsemd.project.run_prompts import check_range
from tsemd.project.schedule.checkpoints import FROM_OUTLINES
from tsemd.project.schedule.planning import Ways
from tsemd.project.store.database import NAME, Database
from tsemd.prompts.prompt_mask import PromptMask, as_text
from tsemd.runs.run import VERSION, WORK, Run
from tsemd.storage.atomic import write_json
from tsemd.tracking.engine import Engine
from tsemd.tracking.pipeline import Pipeline
from tsemd.tracking.registry import Plugin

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
        take_over(run, self.database, self.plugins)
        ways = Ways(request.get("backward", False), request.get("causal", False))
        self.project = Project(
            self.database, run.shape, ways, self.footage, lambda: self.engine, self._before_change
        )
        if self.is_stored:
            self._follow_rate()
        self.outputs, self._is_settled = Outputs(run, self.project, self.read_only, self._may_mend), True
        self.before = self.project.revision
        """What the frames that have changed were drawn from."""
        self._follow_graphs()

    @cached_property
    def engine(self) -> Engine:
        parts = {key: Pipeline(self.run.record.get(key, name), self.plugins) for key, name in _PARTS.items()}
        return Engine(Pipeline(self.run.record["pipeline"], self.plugins), arena=self.run.arena, **parts)  # type: ignore[arg-type]

    @property
    def frames(self) -> range:
        """Without an end, until that of the footage has been seen."""
        return overlap(self.project.revision.frames, range(self.project.progress.count))

    @property
    def is_tracked(self) -> bool:
        return bool(self.project.revision.operations) and self.project.is_tracked

    def take_in_paintings(self, frames: Iterable[int] | None = None) -> None:
        """A mask that was painted over becomes an edit of that frame, and of no other."""
        self._follow_range()
        project, frames = self.project, self.outputs.known_frames() if frames is None else frames
        found = ((at, self.outputs.painting(at)) for at in frames if at in project.journal.revision.frames)
        paintings = ((index, labels) for index, labels in found if labels is not None)
        with project.step():
            for index, labels in paintings:
                self.begin_writing()
                old = project.result(index).labels
                for id in sorted({*labels[labels != old].tolist(), *old[labels == 0].tolist()} - {0}):
                    project.add(Prompted(given=PromptMask(id, index, as_text(labels == id), alone=True)))
                if project.layers.time(index) is None:
                    project.layers.note_time(index, self.footage().frame(index).time)
                self.outputs.own(index, None)
                project.layers.note_stale(range(index, index + 1))
                warn(f"{self.run.mask_file(index)} was painted over, which is now an edit")

    def recall_changes(self) -> None:
        """Those of the last edits before the folder was opened, for an editor that goes on where it was."""
        step, changed = self.database.fact("step before"), self.database.fact("changed")
        if changed and (before := next(islice(self.project.journal.revisions(), step or 0, None), None)):
            self.before, self.outputs.changed = before, {int(at): old for at, old in changed.items()}

    def use(self, engine: Engine) -> None:
        """That of a command that resumes the run. After an earlier release, its graph may be newer."""
        graph, record = engine.pipeline.to_dict(), self.run.record
        if not record["complete"] and without_slots(graph) != without_slots(record["pipeline"]):
            self.database.run("UPDATE archives SET data = ? WHERE name != 'reference'", FROM_OUTLINES)
            self.database.commit()
            self.run.become(self.run.record | {"pipeline": graph})
        self.engine = engine

    def begin_tracking(self) -> None:
        self._before_change(True) if self.run.record["complete"] else self.begin_writing()

    def set_frames(self, edit: Ranged) -> None:
        self.take_in_paintings()
        check_range(edit.start, edit.stop)
        if edit.apply(self.project.revision).frames != self.project.revision.frames:
            new = Run(
                self.run.folder, sources.with_range(self.run.record, self.footage, edit.start, edit.stop)
            )
            templates = ownership.templates_of(new)
            ownership.check_nothing_in_the_way(new, templates, ownership.existing(self.run, templates))
            self.project.add(edit)
            self._follow_range()

    def draw_prompts_since(self, before: Revision) -> None:
        now = self.project.journal.revision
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
            if not self._is_settled:
                self.database.set_fact("changed", self.outputs.changed)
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
                    exporting.write(self.run, self.project.revision, kind, self.footage.checked)
            self.write_record(self.run.record | {"complete": True})
            destination.clear_work(self.run.folder)

    def save_record(self, **changes: object) -> None:
        record = self.run.record | summary_of(self.run, self.project, self.outputs)
        record["warnings"] = list(dict.fromkeys([*record.get("warnings", ()), *self.footage.problems]))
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

    def _before_change(self, may_change_masks: bool) -> None:
        self.begin_writing()
        if self.run.record["complete"]:
            self.write_record(self.run.record | {"complete": False})
        if may_change_masks and self._is_settled:
            self.outputs.changed.clear()
            self.before = self.project.journal.revision
            self.database.set_fact("step before", self.project.journal.head)
        self._is_settled &= not may_change_masks

    def _follow_rate(self) -> None:
        self.run.record["fps"] = self.project.journal.revision.fps

    def _follow_graphs(self) -> None:
        """The record names the graphs in force, and keeps those that it began with for an undo."""
        record, chosen = self.run.record, self.project.journal.revision.graphs
        first = {key: record.get(key) for key in chosen} | record.get("first_graphs", {})
        graphs = {key: chosen.get(key) or first[key] or Pipeline(_PARTS[key]).to_dict() for key in first}
        if any(record.get(key) != graph for key, graph in graphs.items()):
            vars(self).pop("engine", None)
            self.run.become(record | graphs | {"first_graphs": first})
            with suppress(OSError):  # The journal has the choice, and the next opening comes here again.
                self.save_record()

    def _follow_range(self) -> None:
        """When the range of frames has changed, the files of those that are now outside it go."""
        frames = self.project.journal.revision.frames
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
