"""Dividing objects among processes, so that each has about as much to do."""

from collections.abc import Collection
from dataclasses import dataclass, field

_RATE = 0.15  # An object's cost follows about its last seven frames.
_WORTHWHILE = 0.98  # Moving an object means sending its state, so it must shorten the wait clearly.
_POSTAGE = 1.07  # A helper also has to unpack its objects and pack its answers.


@dataclass
class Shares:
    _places: dict[int, int] = field(default_factory=dict)
    _costs: dict[int, float] = field(default_factory=dict)

    def note(self, id: int, seconds: float) -> None:
        self._costs[id] = seconds + (1 - _RATE) * (self._costs.get(id, seconds) - seconds)

    def divide(self, ids: Collection[int], count: int) -> list[list[int]]:
        """As they were last time, but for new objects and at most one trade. The last stays at home."""
        shares = [[id for id in ids if self._places.get(id) == place] for place in range(count)]
        for id in ids:
            if self._places.get(id, count) >= count:
                min(shares, key=self._cost).append(id)
        self._trade(shares)
        self._places = {id: place for place, share in enumerate(shares) for id in share}
        return shares

    def _cost(self, share: list[int]) -> float:
        return sum(self._costs.get(id, 1.0) for id in share)

    def _trade(self, shares: list[list[int]]) -> None:
        """Move or swap one object between the busiest share and the idlest, if that shortens the wait."""
        rates = [_POSTAGE] * (len(shares) - 1) + [1]
        by_load = sorted(zip(shares, rates, strict=True), key=lambda pair: self._cost(pair[0]) * pair[1])
        (least, low_rate), (most, high_rate) = by_load[0], by_load[-1]
        high, low = self._cost(most), self._cost(least)

        def wait_after(trade: tuple[list[int], list[int]]) -> float:
            moved = self._cost(trade[0]) - self._cost(trade[1])
            return max((high - moved) * high_rate, (low + moved) * low_rate)

        trades = [([id], back) for id in most for back in ([], *([other] for other in least))]
        if trades and wait_after(trade := min(trades, key=wait_after)) < _WORTHWHILE * high * high_rate:
            for share, gone, new in ((most, *trade), (least, *trade[::-1])):
                share[:] = [id for id in share if id not in gone] + new
