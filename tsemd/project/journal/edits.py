"""All that a user can do. Each edit is stored as JSON, and turns one revision into the next."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from tsemd.core.classes import ClassList
from tsemd.core.courses import Course, exchanged
from tsemd.core.result import ImportedBox
from tsemd.core.scale import Scale
from tsemd.project.journal.revision import ENDLESS, ActivePrompt, Cutoff, Erasure, Pass, Revision, Swap
from tsemd.project.schedule.planning import Ways, planned
from tsemd.prompts.prompt_mask import PromptMask
from tsemd.stages.finding.scene import Scene


class _Edit(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Prompted(_Edit):
    edit: Literal["prompt"] = "prompt"
    given: PromptMask
    together: bool = False
    """With the prompt before it."""

    def apply(self, old: Revision) -> Revision:
        return with_prompts(old, [self])


def with_prompts(old: Revision, edits: Iterable[Prompted]) -> Revision:
    """All at once, since an import has thousands, and each would copy those before it."""
    prompts, names, moment, focus = dict(old.prompts), dict(old.names), old.moment, old.focus
    for edit in edits:
        given, moment, focus = edit.given, moment + (not edit.together), edit.given.frame
        active = ActivePrompt(given, moment, len(old.operations), due=not given.alone)
        if former := prompts.get((given.id, given.frame)):
            active = replace(former, given=given, moment=moment, due=active.due or former.due, ends=False)
        prompts[given.id, given.frame] = active
        names.setdefault(given.id, f"object {given.id}")
    return replace(old, prompts=prompts, names=names, moment=moment, focus=focus)


class Imported(_Edit):
    """What another tool's annotations say besides their prompts."""

    edit: Literal["import"] = "import"
    boxes: list[ImportedBox]
    class_list: ClassList

    def apply(self, old: Revision) -> Revision:
        boxes = tuple(dict.fromkeys((*old.boxes, *self.boxes)))
        return replace(old, boxes=boxes, class_list=old.class_list.joined(self.class_list))


class Guided(_Edit):
    """Objects whose courses are known, from boxes or from blobs. Their outlines are yet to be drawn."""

    edit: Literal["guide"] = "guide"
    courses: dict[int, Course]
    scene: Scene | None = None

    def apply(self, old: Revision) -> Revision:
        categories = {id: one.category for id, one in self.courses.items() if one.category}
        return replace(
            old,
            names={id: f"object {id}" for id in self.courses} | dict(old.names),
            categories=categories | dict(old.categories),
            courses={**old.courses, **self.courses},
            undrawn=old.undrawn.union(self.courses),
            started=old.started.union(self.courses),
            scene=self.scene or old.scene,
        )


class Named(_Edit):
    edit: Literal["name"] = "name"
    id: int
    name: str

    def apply(self, old: Revision) -> Revision:
        return replace(old, names={**old.names, self.id: self.name})


class Classed(_Edit):
    edit: Literal["class"] = "class"
    id: int
    category: str | None

    def apply(self, old: Revision) -> Revision:
        others = {id: name for id, name in old.categories.items() if id != self.id}
        return replace(old, categories=others | ({self.id: self.category} if self.category else {}))


class Scaled(_Edit):
    edit: Literal["scale"] = "scale"
    scale: Scale | None

    def apply(self, old: Revision) -> Revision:
        return replace(old, scale=self.scale)


class Timed(_Edit):
    edit: Literal["fps"] = "fps"
    fps: float

    def apply(self, old: Revision) -> Revision:
        return replace(old, fps=self.fps)


class Removed(_Edit):
    edit: Literal["remove"] = "remove"
    id: int
    frame: int | None

    def apply(self, old: Revision) -> Revision:
        """What was tracked from a prompt goes with it, and so does all that was weighed against that."""
        others = {place: active for place, active in old.prompts.items() if place[0] != self.id}
        if self.frame is None:
            names = {id: name for id, name in old.names.items() if id != self.id}
            boxes = tuple(one for one in old.boxes if one.id != self.id)
            removals = {**old.removals, self.id: old.removals.get(self.id, 0) + 1}
            new = Classed(id=self.id, category=None).apply(self._erased(old))
            courses = {id: one for id, one in old.courses.items() if id != self.id}
            new = replace(new, courses=courses, undrawn=old.undrawn - {self.id})
            return replace(new, prompts=others, names=names, boxes=boxes, removals=removals)
        own = {place: active for place, active in old.prompts.items() if place[0] == self.id}
        gone = own.pop((self.id, self.frame))
        if gone.starts:
            own = {
                place: replace(active, due=not active.given.alone, starts=False)
                for place, active in own.items()
            }
            return replace(self._erased(old), prompts=others | own, focus=self.frame)
        withdrawn = set(gone.effects)
        for place, active in own.items():
            late = {(at, id) for at, id in active.effects if at >= gone.since}
            if late and not active.ends:
                withdrawn |= late
                own[place] = replace(active, due=True)
        return replace(old, prompts=others | own, withdrawn=old.withdrawn | withdrawn, focus=self.frame)

    def _erased(self, old: Revision) -> Revision:
        if self.id not in old.started:
            return old
        operations = (*old.operations, Erasure(self.id, range(ENDLESS)))
        return replace(
            old, operations=operations, started=old.started - {self.id}, afresh=old.afresh - {self.id}
        )


class Swapped(_Edit):
    edit: Literal["swap"] = "swap"
    ids: tuple[int, int]
    start: int
    stop: int | None

    def apply(self, old: Revision) -> Revision:
        swap = Swap(self.ids, range(self.start, ENDLESS if self.stop is None else self.stop))
        other, prompts = dict(zip(self.ids, self.ids[::-1], strict=True)), {}
        for (id, frame), active in old.prompts.items():
            if id in other and frame in swap.frames:
                active = replace(active, given=replace(active.given, id=other[id]))
            prompts[active.given.id, frame] = active
        operations, started = (*old.operations, swap), old.started.union(self.ids)
        boxes = tuple(
            one._replace(id=other[one.id]) if one.id in other and one.frame in swap.frames else one
            for one in old.boxes
        )
        courses = dict(old.courses)
        if other.keys() <= courses.keys():
            courses |= zip(
                self.ids, exchanged(courses[self.ids[0]], courses[self.ids[1]], swap.frames), strict=True
            )
        new = replace(old, boxes=boxes, courses=courses)
        return replace(new, prompts=prompts, operations=operations, started=started, focus=self.start)


class Ended(_Edit):
    edit: Literal["end"] = "end"
    id: int
    frame: int

    def apply(self, old: Revision) -> Revision:
        """It stays among the prompts, where it bounds later passes and can be removed."""
        place, given = len(old.operations), PromptMask(self.id, self.frame, None, alone=True)
        prompts = {
            key: active for key, active in old.prompts.items() if key[0] != self.id or key[1] < self.frame
        }
        prompts[self.id, self.frame] = ActivePrompt(
            given, old.moment, place, False, ((place, self.id),), ends=True
        )
        operations = (*old.operations, Erasure(self.id, range(self.frame, ENDLESS)))
        return replace(old, prompts=prompts, operations=operations, focus=self.frame)


class Ranged(_Edit):
    edit: Literal["frames"] = "frames"
    start: int
    stop: int | None

    def apply(self, old: Revision) -> Revision:
        """Passes go on by themselves. A stored layer cannot, so the prompts at its ends are tracked again."""
        frames, prompts = range(self.start, ENDLESS if self.stop is None else self.stop), dict(old.prompts)
        for id in (
            old.started
            if any(isinstance(one, Pass) and one.kind == "stored" for one in old.operations)
            else ()
        ):
            places = [(id, at) for at in old.frames_of(id) if not prompts[id, at].given.alone]
            for place in places[:1] * (frames.start < old.frames.start) + places[-1:] * (
                frames.stop > old.frames.stop
            ):
                prompts[place] = replace(prompts[place], due=True, thorough=True)
        return replace(old, frames=frames, prompts=prompts)


class Chosen(_Edit):
    """Another tracker or segmenter."""

    edit: Literal["choose"] = "choose"
    graphs: dict[str, dict[str, Any]]
    afresh: bool = False
    """Whether all masks go at once. Only journals of 0.3.0 have this."""

    def apply(self, old: Revision) -> Revision:
        new = replace(old, graphs={**old.graphs, **self.graphs})
        if not self.afresh:
            return new
        operations = (*old.operations, *(Erasure(id, range(ENDLESS)) for id in sorted(old.started)))
        prompts = {
            place: active
            if active.ends
            else ActivePrompt(active.given, active.moment, len(operations), due=not active.given.alone)
            for place, active in old.prompts.items()
        }
        return replace(new, operations=operations, prompts=prompts, started=frozenset())


class Restarted(_Edit):
    """These objects are to be tracked afresh from their prompts. Their masks stay until new ones come."""

    edit: Literal["restart"] = "restart"
    ids: list[int]
    stopped: dict[int, int] = {}
    """By key, the unfinished passes that are given up, and the frame from which they count no more."""

    def apply(self, old: Revision) -> Revision:
        prompts = {
            place: replace(active, due=True) if place[0] in self.ids and not active.given.alone else active
            for place, active in old.prompts.items()
        }
        cutoffs = (Cutoff(key, range(stop, ENDLESS)) for key, stop in self.stopped.items())
        guided = old.courses.keys() & self.ids
        afresh = old.afresh | (old.started.intersection(self.ids) - guided)
        new = replace(old, afresh=afresh, undrawn=old.undrawn | guided)
        return replace(new, prompts=prompts, operations=(*old.operations, *cutoffs))


class Tracked(_Edit):
    """Tracking was asked for. The prompts since the last time are one round, and are planned together."""

    edit: Literal["track"] = "track"
    key: int
    """Its passes are numbered from here."""
    ways: Ways
    reached: dict[int, int] = {}
    """By key, how far each unfinished pass had been let run, where a new prompt stands in for it."""
    reviews_hiding: bool = True
    """Whether the frames round an empty prompt are reviewed, as they are in journals of 0.3.0."""

    def apply(self, old: Revision) -> Revision:
        return planned(old, self.key, self.ways, self.reached, self.reviews_hiding)


class Adopted(_Edit):
    """The prompts so far were tracked elsewhere, and what came of them is the layer `key`."""

    edit: Literal["adopt"] = "adopt"
    key: int = 0
    unfinished: list[tuple[int, int]]
    """Prompts, by id and frame, whose frames were not all tracked."""

    def apply(self, old: Revision) -> Revision:
        prompts = {
            place: replace(
                active, due=place in self.unfinished, thorough=place in self.unfinished, starts=True
            )
            for place, active in old.prompts.items()
        }
        stored = Pass(self.key, "stored", dict.fromkeys(old.names, range(ENDLESS)), 0, old)
        started = frozenset(id for id, _ in prompts)
        return replace(old, prompts=prompts, operations=(stored,) * bool(old.names), started=started)


Edit = (
    Prompted
    | Imported
    | Guided
    | Named
    | Classed
    | Scaled
    | Timed
    | Removed
    | Swapped
    | Ended
    | Ranged
    | Chosen
    | Restarted
    | Tracked
    | Adopted
)
