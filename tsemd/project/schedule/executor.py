"""Running the passes that are missing, a frame at a time. Running, resuming and correcting are all this."""

from collections.abc import Generator
from dataclasses import replace
from functools import partial

import numpy as np

from tsemd.core.errors import InputError
from tsemd.footage.source import Footage
from tsemd.project.journal.revision import Pass, Revision, overlap
from tsemd.project.schedule.checkpoints import Checkpoints
from tsemd.project.schedule.drawing import Drawer
from tsemd.project.schedule.following import Checkpoint, Follower, Step, frames_recalled_by
from tsemd.project.schedule.progress import Progress
from tsemd.project.schedule.reviewing import Reviewer, frames_read_by
from tsemd.project.store.database import Database
from tsemd.project.store.layers import Layers
from tsemd.tracking.engine import Engine
from tsemd.tracking.state import Outlines, Reference

_TURN = 64  # Frames that a pass may get further from the last edit than another, before that has a turn.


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
        self._checkpoints = Checkpoints(database, engine, footage)

    def steps(self, revision: Revision, frames: range) -> Generator[Step, None, None]:
        """Until nothing more can change on `frames`. Work near the last edit comes first."""

        def distance(work: Pass) -> tuple[int, bool]:
            return abs(self._progress.next(work) - revision.focus) // _TURN, not work.backward

        missing = self._progress.missing(revision, overlap(frames, revision.frames))
        while missing := {work: left for work, left in missing.items() if self._progress.left(work, left)}:
            work = min(missing, key=distance)
            while blocker := self._blocker(work, revision.frames):
                work = blocker
            if step := self._advance(work, revision):
                is_alone = frames == revision.frames and missing.keys() == {work}
                yield replace(
                    step, is_final=is_alone and work.kind in ("start", "draw") and not work.backward
                )

    def save(self) -> None:
        for work, step in self._unsaved.items():
            self._progress.note(work, step.frame.index + (-1 if work.backward else 1))
            self._progress.save(work, self._checkpoints.encoded(step.checkpoint) if step.checkpoint else None)
        self._unsaved.clear()

    def close(self) -> None:
        while self._running:
            self._running.popitem()[1].close()

    def _blocker(self, work: Pass, frames: range) -> Pass | None:
        """A lower pass that has yet to come to a frame that this one reads next."""
        if work not in self._running:
            self._begin(work, frames)
        at = self._progress.next(work)
        reads = (
            [frames_read_by(work)] if work.kind == "review" else [range(at, at + 1), frames_recalled_by(work)]
        )
        lower = ((one, overlap(left, read)) for one, left in self._blockers[work].items() for read in reads)
        return next((one for one, wanted in lower if wanted and self._progress.left(one, wanted)), None)

    def _begin(self, work: Pass, frames: range) -> None:
        self._blockers[work] = self._progress.missing(work.below, frames, frames)
        below = partial(self._layers.settled, work.below)
        if work.kind == "review":
            so_far = partial(
                self._layers.settled, replace(work.below, operations=(*work.below.operations, work))
            )
            reviewer = Reviewer(work, self._engine, self._footage, below, so_far)
            self._running[work] = reviewer.steps(self._progress.next(work))
            return
        if (checkpoint := self._checkpoints.of(work, self._progress.next(work))) is None:
            self._progress.note(work, work.origin)
        unprompted = partial(self._layers.settled, replace(work.below, prompts={}))
        kind, way = Drawer if work.kind == "draw" else Follower, overlap(frames, work.frames)
        runner = kind(work, self._engine, self._footage, below, unprompted, self._reference)
        self._running[work] = runner.steps(self._progress.next(work), way, checkpoint or Checkpoint())

    def _advance(self, work: Pass, revision: Revision) -> Step | None:
        at = self._progress.next(work)
        if step := next(self._running[work], None):
            at = step.frame.index
            self._layers.put(work.key, at, step.frame.time, self._within_arena(work, step.outlines))
            self._unsaved[work], at = step, at + (-1 if work.backward else 1)
            self._progress.note(work, at)
            if work.kind == "correct" and not self._progress.left(work, revision.frames):
                # Only a wider range would need its checkpoint, and one for each correction fills the disk.
                self._unsaved[work] = replace(step, checkpoint=None)
            if not step.is_last and self._progress.left(work, work.frames):
                return step
        elif work.kind != "review":
            self._progress.note_count(at)
            if (last := max(revision.by_frame, default=-1)) >= at:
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
            own = marked[id].outline if id in marked else outline
            home = np.bincount(wells[own.patch][own.phi < 0], minlength=2)[1:].argmax() + 1
            kept[id] = outline.keeping((outline.phi < 0) & (wells[outline.patch] == home))
        return kept
