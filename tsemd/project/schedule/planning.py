"""The passes that a round of prompts calls for. This is a pure function: it never looks at any outline."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Any

from tsemd.project.journal.revision import ENDLESS, ActivePrompt, Cutoff, Operation, Pass, Revision, overlap

REACH = 30  # Frames that are reviewed on each side of an exact prompt.
GUESSED_REACH = 4  # Clicks and boxes have no fine detail to give back, so a review gains far less.
OVERLAP = 100  # Frames past a correction that an unfinished pass still runs for, to be weighed against.


@dataclass(frozen=True)
class Ways:
    backward: bool = False
    """Also track each object back from its first prompt."""
    causal: bool = False
    """Let no frame's result depend on a later correction."""


def planned(
    revision: Revision, key: int, ways: Ways, reached: Mapping[int, int], reviews_hiding: bool
) -> Revision:
    """New objects are drawn or tracked. Then corrections go forward, go backward, and are reviewed."""
    due, first, going_on = revision.due, dict[int, ActivePrompt](), revision.started - revision.afresh
    for active in due:
        if active.given.shows and active.given.id not in going_on:
            first.setdefault(active.given.id, active)

    def is_starting(active: ActivePrompt) -> bool:
        start = first.get(active.given.id)
        return active is start or bool(start and ways.causal and active.given.frame > start.given.frame)

    started = revision.started.union(first)
    plan = _Plan(replace(revision, started=started, afresh=frozenset(), undrawn=frozenset()), key, ways)
    plan.draw(revision.undrawn)
    corrections = [active for active in due if active.given.id in started and not is_starting(active)]
    plan.start(list(first.values()), list(filter(is_starting, due)), corrections)
    plan.cut_off(reached)
    for backward in (False, True):
        plan.correct(corrections, backward)
    plan.review([] if ways.causal else [one for one in corrections if one.given.shows or reviews_hiding])
    return plan.result()


def superseded(revision: Revision, older: Pass) -> list[ActivePrompt]:
    """The new prompts that stand in for the rest of a forward pass, if each of its objects has one."""
    last = [revision.prompts[id, frames[-1]] for id in older.spans if (frames := revision.frames_of(id))]
    is_all = len(last) == len(older.spans) and all(
        one.due and one.given.frame >= older.origin for one in last
    )
    return last if is_all and not older.backward and older.kind in ("start", "correct") else []


class _Plan:
    def __init__(self, revision: Revision, key: int, ways: Ways) -> None:
        self._revision, self._key, self._ways = revision, key, ways
        self._operations, self._prompts = list(revision.operations), dict(revision.prompts)
        self._least: dict[tuple[int, int], int] = defaultdict(int)
        self._frames: dict[int, list[int]] = defaultdict(list)
        for id, frame in sorted(revision.prompts):
            self._frames[id].append(frame)

    def result(self) -> Revision:
        prompts = {
            place: replace(active, due=False, thorough=False) if place[1] in self._revision.frames else active
            for place, active in self._prompts.items()
        }
        return replace(self._revision, operations=tuple(self._operations), prompts=prompts)

    def draw(self, ids: Collection[int]) -> None:
        """One pass for all their courses, and one for the frames just before those, however many they are."""
        courses = {id: self._revision.courses[id] for id in sorted(ids)}
        ends = {one.given.id: one.given.frame for one in self._prompts.values() if one.ends}
        onward = {
            id: range(one.start, min(one.stop or ENDLESS, ends.get(id, ENDLESS)))
            for id, one in courses.items()
        }
        back = {id: range(one.start) for id, one in courses.items() if self._ways.backward and not one.begins}
        rank = len(self._operations)
        for spans, backward in ((onward, False), (back, True)):
            below, spans = replace(self._so_far(), prompts={}), {id: one for id, one in spans.items() if one}
            self._add([], kind="draw", spans=spans, below=below, backward=backward, rank=rank)

    def start(
        self, first: list[ActivePrompt], starting: list[ActivePrompt], corrections: list[ActivePrompt]
    ) -> None:
        """These passes know nothing of the corrections, just as if those had been given later.

        The pass back sees what the pass forward has found, so that it takes no other object.
        """
        hidden = set(map(_place, corrections))
        below = replace(self._revision, prompts={k: v for k, v in self._prompts.items() if k not in hidden})
        ends = [active.given for active in self._prompts.values() if active.ends]
        onward = {
            id: range(frame, min((e.frame for e in ends if e.id == id and e.frame > frame), default=ENDLESS))
            for id, frame in map(_place, first)
        }
        back = {id: range(frame) for id, frame in map(_place, first) if self._ways.backward}
        rank = len(self._operations)
        for spans, prompts, backward in ((onward, starting, False), (back, first, True)):
            given, below = (
                tuple(active.given for active in prompts),
                replace(below, operations=tuple(self._operations)),
            )
            self._add([], kind="start", spans=spans, below=below, prompts=given, backward=backward, rank=rank)
        for active in starting:
            self._prompts[_place(active)] = replace(active, starts=True)

    def cut_off(self, reached: Mapping[int, int]) -> None:
        for older in (one for one in self._revision.wanted if one.key in reached):
            if prompts := superseded(self._revision, older):
                stop = max(reached[older.key], *(active.given.frame + OVERLAP for active in prompts))
                self._push(Cutoff(older.key, range(stop, ENDLESS)), prompts)
                for active in prompts:
                    self._least[_place(active)] = max(self._least[_place(active)], stop - active.given.frame)

    def correct(self, corrections: list[ActivePrompt], backward: bool) -> None:
        below = self._so_far()
        for _, group in groupby(corrections, lambda active: active.given.frame):
            spans = {active: span for active in group if (span := self._way(active, backward))}
            self._add(
                spans,
                kind="correct",
                spans={active.given.id: span for active, span in spans.items()},
                below=below,
                prompts=tuple(active.given for active in spans),
                backward=backward,
                least=max((self._least_of(active, backward) for active in spans), default=0),
            )

    def review(self, corrections: list[ActivePrompt]) -> None:
        below, causes = self._so_far(), defaultdict(list)
        for active in corrections:
            for span in self._near_prompts(active):
                if span := overlap(span, self._revision.frames):
                    causes[span].append(active)
        for span, prompts in causes.items():
            spans = {active.given.id: span for active in prompts}
            self._add(prompts, kind="review", spans=spans, below=below)

    def _least_of(self, active: ActivePrompt, backward: bool) -> int:
        return ENDLESS if active.thorough else 0 if backward else self._least[_place(active)]

    def _either_side(self, active: ActivePrompt) -> tuple[ActivePrompt | None, ActivePrompt | None]:
        id, frame = _place(active)
        frames = [-1, *self._frames[id], -1]
        at = frames.index(frame)
        return self._prompts.get((id, frames[at - 1])), self._prompts.get((id, frames[at + 1]))

    def _way(self, active: ActivePrompt, backward: bool) -> range:
        """As far as the object's next prompt."""
        frame, (earlier, later) = active.given.frame, self._either_side(active)
        if not backward:
            return range(frame + (not active.given.pending), later.given.frame if later else ENDLESS)
        if earlier is None:
            return range(frame if self._ways.backward else 0)
        return range(0) if self._ways.causal or earlier.ends else range(earlier.given.frame + 1, frame)

    def _near_prompts(self, active: ActivePrompt) -> Iterator[range]:
        """On each side of a correction, the frames that are near it or the next prompt."""
        for first, last in pairwise([(sides := self._either_side(active))[0], active, sides[1]]):
            if first is None or first.ends or sides == (None, None):
                continue
            start, stop = first.given.frame + 1, last.given.frame if last else ENDLESS
            after, before = (min(_reach(one), _reach(active)) for one in (first, last))
            if stop - start <= after + before:
                yield range(start, stop)
            else:
                yield from (range(start, start + after), range(stop - before, stop))

    def _so_far(self) -> Revision:
        return replace(self._revision, operations=tuple(self._operations))

    def _add(self, causes: Iterable[ActivePrompt], **fields: Any) -> None:
        if fields["spans"]:
            key = self._key + len(self._operations) - len(self._revision.operations)
            fields.setdefault("rank", len(fields["below"].operations))
            self._push(Pass(key, causal=self._ways.causal, **fields), causes)

    def _push(self, operation: Operation, causes: Iterable[ActivePrompt]) -> None:
        for place in map(_place, causes):
            active = self._prompts[place]
            self._prompts[place] = replace(
                active, effects=(*active.effects, (len(self._operations), place[0]))
            )
        self._operations.append(operation)


def _place(active: ActivePrompt) -> tuple[int, int]:
    return active.given.id, active.given.frame


def _reach(active: ActivePrompt | None) -> int:
    return 0 if active is None or active.ends else GUESSED_REACH if active.given.is_guessed else REACH
