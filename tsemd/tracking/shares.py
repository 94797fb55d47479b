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

        def cost(share: list[int]) -> float:
            return sum(self._costs.get(id, 1.0) for id in share)

        def rate(share: list[int]) -> float:
            return 1 if share is shares[-1] else _POSTAGE

        for id in ids:
            if self._places.get(id, count) >= count:
                min(shares, key=cost).append(id)
        by_load = sorted(shares, key=lambda share: cost(share) * rate(share))
        least, most = by_load[0], by_load[-1]
        high, low = cost(most), cost(least)

        def wait_after(trade: tuple[list[int], list[int]]) -> float:
            moved = cost(trade[0]) - cost(trade[1])
            return max((high - moved) * rate(most), (low + moved) * rate(least))

        trades = [([id], back) for id in most for back in ([], *([other] for other in least))]
        if trades and wait_after(trade := min(trades, key=wait_after)) < _WORTHWHILE * high * rate(most):
            for share, gone, new in ((most, *trade), (least, *trade[::-1])):
                share[:] = [id for id in share if id not in gone] + new
        self._places = {id: place for place, share in enumerate(shares) for id in share}
        return shares
