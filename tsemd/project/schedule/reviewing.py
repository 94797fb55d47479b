"""A pass that takes a second look at the frames round a correction, by the `mend` graph.

It only gathers the evidence: each frame's nearby frames and prompts, and the object's motion between them.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from functools import reduce
from itertools import pairwise

import numpy as np

from tsemd.core.result import Result
from tsemd.core.values import Pyramid, Region
from tsemd.footage.source import Footage, Frame
from tsemd.project.journal.revision import Pass, overlap
from tsemd.project.schedule.following import Step
from tsemd.stages.mending.neighbours import sparing_neighbours, with_freed_pixels
from tsemd.stages.mending.review import Witness, motion_between, shift_between
from tsemd.stages.motion.camera import Affine
from tsemd.tracking.engine import Engine
from tsemd.tracking.state import Outlines

_OFFSETS = (-5, -2, -1, 1, 2, 5)  # Of the frames that are compared.
_SIGHT = max(_OFFSETS)
_NEAR = 0.35  # Objects whose boxes are closer than this, in roots of the area, are rivals.


def frames_read_by(work: Pass) -> range:
    return overlap(range(work.frames.start - _SIGHT, work.frames.stop + _SIGHT), work.below.frames)


@dataclass(frozen=True)
class _View:
    frame: Frame
    pyramid: Pyramid
    outlines: Outlines
    labels: np.ndarray

    def shows(self, id: int) -> bool:
        return id in self.outlines and self.outlines[id].area > 0


@dataclass
class Reviewer:
    work: Pass
    engine: Engine
    footage: Footage
    below: Callable[[int], Outlines]
    so_far: Callable[[int], Outlines]
    """With this pass's own layer."""
    _motions: dict[tuple[int, int], Affine] = field(default_factory=dict)
    """By object and frame, its motion back to the frame before."""

    def steps(self, first: int) -> Generator[Step, None, None]:
        extent, prompts = self._measure(), self.work.below.by_frame
        start = max(first - _SIGHT, extent.start)
        coming, views = self.footage.frames(start, extent.stop), dict[int, _View]()
        for index in range(first, min(self.work.frames.stop, extent.stop)):
            while start < min(index + _SIGHT + 1, extent.stop):
                views[start], start = self._view(next(coming), self.so_far), start + 1
            witnesses = {}
            for id in self._with_rivals(views[index]):
                marked = [at for at in extent if any(active.given.id == id for active in prompts.get(at, ()))]
                nearest = [at for at in marked if at < index][-1:] + [at for at in marked if at > index][:1]
                places = sorted({index + by for by in _OFFSETS if index + by in extent}.union(nearest))
                views |= {
                    at: self._view(self.footage.frame(at), self.so_far) for at in places if at not in views
                }
                witnesses[id] = [
                    self._witness(id, views[index], views[at]) for at in places if views[at].shows(id)
                ]
            yield self._step(views[index], witnesses)
            views[index] = self._view(views[index].frame, self.so_far)
            views = {at: view for at, view in views.items() if at > index - _SIGHT or at in prompts}

    def _step(self, view: _View, witnesses: dict[int, list[Witness]]) -> Step:
        old = view.outlines
        new, taps = self.engine.mender.review(view.pyramid, old, witnesses, self.engine.workers)
        own = sparing_neighbours({id: new[id] for id in self.work.spans if id in new}, old)
        before = [old[id] for id in own]
        rivals = {
            id: with_freed_pixels(old[id], new[id], before, own.values()) for id in new if id not in own
        }
        return Step(self.work, view.frame, own | {id: one for id, one in rivals.items() if one}, taps)

    def _view(self, frame: Frame, outlines_on: Callable[[int], Outlines]) -> _View:
        outlines = outlines_on(frame.index)
        labels = Result(frame.index, frame.time, self.footage.shape, outlines).labels
        return _View(frame, Pyramid.of(frame.image), outlines, labels.astype(np.int32))

    def _measure(self) -> range:
        """Gives the frames that the footage has, of those that the pass may read."""
        wanted = frames_read_by(self.work)
        stop = wanted.start
        views = (self._view(frame, self.below) for frame in self.footage.frames(wanted.start, wanted.stop))
        for before, view in pairwise(views):
            stop = view.frame.index + 1
            for id in filter(before.shows, self._with_rivals(view)):
                motion = motion_between(view.pyramid, view.outlines[id], before.pyramid, before.outlines[id])
                self._motions |= {} if motion is None else {(id, view.frame.index): motion}
        return range(wanted.start, stop)

    def _witness(self, id: int, view: _View, other: _View) -> Witness:
        index, at, outline = view.frame.index, other.frame.index, other.outlines[id]
        way = [(id, step + 1) for step in range(min(index, at), max(index, at))]
        if all(step in self._motions for step in way):
            pose = reduce(np.matmul, (self._motions[step] for step in way))
            pose = pose if at < index else np.linalg.pinv(pose)
        else:
            pose = shift_between(view.outlines[id], outline)
        return Witness(other.pyramid, other.labels, id, pose, outline.prompted and not outline.guessed)

    def _with_rivals(self, view: _View) -> list[int]:
        """The pass's objects that show on the frame, and any others near them."""
        regions = {id: Region.of(one) for id, one in view.outlines.items() if one.area}
        boxes = {id: region.box(1, _NEAR * np.sqrt(region.area)) for id, region in regions.items()}
        own = [boxes[id] for id in self.work.spans if id in boxes]
        return [id for id, box in boxes.items() if any(map(box.overlaps, own))]
