"""One clip's journal and layers. Every way of using tsemd on a whole clip makes its edits here."""

import secrets
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from time import perf_counter

from tsemd.core.errors import InputError
from tsemd.core.result import Result
from tsemd.io.archive import archive_bytes, read_archive
from tsemd.io.footage.source import Footage
from tsemd.io.prompts.marks import Mark
from tsemd.io.results.database import Database
from tsemd.tracking.engine import Engine, Reference
from tsemd.tracking.project.edits import Classed, Edit, Named, Prompted, Ranged, Tracked
from tsemd.tracking.project.executor import Executor, Progress
from tsemd.tracking.project.following import Step
from tsemd.tracking.project.gestures import as_given, resolved
from tsemd.tracking.project.journal import Journal, applied
from tsemd.tracking.project.layers import Layers
from tsemd.tracking.project.marking import ENDLESS, Marking
from tsemd.tracking.project.planning import OVERLAP, Ways, superseded
from tsemd.tracking.prompting import Prompts


class Project:
    """`footage` and `engine` are asked for only when they are needed, which undo never does."""

    def __init__(
        self,
        database: Database,
        shape: tuple[int, int],
        ways: Ways,
        footage: Callable[[], Footage],
        engine: Callable[[], Engine],
        before_change: Callable[[], None] = lambda: None,
    ) -> None:
        self.database, self.shape, self.ways = database, shape, ways
        self.journal, self.layers, self.progress = Journal(database), Layers(database), Progress(database)
        self.footage, self.engine, self._before_change = footage, engine, before_change
        self._edits: list[Edit] | None = None
        self.marking = self.journal.marking
        """With the edits of a step that is under way."""

    @property
    def is_tracked(self) -> bool:
        is_due = any(held.due for held in self.marking.prompts.values())
        return not (is_due or self.progress.missing(self.marking, self.marking.frames))

    def begin(self, frames: Ranged, reference: Reference | None, edits: Sequence[Edit] = ()) -> None:
        """What the project starts with, which cannot be undone."""
        with self._change():
            self.journal.add([frames, *edits], applied([frames, *edits], Marking()), join=True)
            if reference:
                data = archive_bytes({}, vars(reference), compress=True)
                self.database.run("REPLACE INTO archives VALUES ('reference', ?)", data)

    def result(self, index: int, marking: Marking | None = None) -> Result:
        outlines = self.layers.outlines(marking or self.marking, index)
        return Result(index, self.layers.time(index), self.shape, outlines)

    @contextmanager
    def step(self, join: bool = False) -> Iterator[None]:
        """The edits made inside happen together or not at all."""
        if self._edits is not None:
            yield
            return
        edits: list[Edit] = []
        self._edits = edits
        try:
            with self._change():
                yield
                if edits:
                    self._before_change()
                    self.journal.add(edits, self.marking, join)
        finally:
            self._edits = None

    def add(self, edit: Edit) -> None:
        with self.step():
            assert self._edits is not None
            self._edits.append(edit)
            self.marking = edit.apply(self.marking)

    def go(self, by: int) -> None:
        """Undo with -1, and redo with 1."""
        with self._change():
            self._before_change()
            self.journal.step(by)

    def prompt(
        self,
        id: int,
        index: int,
        mark: Mark,
        together: bool = False,
        streamed: bool = False,
        alone: bool = False,
    ) -> None:
        """If it is `streamed`, the footage is not looked at until a pass comes to the frame."""
        given = replace(as_given(id, index, mark), alone=alone)
        if not streamed and self.layers.time(index) is None:
            self.layers.note_time(index, self.footage().frame(index).time)
        if given.pending and not streamed:
            engine, shown, start = self.engine(), self.layers.settled(self.marking, index), perf_counter()
            given = resolved(given, self.marking, shown, self.footage(), engine.segmenter, self.ways.causal)
            engine.timings["segmenter"] += perf_counter() - start
        if not (given.shows or id in self.marking.started or self.marking.frames_of(id)):
            raise InputError("that leaves the object empty; click on it first")
        self.describe(id, mark.name, mark.category)
        held = self.marking.prompts.get((id, index))
        # A command that is repeated after a kill must not count twice.
        if not (held and held.given == given and held.moment == self.marking.moment):
            together = together or any(isinstance(edit, Prompted) for edit in self._edits or ())
            self.add(Prompted(given=given, together=together))

    def describe(self, id: int, name: str | None, category: str | None) -> None:
        if name and name != self.marking.names.get(id):
            self.add(Named(id=id, name=name))
        if category and category != self.marking.categories.get(id):
            self.add(Classed(id=id, category=category))

    def plan(self) -> None:
        """End the round of prompts, if there is one."""
        if not any(held.due for held in self.marking.prompts.values()):
            return
        reached = {}
        for work in self.progress.missing(self.marking, self.marking.frames):
            if prompts := superseded(self.marking, work):
                end = self.footage().reader.length or ENDLESS
                if max(held.given.frame for held in prompts) + OVERLAP < end:
                    reached[work.key] = self.progress.next(work)
        edit = Tracked(key=(1 + secrets.randbits(40)) << 20, ways=self.ways, reached=reached)
        if self._edits is not None:
            self.add(edit)
            return
        with self._change():
            self._before_change()
            self.journal.set_tail(edit)

    def executor(self) -> Executor:
        return Executor(
            self.database, self.progress, self.engine(), self.footage(), reference_in(self.database)
        )

    def enter(
        self,
        prompts: Prompts,
        steps: Callable[[range], Iterator[Step]],
        earlier: Iterable[Edit] = (),
        last: Callable[[], object] = lambda: None,
    ) -> Generator[Step, None, None]:
        """A run's prompts, after any `earlier` edits. Clicks wait until `steps` has tracked their frames.

        `last` makes any further edits that belong with them.
        """
        new = {id: frames for id, frames in prompts.frames.items() if id not in prompts.known}
        first = {
            (id, at) for id, frames in new.items() for at in (frames if self.ways.causal else frames[:1])
        }
        rest = {(id, at) for id, frames in prompts.frames.items() for at in frames} - first
        if not self.database.fact("entering"):
            with self.step():
                for edit in [*(Named(id=id, name=name) for name, id in prompts.names.items()), *earlier]:
                    self.add(edit)
                for index in (
                    at for at, held in self.marking.by_frame.items() if any(one.given.alone for one in held)
                ):
                    self.layers.note_time(index, self.footage().frame(index).time)
                self.plan()
                self._enter(prompts, first, False, streamed=self.ways.causal)
                self.database.set_fact("entering", True)
        for index in sorted({at for _, at in rest} & prompts.clicked):
            yield from steps(range(index, index + 1))
        with self.step(join=True):
            self._enter(prompts, rest, bool(first))
            last()
            self.plan()
            self.database.set_fact("entering", False)

    def _enter(
        self, prompts: Prompts, places: set[tuple[int, int]], together: bool, streamed: bool = False
    ) -> None:
        for index in sorted({at for _, at in places}):
            marks = {id: mark for id, mark in prompts.on(index).items() if (id, index) in places}
            for id, mark in marks.items():
                self.prompt(id, index, mark, together, streamed)
            for id, outline in self.layers.settled(self.marking, index).items():
                if id in marks and not outline.area and self.marking.frames_of(id) == [index]:
                    raise InputError(
                        f"{marks[id].source}: other objects cover all of it, so there is nothing to track"
                    )
        self.plan()

    def drop_unreachable_layers(self) -> None:
        """Those of edits that were undone, and can no longer be redone."""
        if not self.database.fact("abandoned"):
            return
        self.database.set_fact("abandoned", False)
        kept = {
            one.key for marking in self.journal.markings() for one in marking.strata if hasattr(one, "key")
        }
        if keys := [key for (key,) in self.database.run("SELECT key FROM passes") if key not in kept]:
            self.layers.drop(keys)
            for key in keys:
                self.database.run("DELETE FROM passes WHERE key = ?", key)
                self.database.run("DELETE FROM archives WHERE name = ?", str(key))

    @contextmanager
    def _change(self) -> Iterator[None]:
        before: Marking = self.marking
        try:
            yield
            for frames in before.differences(self.journal.marking):
                self.layers.note_stale(frames)
            self.database.commit()
        except BaseException:
            self.database.rollback()
            self.journal.load()
            self.progress.load()
            raise
        finally:
            self.marking = self.journal.marking


def reference_in(database: Database) -> Reference | None:
    if (data := database.value("SELECT data FROM archives WHERE name = 'reference'")) is None:
        return None
    with read_archive(data) as (_, arrays):
        return Reference(arrays["image"], arrays["mask"])
