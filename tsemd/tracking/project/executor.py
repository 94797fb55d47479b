"""Running the passes that are missing, a frame at a time. Running, resuming and correcting are all this."""

import logging
from collections.abc import Generator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tsemd.core.errors import InputError
from tsemd.core.result import Outline
from tsemd.graph import codec
from tsemd.io.archive import archive_bytes, read_archive
from tsemd.io.footage.source import Footage
from tsemd.io.results.database import Database
from tsemd.tracking.engine import Engine, Outlines, Reference
from tsemd.tracking.project.following import Checkpoint, Follower, Step
from tsemd.tracking.project.layers import Layers, outline_of
from tsemd.tracking.project.marking import ENDLESS, Marking, Pass, overlap
from tsemd.tracking.project.reviewing import Reviewer, frames_read_by

_TURN = 64  # Frames that a pass may get further from the last edit than another, before that has a turn.


class Progress:
    """How far each pass has come."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self.load()

    def load(self) -> None:
        self._places = {key: (next, done) for key, next, done in self._database.run("SELECT * FROM passes")}
        self.count: int = self._database.fact("count") or ENDLESS
        """Of the footage's frames, once its end has been seen."""

    def next(self, work: Pass) -> int:
        return self._places.get(work.key, (work.origin,))[0]

    def left(self, work: Pass, wanted: range) -> range:
        """Those of the `wanted` frames that it has yet to come to."""
        next, done = self._places.get(work.key, (work.origin, work.kind == "stored"))
        return (
            range(0)
            if done
            else overlap(wanted, range(next + 1) if work.backward else range(next, self.count))
        )

    def missing(self, marking: Marking, frames: range) -> dict[Pass, range]:
        found = ((work, self.left(work, overlap(wanted, frames))) for work, wanted in marking.wanted.items())
        return {work: left for work, left in found if left}

    def frames_left(self, marking: Marking, frames: range) -> int:
        """A guess, since a correction stops when it agrees with what was there."""
        missing = self.missing(marking, frames).items()
        return sum(
            min(len(left), _TURN // 2) if work.kind == "correct" else len(left) for work, left in missing
        )

    def note(self, work: Pass, next: int, done: bool = False) -> None:
        self._places[work.key] = next, done

    def note_count(self, count: int) -> None:
        self.count = count
        self._database.set_fact("count", count)

    def save(self, work: Pass, checkpoint: bytes | None) -> None:
        self._database.run("REPLACE INTO passes VALUES (?, ?, ?)", work.key, *self._places[work.key])
        self._database.run("DELETE FROM archives WHERE name = ?", str(work.key))
        if checkpoint:
            self._database.run("INSERT INTO archives VALUES (?, ?)", str(work.key), checkpoint)


class Executor:
    def __init__(
        self,
        database: Database,
        progress: Progress,
        engine: Engine,
        footage: Footage,
        reference: Reference | None,
    ) -> None:
        self._database, self._layers, self._progress = database, Layers(database), progress
        self._engine, self._footage, self._reference = engine, footage, reference
        self._running: dict[Pass, Generator[Step, None, None]] = {}
        self._unsaved: dict[Pass, Step] = {}
        self._blockers: dict[Pass, dict[Pass, range]] = {}
        self._has_warned = False

    def steps(self, marking: Marking, frames: range) -> Generator[Step, None, None]:
        """Until nothing more can change on `frames`. Work near the last edit comes first."""

        def distance(work: Pass) -> tuple[int, bool]:
            return abs(self._progress.next(work) - marking.focus) // _TURN, not work.backward

        missing = self._progress.missing(marking, overlap(frames, marking.frames))
        while missing := {work: left for work, left in missing.items() if self._progress.left(work, left)}:
            work = min(missing, key=distance)
            while blocker := self._blocker(work, marking.frames):
                work = blocker
            if step := self._advance(work, marking):
                is_alone = frames == marking.frames and missing.keys() == {work}
                yield replace(step, is_final=is_alone and work.kind == "start" and not work.backward)

    def save(self) -> None:
        for work, step in self._unsaved.items():
            self._progress.note(work, step.frame.index + (-1 if work.backward else 1))
            self._progress.save(work, self.encoded(step.checkpoint) if step.checkpoint else None)
        self._unsaved.clear()

    def close(self) -> None:
        while self._running:
            self._running.popitem()[1].close()

    def _blocker(self, work: Pass, frames: range) -> Pass | None:
        """A lower pass that has yet to come to a frame that this one reads next."""
        if work not in self._running:
            self._begin(work, frames)
        at = self._progress.next(work)
        read = frames_read_by(work) if work.kind == "review" else range(at, at + 1)
        lower = self._blockers[work].items()
        return next((one for one, left in lower if self._progress.left(one, overlap(left, read))), None)

    def _begin(self, work: Pass, frames: range) -> None:
        self._blockers[work] = self._progress.missing(work.below, frames)
        below = partial(self._layers.settled, work.below)
        if work.kind == "review":
            so_far = partial(self._layers.settled, replace(work.below, strata=(*work.below.strata, work)))
            reviewer = Reviewer(work, self._engine, self._footage, below, so_far)
            self._running[work] = reviewer.steps(self._progress.next(work))
            return
        if (checkpoint := self._checkpoint_of(work)) is None:
            self._progress.note(work, work.origin)
        unprompted = partial(self._layers.settled, replace(work.below, prompts={}))
        follower = Follower(work, self._engine, self._footage, below, unprompted, self._reference)
        way = overlap(frames, work.frames)
        self._running[work] = follower.steps(self._progress.next(work), way, checkpoint or Checkpoint())

    def _advance(self, work: Pass, marking: Marking) -> Step | None:
        at = self._progress.next(work)
        if step := next(self._running[work], None):
            self._layers.put(work.key, at, step.frame.time, self._within_arena(work, step.outlines))
            self._unsaved[work], at = step, at + (-1 if work.backward else 1)
            self._progress.note(work, at)
            if work.kind == "correct" and not self._progress.left(work, marking.frames):
                # Only a wider range would need its checkpoint, and one for each correction fills the disk.
                self._unsaved[work] = replace(step, checkpoint=None)
            if not step.is_last and self._progress.left(work, work.frames):
                return step
        elif work.kind != "review":
            self._progress.note_count(at)
            if (last := max(marking.by_frame, default=-1)) >= at:
                label = self._footage.reader.label
                raise InputError(f"{label}: there is a prompt on frame {last}, but the frames end before it")
        self._running.pop(work).close()
        self._unsaved.pop(work, None)
        self._progress.note(work, at, done=True)
        self._progress.save(work, None)
        return step

    def _within_arena(self, work: Pass, outlines: Outlines) -> Outlines:
        """Where the arena is in several parts, each object stays in the one that it was marked in."""
        if (wells := self._engine.wells) is None:
            return outlines
        marked, kept = {one.id: one for one in work.prompts if one.mask}, {}
        for id, outline in outlines.items():
            own = outline_of(marked[id]) if id in marked else outline
            home = np.bincount(wells[own.patch][own.phi < 0], minlength=2)[1:].argmax() + 1
            kept[id] = outline.keeping((outline.phi < 0) & (wells[outline.patch] == home))
        return kept

    def encoded(self, checkpoint: Checkpoint) -> bytes | None:
        try:
            state, arrays = self._engine.encode(checkpoint.state)
            latest = {
                id: codec.encode(replace(one, taps={}), arrays) for id, one in checkpoint.latest.items()
            }
            merging = {
                id: self._engine.mender.plan.encode(one, arrays) for id, one in checkpoint.merging.items()
            }
        except InputError as error:
            if not self._has_warned:
                logging.getLogger("tsemd").warning(
                    f"if it is stopped, tracking starts again, because {error}"
                )
            self._has_warned = True
            return None
        header = {"state": state, "latest": latest, "merging": merging, "patience": checkpoint.patience}
        return archive_bytes(header, arrays)

    def _checkpoint_of(self, work: Pass) -> Checkpoint | None:
        if (data := self._database.value("SELECT data FROM archives WHERE name = ?", str(work.key))) is None:
            return None
        try:
            with read_archive(data) as (header, arrays):
                items: dict[str, Any] = header["latest"]
                latest = {int(id): codec.decode(one, Outline, arrays) for id, one in items.items()}
                items = header["merging"]
                merging = {int(id): self._engine.mender.plan.decode(one, arrays) for id, one in items.items()}
                patience = {int(id): left for id, left in header.get("patience", {}).items()}
                return Checkpoint(self._engine.decode(header["state"], arrays), latest, merging, patience)
        except InputError as error:
            logging.getLogger("tsemd").warning(f"tracking starts again from frame {work.origin}: {error}")
            return None
