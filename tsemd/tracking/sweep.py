"""Tracking some objects over frames that already have outlines: backward from a correction, or again."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from tsemd.core.result import Outline, is_silent
from tsemd.graph.plan import Carries
from tsemd.io.footage.source import Frame
from tsemd.io.prompts.marks import Mark
from tsemd.tracking.engine import Engine, Outlines, Prepared, Reference, State
from tsemd.tracking.merging import agreement, merged, on_patch, yielded

# A backward pass that agrees this well for so many frames is past the mistake.
_AGREED, _LONG_ENOUGH = 0.9, 30
_NEAR, _APART = 1.0, 2.0  # Gaps, in square roots of the area, at which a neighbour joins and leaves.
_SCRAP = 0.15  # With less of an outline's area, another may be a mere part of it.
_VANISHING = 0.95  # An object that keeps less of its area from one frame to the next is going out of view.

Example = tuple[np.ndarray, Outline]


@dataclass
class Task:
    """One object's way from its prompt on frame `origin`, up to but not including `until`."""

    id: int
    origin: int
    until: int | None
    at: int
    """The last frame done. Going on starts from the outline there."""
    mends: bool = False
    """Whether the outlines on the way came from an earlier prompt, and so are a second opinion."""
    guessed: bool = False
    """Whether its prompt's mask was made from a box or clicks."""
    area: int = 0
    """Of its prompt's mask."""
    reviews: bool = False
    """Whether the way has been tracked, and is only to be looked at again."""
    agreed: int = 0
    done: bool = False

    @property
    def backward(self) -> bool:
        return self.until is not None and self.until < self.origin


@dataclass
class Sweep:
    """Tasks that go one way, done together. Neighbours are tracked alongside, so that they can compete."""

    engine: Engine
    tasks: list[Task]
    saved: Callable[[int], Outlines]
    taught: Callable[[Task], Carries | None]
    """What the object's other prompts have taught."""
    marks: Callable[[int], Mapping[int, Mark]] = lambda index: {}
    """Prompts that `saved` lacks."""
    reference: Reference | None = None
    _state: State = field(default_factory=State)
    _unseen: set[int] = field(default_factory=set)
    """Objects whose old outline on the frame before was empty."""

    def step(self, frame: Frame, prepared: Prepared) -> Outlines:
        """All outlines of the frame, as they now are."""
        old, index = self.saved(frame.index), frame.index
        starting = {task.id: task for task in self.tasks if task.at == index and not task.done}
        going = {
            task.id: task for task in self.tasks if abs(task.at - index) == 1 and self._has_begun(task, index)
        }
        marks = dict(self.marks(index)) | {id: as_mark(old[id], prepared) for id in starting if id in old}
        marks = {id: mark for id, mark in marks.items() if id in starting}
        near = self._neighbours(old, {*starting, *going})
        marks |= {
            id: as_mark(old[id], prepared) for id in near if id not in self._state.objects or old[id].prompted
        }
        regained = set() if near else {id for id in going if self._is_regained(going[id], old.get(id))}
        marks |= {id: as_mark(old[id], prepared) for id in regained}
        self._unseen = {id for id in going if id in old and not (old[id].phi < 0).any()}
        wanted = {*going, *near} - set(starting)
        state = replace(
            self._state,
            objects={id: one for id, one in self._state.objects.items() if id in wanted or is_silent(id)},
        )
        tracked = self.engine.step(state if wanted & set(state.objects) else State(), prepared, {})
        before = state.objects | {id: one for id, task in starting.items() if (one := self.taught(task))}
        marks = {id: mark for id, mark in marks.items() if not mark.hidden or id in before}
        self._state, new = self.engine.prompt(State(objects=before), tracked, prepared, marks, self.reference)
        changed = {
            id: old[id] if id in regained else self._decided(task, index, old.get(id), new[id])
            for id, task in going.items()
            if id in new
        }
        for task in [*going.values(), *starting.values()]:
            task.at = index
            if index == task.origin and (prompt := old.get(task.id)):
                task.guessed, task.area = prompt.guessed, int(np.count_nonzero(prompt.phi < 0))
            task.done |= task.id not in self._state.objects or (
                task.until is not None and abs(task.until - index) <= 1
            )
        others = {id: yielded(old[id], new.get(id), old, changed) for id in old if id not in changed}
        return others | changed

    def is_under_way(self) -> bool:
        return any(not task.done and task.id in self._state.objects for task in self.tasks)

    def _has_begun(self, task: Task, index: int) -> bool:
        return not task.done and task.id in self._state.objects and (index < task.at) == task.backward

    def _is_regained(self, task: Task, old: Outline | None) -> bool:
        """Whether the old run finds the whole object again here, while this pass knows only a scrap of it.

        A prompt on the little that shows from behind an occluder sets the object's size and look, so its
        pass would take the rest for background. It goes on from the old outline instead.
        """
        if task.id not in self._unseen or old is None or not task.area:
            return False
        latest = self.saved(task.at).get(task.id, old)
        known, found = (int(np.count_nonzero(one.phi < 0)) for one in (latest, old))
        return max(task.area, known) < _SCRAP * found

    def _decided(self, task: Task, index: int, old: Outline | None, new: Outline) -> Outline:
        if not (task.mends and old and task.until is not None):
            return new
        task.agreed = task.agreed + 1 if agreement(old, new) > _AGREED else 0
        task.done = task.agreed >= _LONG_ENOUGH
        return merged(old, new, index - task.until, task.origin - index, task.guessed, task.area)

    def _neighbours(self, outlines: Outlines, own: set[int]) -> set[int]:
        def gap(a: Outline, b: Outline) -> float:
            rows = max(a.top - b.patch[0].stop, b.top - a.patch[0].stop)
            columns = max(a.left - b.patch[1].stop, b.left - a.patch[1].stop)
            return max(rows, columns) / np.sqrt(
                (np.count_nonzero(a.phi < 0) + np.count_nonzero(b.phi < 0)) / 2
            )

        shown = {id: one for id, one in outlines.items() if (one.phi < 0).any()}
        if hidden := own - set(shown):  # It may come out from behind any of them.
            return (
                (set(shown) | (set(self._state.objects) & set(outlines))) - own
                if hidden & set(outlines)
                else set(shown) - own
            )
        return {
            id
            for id in set(shown) - own
            if min((gap(shown[id], shown[other]) for other in own), default=_APART)
            < (_APART if id in self._state.objects else _NEAR)
        }


def as_mark(outline: Outline, frame: Prepared) -> Mark:
    mask = on_patch(outline, 0, 0, frame.image.shape[:2])
    return Mark(
        None,
        lambda: mask,
        "the saved mask",
        hidden=not mask.any(),
        inexact=outline.guessed or not outline.prompted,
    )


def taught_by(
    engine: Engine, id: int, lessons: Iterator[Example], latest: Example | None = None
) -> Carries | None:
    """An object's carries after it has been shown each picture with its outline.

    The largest comes last, so that the shape that it remembers is the one with least hidden. After it come
    those where it is wholly hidden, which can teach only a model that exists, and then the `latest` view.
    """
    state = State()
    ordered = sorted(lessons, key=lambda lesson: np.count_nonzero(lesson[1].phi < 0) or np.inf)
    for image, outline in [*ordered, latest] if latest else ordered:
        prepared = engine.prepare(image, None)
        if not (mark := as_mark(outline, prepared)).hidden or state.objects:
            state, _ = engine.prompt(state, (state, {}), prepared, {id: mark})
    return state.objects.get(id)


def lessons_for(frames: list[int], task: Task, most: int = 4) -> list[int]:
    """The other prompts that are worth learning from: the nearest ones."""
    return sorted(set(frames) - {task.at}, key=lambda frame: (abs(frame - task.at), frame))[:most]


def last_in_view(task: Task, area: Callable[[int], int]) -> int:
    """The task's last frame before its object began to go out of view, or `at` if it has not."""
    index, step = task.at, 1 if task.backward else -1
    while index != task.origin and area(index) <= _VANISHING * area(index + step):
        index += step
    return index
