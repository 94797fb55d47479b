"""A pass that tracks: from prompts, one way, with any near neighbours alongside so that they can compete."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from tsemd.core.result import DOUBTFUL, Outline, is_silent
from tsemd.core.threads import ahead
from tsemd.footage.source import Footage, Frame
from tsemd.graph.plan import Carries
from tsemd.project.journal.gestures import mark_of
from tsemd.project.journal.revision import Pass, overlap
from tsemd.prompts.prompt_mask import PromptMask
from tsemd.stages.mending.astray import Denial, palette_under, stretch_after_a_jump
from tsemd.stages.mending.merge import Opinions
from tsemd.stages.mending.neighbours import sparing_neighbours, with_freed_pixels
from tsemd.tracking.engine import Engine, as_mark
from tsemd.tracking.state import Outlines, Prepared, Reference, State

_NEAR, _APART = 1.0, 2.0  # Gaps, in square roots of the area, at which a neighbour joins and leaves.
# Frames for which a pass back goes on looking for a lost object: last seen at the frame's edge, or elsewhere.
_PATIENCE = {True: 10, False: 100}
_RECALL = 300  # Frames on each side of "not in view" that are searched for a jump of the old track.
_EXAMPLES = 4  # Other prompts that a correction learns from.


@dataclass(frozen=True)
class Checkpoint:
    """All that a pass needs to go on."""

    state: State = field(default_factory=State)
    latest: Outlines = field(default_factory=dict)
    """Of the objects that it is following."""
    merging: dict[int, Carries] = field(default_factory=dict)
    patience: dict[int, int] = field(default_factory=dict)
    """The frames for which each object may yet be lost before a pass back gives it up."""


@dataclass(frozen=True)
class Step:
    """One frame of one pass."""

    work: Pass
    frame: Frame
    outlines: Outlines
    taps: dict[int, dict[str, Any]]
    checkpoint: Checkpoint | None = None
    is_last: bool = False
    is_final: bool = False
    """Whether this frame and all before it are as they will stay."""


def frames_recalled_by(work: Pass) -> range:
    """Those on which it reads the layers below before it begins."""
    is_denial = work.kind == "correct" and not all(given.shows for given in work.prompts)
    if work.kind == "draw" and work.backward:
        return range(work.origin + 1, work.origin + 2)
    return range(work.origin - _RECALL, work.origin + _RECALL + 1) if is_denial else range(0)


@dataclass
class TrackingPass:
    """What a pass that runs the tracker works with."""

    work: Pass
    engine: Engine
    footage: Footage
    below: Callable[[int], Outlines]
    unprompted: Callable[[int], Outlines]
    """The layers below, without the prompts."""
    reference: Reference | None


class Follower(TrackingPass):
    def steps(self, first: int, frames: range, at: Checkpoint) -> Generator[Step, None, None]:
        """From frame `first` to one end of `frames`."""
        backward = self.work.backward
        source = (
            self.footage.backward(first, frames.start)
            if backward
            else self.footage.frames(first, frames.stop)
        )

        def prepare(shared: Carries | None) -> Iterator[tuple[Frame, Prepared]]:
            for frame in source:
                prepared = self.engine.prepare(frame.image, shared)
                shared = prepared.shared
                yield frame, prepared

        with closing(ahead(prepare(at.state.shared), 2 if self.engine.threads > 1 else 0)) as ready:
            for frame, prepared in ready:
                step = self._step(frame, prepared, at)
                yield step
                at = step.checkpoint or at

    def _step(self, frame: Frame, prepared: Prepared, at: Checkpoint) -> Step:
        index, work, old = frame.index, self.work, self.below(frame.index)
        starting = {given.id: given for given in work.prompts if given.frame == index}
        going = {id for id in at.latest if index in work.spans[id]}
        own = {id: at.latest[id] if id in going else old.get(id) for id in {*going, *starting}}
        spoken_for = work.spans if work.kind == "start" else {}
        others = {id: old[id] for id in old if id not in own and index not in spoken_for.get(id, ())}
        near = _neighbours(others, own, at.state) if own else set()
        marks = {
            id: as_mark(old[id], prepared) for id in near if id not in at.state.objects or old[id].prompted
        }
        for id, given in starting.items():
            marks[id] = mark_of(given, self.footage.shape) if given.pending else as_mark(old[id], prepared)
        objects = {id: one for id, one in at.state.objects.items() if id in {*going, *near} or is_silent(id)}
        tracked = self.engine.step(state := replace(at.state, objects=objects), prepared, {})
        if work.kind == "correct":
            taught = {id: carries for id, given in starting.items() if (carries := self._taught(given))}
            state = replace(state, objects=objects | taught)
        marks = {id: mark for id, mark in marks.items() if not mark.hidden or id in state.objects}
        state, new = self.engine.prompt(state, tracked, prepared, marks, self.reference)

        latest, merging, taps = {id: new[id] for id in own if id in new}, {}, {}
        made = {id: replace(one, origin=self._prompt_of(id).frame) for id, one in latest.items()}
        for id in going if work.kind == "correct" else ():
            replaced = self._replaced.get(id)
            opinions = Opinions(
                old.get(id),
                made[id],
                self._prompt_of(id).outline,
                replaced,
                index,
                work.backward,
                id in self._denials and self._denials[id].covers(index, frame.image, old.get(id)),
            )
            made[id], has_agreed, merging[id], taps[id] = self.engine.mender.merge(
                opinions, at.merging.get(id)
            )
            if has_agreed and abs(index - work.origin) >= work.least:
                del latest[id]
            elif id not in old and made[id].confidence < DOUBTFUL and self._ends_by_itself(id):
                del latest[id], made[id]
        taps = {id: ({} if work.backward else dict(new[id].taps)) | taps.get(id, {}) for id in made}
        made = {id: one for id, one in made.items() if index in work.spans[id]}
        made = sparing_neighbours(made, old) if work.kind == "correct" else made
        for id in near & new.keys():
            if grown := with_freed_pixels(
                old[id], new[id], [old[one] for one in made if one in old], made.values()
            ):
                made = made | {id: grown}
        is_last, patience = not latest and work.kind == "correct", {}
        if work.kind == "start" and work.backward:
            made = {id: without_others(one, others.values()) for id, one in made.items()}
            patience = {id: self._patience(one, at.patience.get(id)) for id, one in latest.items()}
            latest = {id: one for id, one in latest.items() if patience[id]}
            is_last = not latest and index <= min(given.frame for given in work.prompts)
        return Step(work, frame, made, taps, Checkpoint(state, latest, merging, patience), is_last)

    def _ends_by_itself(self, id: int) -> bool:
        return id in self.work.below.courses and self.work.below.courses[id].leeway is not None

    def _patience(self, outline: Outline, left: int | None) -> int:
        if outline.area or left is None:
            rows, columns = outline.keeping(outline.phi < 0).patch
            room = np.subtract(self.footage.shape, (rows.stop, columns.stop))
            return _PATIENCE[bool(min(rows.start, columns.start, *room) < 0.25 * np.sqrt(outline.area))]
        return left - (outline.status == "lost")

    @cached_property
    def _replaced(self) -> Outlines:
        return self.unprompted(self.work.origin)

    @cached_property
    def _denials(self) -> dict[int, Denial]:
        frames, denials = overlap(frames_recalled_by(self.work), self.work.below.frames), {}
        for given in (given for given in self.work.prompts if not given.shows and frames):
            old, image = self._replaced.get(given.id), self.footage.frame(given.frame).image
            examples = (one for one in self._examples(given) if one.outline.area)
            denials[given.id] = Denial(
                stretch_after_a_jump(partial(self._old_outline, given.id), given.frame, frames),
                palette_under(old, image) if old and old.area else None,
                tuple(palette_under(one.outline, self.footage.frame(one.frame).image) for one in examples),
            )
        return denials

    def _old_outline(self, id: int, index: int) -> Outline | None:
        return (self._replaced if index == self.work.origin else self.below(index)).get(id)

    def _prompt_of(self, id: int) -> PromptMask:
        return next(given for given in self.work.prompts if given.id == id)

    def _taught(self, given: PromptMask) -> Carries | None:
        """The object's carries after it has been shown its nearest other prompts.

        The largest comes last, so that it remembers the shape with least hidden. After it come
        those where it is wholly hidden, which can teach only a model that exists.
        """
        examples = sorted(self._examples(given), key=lambda one: one.outline.area or np.inf)
        return self.engine.learn((self.footage.frame(one.frame).image, one.outline) for one in examples)

    def _examples(self, given: PromptMask) -> list[PromptMask]:
        prompts = [active for (id, _), active in self.work.below.prompts.items() if id == given.id]
        others = [one.given for one in prompts if not (one.ends or one.given.pending or one.given == given)]
        others = [one for one in others if one.frame < given.frame or not self.work.causal]
        return sorted(others, key=lambda one: (abs(one.frame - given.frame), one.frame))[:_EXAMPLES]


def without_others(outline: Outline, others: Iterable[Outline]) -> Outline:
    """If they have most of it, it has probably slid onto one of them, and is no surer than what is left."""
    inside = outline.phi < 0
    for other in others:
        inside &= ~other.on(outline.top, outline.left, inside.shape)
    if (share := np.count_nonzero(inside) / max(outline.area, 1)) == 1 or not outline.area:
        return outline
    return replace(outline.keeping(inside), confidence=outline.confidence * min(2 * share, 1) ** 2)


def _neighbours(others: Outlines, own: dict[int, Outline | None], state: State) -> set[int]:
    def gap(a: Outline, b: Outline) -> float:
        rows = max(a.top - b.patch[0].stop, b.top - a.patch[0].stop)
        columns = max(a.left - b.patch[1].stop, b.left - a.patch[1].stop)
        return max(rows, columns) / np.sqrt((a.area + b.area) / 2)

    shown = [one for one in own.values() if one and one.area]
    if len(shown) < len(own):  # It may come out from behind any of them.
        return {id for id, one in others.items() if one.area or id in state.objects}
    return {
        id
        for id, one in others.items()
        if one.area and min(gap(one, mine) for mine in shown) < (_APART if id in state.objects else _NEAR)
    }
