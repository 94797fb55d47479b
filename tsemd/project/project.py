"""One clip's journal and layers. Every way of using tsemd on a whole clip makes its edits here."""

import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from tsemd.core.errors import InputError
from tsemd.core.result import Result
from tsemd.footage.source import Footage
from tsemd.project.duplicates import are_alike_in_size, owner_of
from tsemd.project.journal.edits import Classed, Edit, Named, Prompted, Ranged, Tracked
from tsemd.project.journal.gestures import as_given, resolved
from tsemd.project.journal.revision import ENDLESS, Revision
from tsemd.project.journal.steps import LABELS, Journal, applied
from tsemd.project.schedule.planning import OVERLAP, Ways, superseded
from tsemd.project.schedule.progress import Progress
from tsemd.project.store.database import Database
from tsemd.project.store.layers import Layers
from tsemd.project.swapping import swap_meant
from tsemd.prompts.marks import Mark
from tsemd.prompts.prompt_mask import PromptMask, as_text
from tsemd.storage.archive import archive_bytes, read_archive
from tsemd.tracking.engine import Engine
from tsemd.tracking.state import Reference


class Project:
    """`footage` and `engine` are asked for only when they are needed, which undo never does.

    `before_change` is told whether any mask may change.
    """

    def __init__(
        self,
        database: Database,
        shape: tuple[int, int],
        ways: Ways,
        footage: Callable[[], Footage],
        engine: Callable[[], Engine],
        before_change: Callable[[bool], None] = lambda _: None,
    ) -> None:
        self.database, self.shape, self.ways = database, shape, ways
        self.journal, self.layers, self.progress = Journal(database), Layers(database), Progress(database)
        self.footage, self.engine, self._before_change = footage, engine, before_change
        self._edits: list[Edit] | None = None
        self.revision = self.journal.revision
        """With the edits of a step that is under way."""

    @property
    def is_tracked(self) -> bool:
        return not (
            self.revision.needs_planning or self.progress.missing(self.revision, self.revision.frames)
        )

    def begin(self, frames: Ranged, reference: Reference | None, edits: Sequence[Edit] = ()) -> None:
        """What the project starts with, which cannot be undone."""
        with self._change():
            self.journal.add([frames, *edits], applied([frames, *edits], Revision()), join=True)
            if reference:
                data = archive_bytes({}, vars(reference), compress=True)
                self.database.run("REPLACE INTO archives VALUES ('reference', ?)", data)

    def result(self, index: int, revision: Revision | None = None) -> Result:
        outlines = self.layers.outlines(revision or self.revision, index)
        return Result(index, self.layers.time(index), self.shape, outlines, self.revision.highest_id)

    def prompt_masks(self) -> Iterator[tuple[PromptMask, np.ndarray]]:
        """Those in force, each drawn on its whole frame."""
        for _, active in sorted(self.revision.prompts.items()):
            if (given := active.given).pending:
                yield given, self.result(given.frame).labels == given.id
            elif not active.ends:
                yield given, given.outline.on(0, 0, self.shape)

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
                    self._before_change(not all(isinstance(one, LABELS) for one in edits))
                    self.journal.add(edits, self.revision, join)
        finally:
            self._edits = None

    def add(self, edit: Edit) -> None:
        with self.step():
            assert self._edits is not None
            self._edits.append(edit)
            self.revision = edit.apply(self.revision)

    def go(self, by: int) -> None:
        """Undo with -1, and redo with 1."""
        with self._change():
            self._before_change(True)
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
            shown = self.layers.settled(self.revision, index)
            given = resolved(given, self.revision, shown, self.footage(), self.engine(), self.ways.causal)
        if not (given.shows or id in self.revision.started or self.revision.frames_of(id)):
            raise InputError("that leaves the object empty; click on it first")
        self.describe(id, mark.name, mark.category)
        active = self.revision.prompts.get((id, index))
        # A command that is repeated after a kill must not count twice.
        if not (active and active.given == given and active.moment == self.revision.moment):
            together = together or any(isinstance(edit, Prompted) for edit in self._edits or ())
            displaced = None if streamed or alone else self._displaced_by(given)
            if displaced and (swap := swap_meant(self.revision, id, displaced.id, index)):
                self.plan()
                self.add(swap)
                displaced = None
            self.add(Prompted(given=given, together=together))
            if displaced:
                self.add(Prompted(given=displaced, together=True))

    def _displaced_by(self, given: PromptMask) -> PromptMask | None:
        """If a correction moves an id onto another object of its size, the two ids had been swapped."""
        if given.id not in self.revision.started or len(self.revision.started) < 2:
            return None
        shown = self.layers.settled(self.revision, given.frame)
        other, own = owner_of(given.outline, shown, [given.id]), shown.get(given.id)
        if (
            not (other and own and are_alike_in_size(own, shown[other]))
            or own.prompted
            or shown[other].prompted
        ):
            return None
        return PromptMask(other, given.frame, as_text(own.on(0, 0, self.shape)))

    def describe(self, id: int, name: str | None, category: str | None) -> None:
        if name and name != self.revision.names.get(id):
            self.add(Named(id=id, name=name))
        if category and category != self.revision.categories.get(id):
            self.add(Classed(id=id, category=category))

    def plan(self) -> None:
        """End the round of prompts, if there is one."""
        if not self.revision.needs_planning:
            return
        reached = {}
        for work in self.progress.missing(self.revision, self.revision.frames):
            if prompts := superseded(self.revision, work):
                end = self.footage().reader.length or ENDLESS
                if max(active.given.frame for active in prompts) + OVERLAP < end:
                    reached[work.key] = self.progress.next(work)
        edit = Tracked(
            key=(1 + secrets.randbits(40)) << 20, ways=self.ways, reached=reached, reviews_hiding=False
        )
        if self._edits is not None:
            self.add(edit)
            return
        with self._change():
            self._before_change(True)
            self.journal.set_tail(edit)

    def drop_unreachable_layers(self) -> None:
        """Those of edits that were undone, and can no longer be redone."""
        if not self.database.fact("abandoned"):
            return
        self.database.set_fact("abandoned", False)
        kept = {
            one.key
            for revision in self.journal.revisions()
            for one in revision.operations
            if hasattr(one, "key")
        }
        if keys := [key for (key,) in self.database.run("SELECT key FROM passes") if key not in kept]:
            self.layers.drop(keys)
            for key in keys:
                self.database.run("DELETE FROM passes WHERE key = ?", key)
                self.database.run("DELETE FROM archives WHERE name = ?", str(key))

    @contextmanager
    def _change(self) -> Iterator[None]:
        before: Revision = self.revision
        try:
            yield
            for frames in before.differences(self.journal.revision, self.progress.has_begun):
                self.layers.note_stale(frames)
            self.database.commit()
        except BaseException:
            self.database.rollback()
            self.journal.load()
            self.progress.load()
            raise
        finally:
            self.revision = self.journal.revision


def reference_in(database: Database) -> Reference | None:
    if (data := database.value("SELECT data FROM archives WHERE name = 'reference'")) is None:
        return None
    with read_archive(data) as (_, arrays):
        return Reference(arrays["image"], arrays["mask"])
