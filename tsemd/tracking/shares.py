"""Dividing objects among processes, so that each has about as much to do."""

from collections.abc import Collection
from dataclasses import dataclass, field

_RATE = 0.2  # An object's cost follows about its last five frames.
_WORTHWHILE = 0.95  # Moving an object means sending its state, so it must shorten the wait clearly.


@dataclass
class Shares:
    _places: dict[int, int] = field(default_factory=dict)
    _costs: dict[int, float] = field(default_factory=dict)

    def note(self, id: int, seconds: float) -> None:
        self._costs[id] = seconds + (1 - _RATE) * (self._costs.get(id, seconds) - seconds)

    def divide(self, ids: Collection[int], count: int) -> list[list[int]]:
        """As they were last time, but for new objects and at most one move."""
        shares = [[id for id in ids if self._places.get(id) == place] for place in range(count)]

        def load(share: list[int]) -> float:
            return sum(self._costs.get(id, 1.0) for id in share)

        for id in ids:
            if self._places.get(id, count) >= count:
                min(shares, key=load).append(id)
        most, least = max(shares, key=load), min(shares, key=load)

        def wait_after_moving(id: int) -> float:
            return max(load(most) - load([id]), load([*least, id]))

        if most and wait_after_moving(id := min(most, key=wait_after_moving)) < _WORTHWHILE * load(most):
            most.remove(id)
            least.append(id)
        self._places = {id: place for place, share in enumerate(shares) for id in share}
        return shares
