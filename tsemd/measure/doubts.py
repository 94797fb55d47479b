"""The stretches of a run on which the tracker was in doubt."""

from collections.abc import Iterable
from dataclasses import dataclass

from tsemd.core.result import DOUBTFUL
from tsemd.runs.table import Row

_GAP = 3  # Sure frames that do not end a stretch.


@dataclass
class Stretch:
    id: int
    first: int
    last: int
    worst: int
    """The frame with the lowest confidence."""
    confidence: float
    weight: float = 0.0
    """The confidence that its frames lack, in all."""
    other: int | None = None
    """The object that it meets there."""

    def add(self, frame: int, confidence: float) -> None:
        self.last, self.weight = frame, self.weight + max(DOUBTFUL - confidence, 0)
        if confidence < self.confidence:
            self.worst, self.confidence = frame, confidence


def doubtful_stretches(rows: Iterable[Row]) -> list[Stretch]:
    """The weightiest first. The rows must be in order of frame."""
    found: list[Stretch] = []
    latest: dict[int, Stretch] = {}
    for row in rows:
        frame, id, confidence = int(row["frame"]), int(row["object"]), float(row["confidence"])
        if confidence >= DOUBTFUL:
            continue
        if id not in latest or frame > latest[id].last + _GAP + 1:
            latest[id] = Stretch(id, frame, frame, frame, confidence)
            found.append(latest[id])
        latest[id].add(frame, confidence)
    return sorted(found, key=lambda stretch: -stretch.weight)
