"""What a journal comes to: the prompts, and a stack of passes, swaps and erasures from oldest to newest."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from operator import itemgetter
from typing import Any, Literal

from tsemd.core.classes import ClassList
from tsemd.core.courses import Course
from tsemd.core.limits import label_type
from tsemd.core.result import ImportedBox
from tsemd.core.scale import Scale
from tsemd.prompts.prompt_mask import PromptMask
from tsemd.stages.finding.scene import Scene

ENDLESS = 2**62


@dataclass(frozen=True, eq=False)
class Pass:
    """Work that makes one layer. It reads only what is `below` it, so it may be run at any time."""

    key: int
    kind: Literal["start", "correct", "review", "draw", "stored"]
    spans: Mapping[int, range]
    """By object, the frames that it may give an outline."""
    rank: int
    """Where layers overlap, the higher rank has the pixel."""
    below: "Revision" = field(repr=False)
    prompts: tuple[PromptMask, ...] = ()
    backward: bool = False
    causal: bool = False
    least: int = 0
    """It may not stop at an agreement until it is this many frames from its prompt."""

    @cached_property
    def frames(self) -> range:
        return range(min(s.start for s in self.spans.values()), max(s.stop for s in self.spans.values()))

    @cached_property
    def origin(self) -> int:
        """The frame that it begins on."""
        end = self.frames.stop - 1 if self.backward else self.frames.start
        return (max if self.backward else min)((one.frame for one in self.prompts), default=end)


@dataclass(frozen=True, eq=False)
class Swap:
    ids: tuple[int, int]
    frames: range


@dataclass(frozen=True, eq=False)
class Erasure:
    id: int
    frames: range


@dataclass(frozen=True, eq=False)
class Cutoff:
    """An unfinished pass that later ones stand in for, on these frames."""

    key: int
    frames: range


Operation = Pass | Swap | Erasure | Cutoff
Effect = tuple[int, int]
"""A place in the stack, and the id that the object had there."""


@dataclass(frozen=True)
class ActivePrompt:
    """A prompt that is in force."""

    given: PromptMask
    moment: int
    """Prompts that were given together have the same."""
    since: int
    """The height of the stack when the object was first prompted on this frame."""
    due: bool = True
    """Whether its passes are yet to be planned."""
    effects: tuple[Effect, ...] = ()
    starts: bool = False
    ends: bool = False
    thorough: bool = False
    """Whether its passes must go all the way, since there are gaps in what they would agree with."""


@dataclass(frozen=True, eq=False)
class Revision:
    frames: range = range(ENDLESS)
    names: Mapping[int, str] = field(default_factory=dict)
    categories: Mapping[int, str] = field(default_factory=dict)
    scale: Scale | None = None
    fps: float | None = None
    """The true rate, if it was given after the project began."""
    class_list: ClassList = field(default_factory=ClassList)
    boxes: tuple[ImportedBox, ...] = ()
    courses: Mapping[int, Course] = field(default_factory=dict)
    """Of the objects that were linked over the whole clip, whose outlines are drawn along them."""
    undrawn: frozenset[int] = frozenset()
    """Those of them whose passes are yet to be planned."""
    scene: Scene | None = None
    """In which the latest animals were found."""
    removals: Mapping[int, int] = field(default_factory=dict)
    """How often each id's object has been removed, which tells one object from a later one with its id."""
    prompts: Mapping[tuple[int, int], ActivePrompt] = field(default_factory=dict)
    """By id and frame."""
    operations: tuple[Operation, ...] = ()
    withdrawn: frozenset[Effect] = frozenset()
    """What came of prompts that have been removed."""
    started: frozenset[int] = frozenset()
    """The objects that have a track, on which a further prompt is a correction."""
    afresh: frozenset[int] = frozenset()
    """Those of them that are to be tracked again from their first prompt. Their masks stay until then."""
    moment: int = 0
    focus: int = 0
    """The frame of the last edit."""
    graphs: Mapping[str, dict[str, Any]] = field(default_factory=dict)
    """The `pipeline` and the `segmenter`, if they were chosen after the project began."""

    def frames_of(self, id: int) -> list[int]:
        return list(self._by_id.get(id, ()))

    @cached_property
    def _by_id(self) -> dict[int, list[int]]:
        return {id: [frame for _, frame in own] for id, own in groupby(sorted(self.prompts), itemgetter(0))}

    @property
    def due(self) -> list[ActivePrompt]:
        """In order of frame. Those in another part of the clip wait until the user goes back to it."""
        found = (one for one in self.prompts.values() if one.due and one.given.frame in self.frames)
        return sorted(found, key=lambda one: (one.given.frame, one.given.id))

    @property
    def needs_planning(self) -> bool:
        return bool(self.undrawn or self.due)

    @property
    def animals(self) -> set[int]:
        """The objects that were found before a fixed camera, and need no tracker."""
        return {id for id, one in self.courses.items() if one.is_animal}

    @cached_property
    def highest_id(self) -> int:
        return max(self.names, default=0)

    @cached_property
    def by_frame(self) -> dict[int, list[ActivePrompt]]:
        found = defaultdict(list)
        for active in self.prompts.values():
            found[active.given.frame].append(active)
        return dict(found)

    @cached_property
    def in_force(self) -> list[tuple[Operation, frozenset[int]]]:
        """The stack, each with the ids for which it has been withdrawn."""
        muted = defaultdict(set)
        for place, id in self.withdrawn:
            muted[place].add(id)
        return [
            (one, frozenset(muted[place]))
            for place, one in enumerate(self.operations)
            if not muted[place] or (isinstance(one, Pass) and one.spans.keys() - muted[place])
        ]

    @cached_property
    def wanted(self) -> dict[Pass, range]:
        """Each pass, with the frames on which something of it may still show."""
        stops: dict[int, int] = defaultdict(lambda: ENDLESS)
        cutoffs: dict[int, int] = defaultdict(lambda: ENDLESS)
        found = {}
        for one, muted in reversed(self.in_force):
            if isinstance(one, Erasure):
                stops[one.id] = min(stops[one.id], one.frames.start)
            elif isinstance(one, Swap):
                stops.update(dict.fromkeys(one.ids, max(stops[id] for id in one.ids)))
            elif isinstance(one, Cutoff):
                cutoffs[one.key] = min(cutoffs[one.key], one.frames.start)
            else:
                stop = min(max(stops[id] for id in one.spans.keys() - muted), cutoffs[one.key])
                found[one] = overlap(one.frames, range(stop))
        return found

    def prompted_differently(self, other: "Revision") -> list[int]:
        places = {*self.prompts, *other.prompts}
        return sorted({at for id, at in places if _look(self, id, at) != _look(other, id, at)})

    def differences(
        self, other: "Revision", has_begun: Callable[[Pass], bool] = lambda _: True
    ) -> list[range]:
        """The frames that may look different in the two. A pass that has not begun shows nothing."""
        operations = set(self.in_force) ^ set(other.in_force)
        return [
            *(one.frames for one, _ in operations if not isinstance(one, Pass) or has_begun(one)),
            *[range(ENDLESS)] * (label_type([self.highest_id]) != label_type([other.highest_id])),
            *(range(at, at + 1) for at in self.prompted_differently(other)),
        ]


def _look(revision: Revision, id: int, frame: int) -> tuple[PromptMask, int] | None:
    return (active.given, active.moment) if (active := revision.prompts.get((id, frame))) else None


def overlap(first: range, second: range) -> range:
    return range(max(first.start, second.start), min(first.stop, second.stop))
