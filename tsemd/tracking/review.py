"""A second look at the frames round a correction, with the prompts and the nearby frames as witnesses.

A pass decides each frame from the one before. Its mistakes come and go, so the frames on both sides
outvote them, and a prompt gives back the thin parts that it lost.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial, reduce
from itertools import groupby

import numpy as np

from tsemd.core.result import Outline, Result
from tsemd.core.threads import Workers, serial_blas
from tsemd.core.values import Pyramid
from tsemd.io.footage.source import Footage, Frame
from tsemd.stages.motion.camera import Affine
from tsemd.tracking.engine import Outlines
from tsemd.tracking.merging import yielded
from tsemd.tracking.witnesses import View, Witness, decided, region_of, tallied

REACH = 30  # Frames on each side of a prompt. It bounds the wait for a correction.
_OFFSETS = (-5, -2, -1, 1, 2, 5)  # Of the frames that are heard.
SIGHT = max(_OFFSETS)
_FURTHEST = 2 * REACH  # That a prompt is heard from.
_NEAR = 0.35  # Objects whose boxes are closer than this, in roots of the area, are rivals.


def within_reach(prompt: int, until: int | None) -> set[int]:
    """The frames to review between a prompt and the next, if there is one."""
    if until is None:
        return set(range(prompt + 1, prompt + REACH + 1))
    return {*range(prompt + 1, min(prompt + REACH + 1, until)), *range(max(until - REACH, prompt + 1), until)}


@dataclass(frozen=True)
class _Sight:
    frame: Frame
    pyramid: Pyramid
    outlines: Outlines

    @classmethod
    def of(cls, frame: Frame, outlines: Outlines) -> "_Sight":
        return cls(frame, Pyramid.of(frame.image), outlines)

    @cached_property
    def labels(self) -> np.ndarray:
        result = Result(self.frame.index, self.frame.time, self.pyramid.shape, self.outlines)
        return result.labels.astype(np.int16)

    def shows(self, id: int) -> bool:
        return id in self.outlines and bool((self.outlines[id].phi < 0).any())


@dataclass
class Review:
    """`due` holds each object's frames to review, and `prompts` those of its prompts."""

    footage: Footage
    start: int
    stop: int | None
    saved: Callable[[int], Outlines]
    due: Mapping[int, set[int]]
    prompts: Mapping[int, list[int]]
    workers: Workers
    _steps: dict[tuple[int, int], Affine] = field(default_factory=dict)
    """By object and frame, its motion back to the frame before."""

    def __iter__(self) -> Iterator[tuple[Frame, Outlines]]:
        """Each reviewed frame in order, with all its outlines as they now are."""
        frames = sorted(set().union(*self.due.values()))
        wanted = sorted({at + by for at in frames for by in range(-SIGHT, SIGHT + 1)})
        for _, group in groupby(enumerate(wanted), lambda pair: pair[1] - pair[0]):
            run = [at for _, at in group if at >= self.start and (self.stop is None or at < self.stop)]
            if run:
                yield from self._over(run[0], run[-1] + 1)

    def _over(self, start: int, stop: int) -> Iterator[tuple[Frame, Outlines]]:
        """Motion is measured well ahead, to lay the next prompt over each frame. Few frames are held."""
        measuring, measured = self._measuring(start, stop), range(start, start)
        coming, sights = self._sights(start, stop), dict[int, _Sight]()
        for index in range(start, stop):
            while measured.stop <= index + _FURTHEST and next(measuring, None):
                measured = range(start, measured.stop + 1)
            if index not in measured:  # The footage has ended.
                return
            while min(index + SIGHT, measured[-1]) not in sights:
                sight = next(coming)
                sights[sight.frame.index] = sight
            reviewed = [id for id, due in self.due.items() if index in due]
            heard = {id: self._heard(id, index, measured) for id in _with_rivals(reviewed, sights[index])}
            kept = {*range(index - SIGHT, index + SIGHT + 1)}.union(*heard.values())
            sights = {
                at: sights.get(at) or _Sight.of(self.footage.frame(at), self.saved(at))
                for at in kept
                if at in measured
            }
            if heard:
                outlines = self._outlines(index, reviewed, heard, sights)
                sights[index] = replace(sights[index], outlines=outlines)
                yield sights[index].frame, outlines

    def _sights(self, start: int, stop: int) -> Iterator[_Sight]:
        return (_Sight.of(frame, self.saved(frame.index)) for frame in self.footage.frames(start, stop))

    def _heard(self, id: int, index: int, measured: range) -> set[int]:
        """The nearby frames, and the nearest prompt on each side."""
        prompts = [at for at in self.prompts.get(id, ()) if at in measured and at >= index - _FURTHEST]
        either_side = [at for at in prompts if at < index][-1:] + [at for at in prompts if at > index][:1]
        return {index + by for by in _OFFSETS if index + by in measured}.union(either_side)

    def _measuring(self, start: int, stop: int) -> Iterator[_Sight]:
        before = None
        for sight in self._sights(start, stop):
            if before:
                ids = [id for id in _with_rivals(list(self.due), sight) if before.shows(id)]
                with serial_blas:
                    list(self.workers(partial(self._measure, sight, before), ids))
            yield (before := sight)

    def _measure(self, sight: _Sight, before: _Sight, id: int) -> None:
        if view := View.of(sight.pyramid, sight.outlines[id]):
            rough = view.fitted(before.pyramid, _shift(sight.outlines[id], before.outlines[id]))
            self._steps[id, sight.frame.index] = view.fitted(before.pyramid, rough)

    def _witness(self, id: int, sight: _Sight, other: _Sight) -> Witness:
        index, at = sight.frame.index, other.frame.index
        way = [(id, step + 1) for step in range(min(index, at), max(index, at))]
        if all(step in self._steps for step in way):
            pose = reduce(np.matmul, (self._steps[step] for step in way))
            pose = pose if at < index else np.linalg.pinv(pose)
        else:
            pose = _shift(sight.outlines[id], other.outlines[id])
        outline = other.outlines[id]
        return Witness(other.pyramid, other.labels, pose, outline.prompted and not outline.guessed)

    @serial_blas
    def _outlines(
        self, index: int, reviewed: list[int], heard: dict[int, set[int]], sights: dict[int, _Sight]
    ) -> Outlines:
        sight, old, votes = sights[index], sights[index].outlines, {}
        for id, frames in heard.items():
            witnesses = [
                self._witness(id, sight, sights[at]) for at in sorted(frames) if sights[at].shows(id)
            ]
            if witnesses and not old[id].prompted and (view := View.of(sight.pyramid, old[id])):
                said = list(self.workers(partial(view.hear, id), witnesses))
                votes[id] = tallied(old[id], said, sight.pyramid.shape)
        new = {
            id: decided(old[id], votes[id], [votes[one] for one in votes if one != id], sight.pyramid)
            for id in votes
        }
        changed = {id: new[id] for id in reviewed if id in new}
        return {id: changed.get(id) or yielded(old[id], new.get(id), old, changed) for id in old}


def _with_rivals(ids: list[int], sight: _Sight) -> list[int]:
    """Those of them that show on the frame, and any others near them."""
    regions = {id: region_of(one) for id, one in sight.outlines.items() if sight.shows(id)}
    boxes = {id: region.box(1, _NEAR * np.sqrt(region.area)) for id, region in regions.items()}
    return [id for id, box in boxes.items() if any(box.overlaps(boxes[own]) for own in ids if own in boxes)]


def _shift(outline: Outline, to: Outline) -> Affine:
    here, there = (
        np.argwhere(one.phi < 0).mean(axis=0) + np.array([one.top, one.left]) for one in (outline, to)
    )
    pose = np.eye(3)
    pose[:2, 2] = (there - here)[::-1]
    return pose
