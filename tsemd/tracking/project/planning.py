"""The passes that a round of prompts calls for. This is a pure function: it never looks at any outline."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Any

from tsemd.tracking.project.marking import ENDLESS, Cutoff, Held, Marking, Pass, Stratum, overlap

REACH = 30  # Frames that are reviewed on each side of an exact prompt.
GUESSED_REACH = 4  # Clicks and boxes have no fine detail to give back, so a review gains far less.
OVERLAP = 100  # Frames past a correction that an unfinished pass still runs for, to be weighed against.


@dataclass(frozen=True)
class Ways:
    backward: bool = False
    """Also track each object back from its first prompt."""
    causal: bool = False
    """Let no frame's result depend on a later correction."""


def planned(marking: Marking, key: int, ways: Ways, reached: Mapping[int, int]) -> Marking:
    """New objects are tracked together. Then corrections go forward, go backward, and are reviewed."""
    due = [marking.prompts[place] for place in sorted(marking.prompts, key=lambda place: place[::-1])]
    due, first = [held for held in due if held.due], dict[int, Held]()
    for held in due:
        if held.given.shows and held.given.id not in marking.started:
            first.setdefault(held.given.id, held)

    def is_starting(held: Held) -> bool:
        start = first.get(held.given.id)
        return held is start or bool(start and ways.causal and held.given.frame > start.given.frame)

    started = marking.started.union(first)
    plan = _Plan(replace(marking, started=started), key, ways)
    corrections = [held for held in due if held.given.id in started and not is_starting(held)]
    plan.start(list(first.values()), list(filter(is_starting, due)), corrections)
    plan.cut_off(reached)
    for backward in (False, True):
        plan.correct(corrections, backward)
    plan.review([] if ways.causal else corrections)
    return plan.result()


def superseded(marking: Marking, older: Pass) -> list[Held]:
    """The new prompts that stand in for the rest of a forward pass, if each of its objects has one."""
    last = [marking.prompts[id, frames[-1]] for id in older.spans if (frames := marking.frames_of(id))]
    is_all = len(last) == len(older.spans) and all(
        one.due and one.given.frame >= older.origin for one in last
    )
    return last if is_all and not older.backward and older.kind in ("start", "correct") else []


class _Plan:
    def __init__(self, marking: Marking, key: int, ways: Ways) -> None:
        self._marking, self._key, self._ways = marking, key, ways
        self._strata, self._prompts = list(marking.strata), dict(marking.prompts)
        self._least: dict[tuple[int, int], int] = defaultdict(int)
        self._frames: dict[int, list[int]] = defaultdict(list)
        for id, frame in sorted(marking.prompts):
            self._frames[id].append(frame)

    def result(self) -> Marking:
        prompts = {place: replace(held, due=False, thorough=False) for place, held in self._prompts.items()}
        return replace(self._marking, strata=tuple(self._strata), prompts=prompts)

    def start(self, first: list[Held], starting: list[Held], corrections: list[Held]) -> None:
        """These passes know nothing of the corrections, just as if those had been given later.

        The pass back sees what the pass forward has found, so that it takes no other object.
        """
        hidden = set(map(_place, corrections))
        below = replace(self._marking, prompts={k: v for k, v in self._prompts.items() if k not in hidden})
        ends = [held.given for held in self._prompts.values() if held.ends]
        onward = {
            id: range(frame, min((e.frame for e in ends if e.id == id and e.frame > frame), default=ENDLESS))
            for id, frame in map(_place, first)
        }
        back = {id: range(frame) for id, frame in map(_place, first) if self._ways.backward}
        rank = len(below.strata)
        for spans, prompts, backward in ((onward, starting, False), (back, first, True)):
            given, below = tuple(held.given for held in prompts), replace(below, strata=tuple(self._strata))
            self._add([], kind="start", spans=spans, below=below, prompts=given, backward=backward, rank=rank)
        for held in starting:
            self._prompts[_place(held)] = replace(held, starts=True)

    def cut_off(self, reached: Mapping[int, int]) -> None:
        for older in (one for one in self._marking.wanted if one.key in reached):
            if prompts := superseded(self._marking, older):
                stop = max(reached[older.key], *(held.given.frame + OVERLAP for held in prompts))
                self._push(Cutoff(older.key, range(stop, ENDLESS)), prompts)
                for held in prompts:
                    self._least[_place(held)] = max(self._least[_place(held)], stop - held.given.frame)

    def correct(self, corrections: list[Held], backward: bool) -> None:
        below = self._so_far()
        for _, group in groupby(corrections, lambda held: held.given.frame):
            spans = {held: span for held in group if (span := self._way(held, backward))}
            self._add(
                spans,
                kind="correct",
                spans={held.given.id: span for held, span in spans.items()},
                below=below,
                prompts=tuple(held.given for held in spans),
                backward=backward,
                least=max((self._least_of(held, backward) for held in spans), default=0),
            )

    def review(self, corrections: list[Held]) -> None:
        below, causes = self._so_far(), defaultdict(list)
        for held in corrections:
            for span in self._near_prompts(held):
                if span := overlap(span, self._marking.frames):
                    causes[span].append(held)
        for span, prompts in causes.items():
            spans = {held.given.id: span for held in prompts}
            self._add(prompts, kind="review", spans=spans, below=below)

    def _least_of(self, held: Held, backward: bool) -> int:
        return ENDLESS if held.thorough else 0 if backward else self._least[_place(held)]

    def _either_side(self, held: Held) -> tuple[Held | None, Held | None]:
        id, frame = _place(held)
        frames = [-1, *self._frames[id], -1]
        at = frames.index(frame)
        return self._prompts.get((id, frames[at - 1])), self._prompts.get((id, frames[at + 1]))

    def _way(self, held: Held, backward: bool) -> range:
        """As far as the object's next prompt."""
        frame, (earlier, later) = held.given.frame, self._either_side(held)
        if not backward:
            return range(frame + (not held.given.pending), later.given.frame if later else ENDLESS)
        if earlier is None:
            return range(frame if self._ways.backward else 0)
        return range(0) if self._ways.causal or earlier.ends else range(earlier.given.frame + 1, frame)

    def _near_prompts(self, held: Held) -> Iterator[range]:
        """On each side of a correction, the frames that are near it or the next prompt."""
        for first, last in pairwise([(sides := self._either_side(held))[0], held, sides[1]]):
            if first is None or first.ends or sides == (None, None):
                continue
            start, stop = first.given.frame + 1, last.given.frame if last else ENDLESS
            after, before = (min(_reach(one), _reach(held)) for one in (first, last))
            if stop - start <= after + before:
                yield range(start, stop)
            else:
                yield from (range(start, start + after), range(stop - before, stop))

    def _so_far(self) -> Marking:
        return replace(self._marking, strata=tuple(self._strata))

    def _add(self, causes: Iterable[Held], **fields: Any) -> None:
        if fields["spans"]:
            key = self._key + len(self._strata) - len(self._marking.strata)
            fields.setdefault("rank", len(fields["below"].strata))
            self._push(Pass(key, causal=self._ways.causal, **fields), causes)

    def _push(self, stratum: Stratum, causes: Iterable[Held]) -> None:
        for place in map(_place, causes):
            held = self._prompts[place]
            self._prompts[place] = replace(held, effects=(*held.effects, (len(self._strata), place[0])))
        self._strata.append(stratum)


def _place(held: Held) -> tuple[int, int]:
    return held.given.id, held.given.frame


def _reach(held: Held | None) -> int:
    return 0 if held is None or held.ends else GUESSED_REACH if held.given.is_guessed else REACH
