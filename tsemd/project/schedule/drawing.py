"""A pass that draws outlines along courses. Those say where an object is, and the tracker finds its edge."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from tsemd.core.courses import HIDDEN, Course
from tsemd.core.result import Outline, is_silent
from tsemd.core.threads import ahead
from tsemd.footage.source import Frame
from tsemd.project.schedule.following import Checkpoint, Step, TrackingPass, without_others
from tsemd.prompts.marks import Mark
from tsemd.prompts.shapes import box_mask
from tsemd.stages.linking.bodies import bodies_in
from tsemd.stages.linking.support import beyond_its_boxes, fit_of, judged, needs_its_box
from tsemd.tracking.engine import without_overlap
from tsemd.tracking.segmenter import Surroundings
from tsemd.tracking.state import Outlines, Prepared, State

_SPACING = 3  # Frames after an outline was made from a box, in which that is not done again.
_OUT_OF_VIEW = Outline(0, 0, np.empty((0, 0), np.float32), "occluded", 1.0)


class Drawer(TrackingPass):
    """Forward, it goes along each course and then on while the tracker is sure. Backward, only that."""

    def steps(self, first: int, frames: range, at: Checkpoint) -> Generator[Step, None, None]:
        """From frame `first` to one end of `frames`."""
        return (self._backward if self.work.backward else self._forward)(first, frames, at)

    @cached_property
    def _courses(self) -> dict[int, Course]:
        return {id: self.work.below.courses[id] for id in self.work.spans}

    @cached_property
    def _beginning(self) -> dict[int, list[int]]:
        found = defaultdict(list)
        for id, course in self._courses.items():
            found[course.start].append(id)
        return dict(sorted(found.items()))

    def _forward(self, first: int, frames: range, at: Checkpoint) -> Generator[Step, None, None]:
        def read() -> Iterator[tuple[Frame, dict[int, Course], Outlines]]:
            here = {id: one for id, one in self._courses.items() if first in one.frames}
            for frame in self.footage.frames(first, frames.stop):
                here |= {id: self._courses[id] for id in self._beginning.get(frame.index, ())}
                here = {
                    id: one
                    for id, one in here.items()
                    if frame.index in one.frames and frame.index in self.work.spans[id]
                }
                animals, scene = {id: one for id, one in here.items() if one.is_animal}, self.work.below.scene
                boxed = {id: one for id, one in here.items() if id not in animals}
                yield frame, boxed, bodies_in(frame, animals, scene) if animals and scene else {}

        last_start = max(self._beginning)
        with closing(ahead(read(), 2 if self.engine.threads > 1 else 0)) as ready:
            for frame, boxed, bodies in ready:
                step = self._step(frame, at, boxed, bodies)
                at = step.checkpoint or at
                yield replace(step, is_last=not at.latest and frame.index >= last_start)

    def _backward(self, first: int, frames: range, at: Checkpoint) -> Generator[Step, None, None]:
        """It skips the frames on which it has nobody to follow."""
        starts = list(self._beginning)
        while first >= frames.start:
            if not at.latest:
                waiting = starts[: bisect_right(starts, first + 1)]
                first, at = max([frames.start, *(start - 1 for start in waiting)]), Checkpoint()
            for frame in self.footage.backward(first, frames.start):
                newcomers = self._beginning.get(frame.index + 1, ())
                old = self.below(frame.index + 1) if newcomers else {}
                at = replace(at, latest=at.latest | {id: old[id] for id in newcomers if id in old})
                step = self._step(frame, at, {}, {})
                at, first = step.checkpoint or at, frame.index - 1
                yield replace(step, is_last=not at.latest and frame.index < starts[0])
                if not at.latest:
                    break

    def _step(self, frame: Frame, at: Checkpoint, boxed: dict[int, Course], bodies: Outlines) -> Step:
        index = frame.index
        beyond = [
            id for id in at.latest if id not in boxed and id not in bodies and index in self.work.spans[id]
        ]
        if not (boxed or beyond):
            return Step(self.work, frame, bodies, {}, Checkpoint(latest=bodies))
        state = self._following([*boxed, *beyond], at, index)
        fences = {id: one.fence(index) for id, one in boxed.items()}
        prepared = self.engine.prepare(frame.image, state.shared, fences)
        tracked = self.engine.step(state, prepared, {})
        due = [id for id, one in boxed.items() if needs_its_box(tracked[1].get(id), one, index)]
        due = [id for id in due if at.patience.get(id, 0) <= 0 or id not in tracked[1]]
        marks = self._marks(due, tracked[1], prepared, index)
        hidden = Mark(None, partial(np.zeros, self.footage.shape, bool), "the box", hidden=True)
        marks |= {
            id: hidden for id, one in boxed.items() if one.support(index) == HIDDEN and id in state.objects
        }
        state, new = self.engine.prompt(state, tracked, prepared, marks, self.reference)
        made = {
            id: _OUT_OF_VIEW
            if one.support(index) == HIDDEN
            else judged(new.get(id, _OUT_OF_VIEW), one, index)
            for id, one in boxed.items()
        }
        others = self.below(index).values() if self.work.backward else ()
        for id in (id for id in beyond if id in new):
            outline = without_others(new[id], others)
            if kept := beyond_its_boxes(outline, at.latest[id], self._courses[id], index, self.footage.shape):
                made[id] = kept
        made = {id: replace(one, prompted=False, origin=index) for id, one in made.items()} | bodies
        waits = {id: _SPACING if id in due else at.patience.get(id, 0) - 1 for id in boxed}
        taps = {id: dict(one.taps) for id, one in made.items() if not self.work.backward}
        return Step(self.work, frame, made, taps, Checkpoint(state, made, patience=waits))

    def _following(self, ids: list[int], at: Checkpoint, index: int) -> State:
        """With only these objects. One that is new to the tracker is learned from its last outline."""
        objects = {id: one for id, one in at.state.objects.items() if id in ids or is_silent(id)}
        shared = at.state.shared
        new = [id for id in ids if id not in objects and id in at.latest and at.latest[id].area]
        if new:
            image = self.footage.frame(index + (1 if self.work.backward else -1)).image
            objects |= {id: one for id in new if (one := self.engine.learn([(image, at.latest[id])]))}
            shared = shared or self.engine.prepare(image, None).shared
        return State(shared, dict(sorted(objects.items())))

    def _marks(self, ids: list[int], tracked: Outlines, prepared: Prepared, index: int) -> dict[int, Mark]:
        """The segmenter starts each object from its box, and puts one that has left its box back there."""
        masks = {}
        for id, course in ((id, self._courses[id]) for id in ids):
            box = Mark(None, partial(box_mask, course.box(index), self.footage.shape), "the box", is_box=True)
            mask = self.engine.resolve(box, prepared.image, Surroundings())
            if id not in tracked or fit_of(Outline.of(mask), course, index) > fit_of(
                tracked[id], course, index
            ):
                masks[id] = mask
        kept = ((id, mask) for id, mask in without_overlap(masks).items() if mask.any())
        return {id: Mark(None, mask.copy, "the box", inexact=True) for id, mask in kept}
