"""Which animal is on which strand, decided for the whole clip at once."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from pydantic import Field

from tsemd.core.courses import Course
from tsemd.core.stretches import stretches_of
from tsemd.core.values import floats
from tsemd.graph.stage import Stage
from tsemd.stages.linking.ellipses import separation
from tsemd.stages.linking.likeness import Likeness, without_place
from tsemd.stages.linking.selecting import Linked
from tsemd.stages.linking.strands import UNSEEN, Strands

_IN_CONTACT = 0.6  # The confidence of an outline that was divided from another's.
_NEAR_THE_CROSSING = 2  # Frames on each side of it that show a contact's doubt.


@dataclass(frozen=True, order=True)
class _Contact:
    at: int
    """The frame on which the two are nearest, where they would change places."""
    pair: tuple[int, int]
    cost: float


@dataclass(frozen=True)
class _Tracklets:
    """The stretches on which a strand has a blob to itself."""

    strands: np.ndarray
    starts: np.ndarray
    stops: np.ndarray


class Untangle(Stage):
    """Cut the strands into tracklets at every contact, and give each tracklet the animal that it looks like.

    Animals can change strands only at a contact, at a cost that grows with how far apart they stayed. A beam
    search finds the best changes. Looks are learned outward from the frame `found_on`, where all are apart.
    """

    change: float = Field(default=1.5, ge=0, description="Cost of a change of places, in log-likelihood.")
    apart: float = Field(
        default=4.0, ge=0, description="Further cost for each unit of their least separation."
    )
    span: float = Field(default=15.0, gt=0, description="Frames over which an animal's look varies.")
    beam: int = Field(default=200, ge=1, le=10_000, description="Orders of the animals that are kept.")

    def __call__(self, clip: list[Strands], found_on: int) -> Linked:
        ellipses, blobs = (np.array([getattr(one, name) for one in clip]) for name in ("ellipses", "blobs"))
        is_alone = np.array([~np.isnan(one.looks[:, 0]) for one in clip])
        spans = [(k, *one) for k, own in enumerate(is_alone.T) for one in stretches_of(np.flatnonzero(own))]
        strands, firsts, lasts = np.array(spans, int).reshape(-1, 3).T
        tracklets, count = _Tracklets(strands, firsts, lasts + 1), blobs.shape[1]
        contacts = sorted(self._contacts(ellipses, blobs))
        changes, scores = np.zeros(len(contacts), bool), np.zeros((len(strands), count))
        if contacts and spans:
            numbers = np.repeat(np.arange(len(strands)), lasts + 1 - firsts)
            looks = np.array([one.looks for one in clip]).transpose(1, 0, 2)[is_alone.T]
            places = ellipses.transpose(1, 0, 2)[is_alone.T][:, :2]
            likeness = Likeness(without_place(looks, places, numbers), numbers, self.span)
            changes, scores = self._learned(likeness, tracklets, contacts, found_on, len(clip), count)
        animals = _animals(contacts, changes, found_on, len(clip), count)
        confidence = np.where(is_alone, 1, _IN_CONTACT)
        for contact, margin in zip(
            contacts, _margins(contacts, changes, animals, tracklets, scores), strict=True
        ):
            near = np.s_[max(contact.at - _NEAR_THE_CROSSING, 0) : contact.at + _NEAR_THE_CROSSING + 1]
            own = confidence[near, contact.pair]
            confidence[near, contact.pair] = np.minimum(own, _IN_CONTACT * np.tanh(max(margin, 0) / 2))
        rows = np.dstack([ellipses, np.where(blobs == UNSEEN, -1, confidence)])
        rows = np.take_along_axis(rows, animals.argsort(axis=1)[..., None], axis=1)
        return Linked([Course(0, floats(rows[:, k]), leeway=None, is_animal=True) for k in range(count)])

    def _contacts(self, ellipses: np.ndarray, blobs: np.ndarray) -> list[_Contact]:
        """Two that are out of sight at once may come back in either order, so that is a contact too."""
        found = []
        for first, second in combinations(range(blobs.shape[1]), 2):
            for start, last in stretches_of(np.flatnonzero(blobs[:, first] == blobs[:, second])):
                gaps = separation(*ellipses[start : last + 1, [first, second]].transpose(1, 0, 2))
                # One that is there from the start has no past to be true to.
                cost = (self.change + self.apart * gaps.min()) * (start > 0)
                found.append(_Contact(start + int(gaps.argmin()), (first, second), float(cost)))
        return found

    def _learned(
        self,
        likeness: Likeness,
        tracklets: _Tracklets,
        contacts: list[_Contact],
        at: int,
        length: int,
        count: int,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each round trusts a wider stretch than the last, and may change its mind on all of it."""
        away = np.maximum(tracklets.starts - at, at + 1 - tracklets.stops).clip(0)
        changes, reach = np.zeros(len(contacts), bool), float(away.min())
        for _ in range(100):
            animals = _animals(contacts, changes, at, length, count)[tracklets.starts, tracklets.strands]
            scores = likeness.scores(np.where(away <= reach, animals, -1), count)
            before, changes = changes, self._searched(contacts, tracklets, scores, at)
            if reach > length and (np.array_equal(before, changes) or reach > 8 * length):
                break
            reach = 1.5 * reach + 2 * self.span
        return changes, scores

    def _searched(
        self, contacts: list[_Contact], tracklets: _Tracklets, scores: np.ndarray, at: int
    ) -> np.ndarray:
        """Whether the animals change places at each contact."""
        changes, times = np.zeros(len(contacts), bool), np.array([one.at for one in contacts])
        count, middle = scores.shape[1], int(np.searchsorted(times, at, "right"))
        # A tracklet has its say as soon as the contacts on the way to it have been decided.
        after, before = defaultdict(list), defaultdict(list)
        for own, (start, stop) in enumerate(zip(tracklets.starts, tracklets.stops, strict=True)):
            after[int(np.searchsorted(times, start)) - 1].append(own)
            before[int(np.searchsorted(times, stop))].append(own)
        keys = np.random.default_rng(0).integers(1 << 40, size=count)
        for way in (range(middle, len(contacts)), range(middle - 1, -1, -1)):
            orders, totals, trail = np.arange(count)[None], np.zeros(1), []
            for number in way:
                changed, pair = orders.copy(), contacts[number].pair
                changed[:, pair] = orders[:, pair[::-1]]
                orders, totals = np.r_[orders, changed], np.r_[totals, totals - contacts[number].cost]
                for own in (after if way.step > 0 else before)[number]:
                    totals += scores[own, orders[:, tracklets.strands[own]]]
                best = np.argsort(-totals, kind="stable")
                kept = best[np.sort(np.unique(orders[best] @ keys, return_index=True)[1])][: self.beam]
                trail.append((kept.astype(np.int16), len(changed)))
                orders, totals = orders[kept], totals[kept]
            place = 0
            for number, (parents, half) in zip(reversed(way), reversed(trail), strict=True):
                changes[number], place = divmod(int(parents[place]), half)
        return changes


def _animals(contacts: list[_Contact], changes: np.ndarray, at: int, length: int, count: int) -> np.ndarray:
    """By frame and strand. On the frame `at`, each is on the strand of its own number."""
    animals, order, since = np.empty((length, count), int), np.arange(count), 0
    for contact in (one for one, is_changed in zip(contacts, changes, strict=True) if is_changed):
        animals[since : contact.at], since = order, contact.at
        order[list(contact.pair)] = order[list(contact.pair[::-1])]
    animals[since:] = order
    return animals[at].argsort()[animals]


def _margins(
    contacts: list[_Contact],
    changes: np.ndarray,
    animals: np.ndarray,
    tracklets: _Tracklets,
    scores: np.ndarray,
) -> np.ndarray:
    """How much worse it would be to decide a contact the other way, and that back at another or never."""
    owners, meetings = animals[tracklets.starts, tracklets.strands], defaultdict(list)
    for number, one in enumerate(contacts):
        meetings[tuple(sorted(animals[one.at, list(one.pair)]))].append(number)
    margins = np.zeros(len(contacts))
    for (first, second), numbers in meetings.items():
        own = np.flatnonzero((owners == first) | (owners == second))
        losses = scores[own, owners[own]] - scores[own, first + second - owners[own]]
        times = np.array([0, *(contacts[number].at for number in numbers), len(animals)])
        so_far = (tracklets.starts[own] < times[:, None]) @ losses
        costs = np.array([0, *(contacts[one].cost * (-1 if changes[one] else 1) for one in numbers), 0])
        totals = np.triu(so_far - so_far[:, None] + costs + costs[:, None], 1)
        margins[numbers] = (totals + totals.T + np.diag([np.inf] * len(times))).min(axis=1)[1:-1]
    return margins
