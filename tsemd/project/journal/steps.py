"""The edits in the order that they were made, in steps that are undone and redone whole."""

from collections.abc import Iterable, Iterator
from functools import cache, reduce
from itertools import groupby
from typing import Annotated, cast

from pydantic import Field, TypeAdapter, ValidationError

from tsemd.project.journal.edits import Classed, Edit, Named, Prompted, Scaled, Timed, Tracked, with_prompts
from tsemd.project.journal.revision import Revision
from tsemd.project.store.database import Database

LABELS = Named, Classed, Scaled, Timed  # Edits that change no mask.


@cache
def _json() -> TypeAdapter[list[Edit]]:
    return TypeAdapter(list[Annotated[Edit, Field(discriminator="edit")]])


def applied(edits: Iterable[Edit], revision: Revision) -> Revision:
    for are_prompts, group in groupby(edits, lambda edit: isinstance(edit, Prompted)):
        if are_prompts:
            revision = with_prompts(revision, cast(Iterable[Prompted], group))
        else:
            revision = reduce(lambda revision, edit: edit.apply(revision), group, revision)
    return revision


class Journal:
    """Step 0 is the project as it began, and is never undone.

    Tracking is no step of its own. It is a step's `tail`, which counts while that step is the latest, and
    which the next step begins with. So tracking after an undo does not spoil a redo.
    """

    def __init__(self, database: Database) -> None:
        self._database, self.head, self.revision = database, 0, Revision()
        self.load()

    def load(self) -> None:
        rows = self._database.run("SELECT edits, tail FROM journal ORDER BY step") or [("[]", "[]")]
        try:
            self._steps = [
                (_json().validate_json(edits), _json().validate_json(tail)) for edits, tail in rows
            ]
        except ValidationError:
            raise self._database.damage("its journal cannot be read") from None
        self._move_to(self._database.fact("head") or 0)

    @property
    def edits(self) -> list[Edit]:
        """Those that are in force."""
        return [*(edit for edits, _ in self._steps[: self.head + 1] for edit in edits), *self._tail]

    @property
    def can_redo(self) -> bool:
        return self.head + 1 < len(self._steps)

    def edits_of(self, step: int) -> list[Edit]:
        return self._steps[step][0] if 0 < step < len(self._steps) else []

    def add(self, edits: list[Edit], revision: Revision, join: bool = False) -> None:
        """`revision` is what they lead to. With `join`, they become part of the latest step."""
        if self.can_redo:
            self._database.set_fact("abandoned", True)
        earlier = self._steps[self.head][0] if join else []
        edits, self.head, self.revision = [*earlier, *self._tail, *edits], self.head + (not join), revision
        self._steps[self.head :] = [(edits, [])]
        self._database.run("DELETE FROM journal WHERE step > ?", self.head)
        self._write(self.head)

    def set_tail(self, edit: Edit) -> None:
        """If names and the like came after the prompts, it goes before those, so that they undo alone."""
        step = self.head
        while (
            step
            and not self.can_redo
            and all(isinstance(one, (*LABELS, Tracked)) for one in self._steps[step][0])
        ):
            step -= 1
        self._steps[step][1].append(edit)
        if step < self.head:
            later = self._steps[step + 1][0]
            later.insert(sum(isinstance(one, Tracked) for one in later), edit)
            self._write(step + 1)
        self.revision = edit.apply(self.revision)
        self._write(step)

    def step(self, by: int) -> None:
        self._move_to(self.head + by)
        self._database.set_fact("head", self.head)

    def revisions(self) -> Iterator[Revision]:
        """All that undo and redo can lead to."""
        revision = Revision()
        for edits, tail in self._steps:
            yield applied(tail, revision := applied(edits, revision))

    @property
    def _tail(self) -> list[Edit]:
        return self._steps[self.head][1]

    def _move_to(self, head: int) -> None:
        self.head = head
        self.revision = applied(self.edits, Revision())

    def _write(self, step: int) -> None:
        texts = (_json().dump_json(edits).decode() for edits in self._steps[step])
        self._database.run("REPLACE INTO journal VALUES (?, ?, ?)", step, *texts)
        self._database.set_fact("head", self.head)
