"""The stretches of a run that are most worth a look."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from tsemd.core.result import DOUBTFUL
from tsemd.runs.table import Row

_MOST_LISTED = 5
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


def worth_checking(rows: Iterable[Row]) -> list[dict[str, Any]]:
    keys = ("id", "first", "last", "worst", "confidence")
    return [{key: getattr(one, key) for key in keys} for one in doubtful_stretches(rows)[:_MOST_LISTED]]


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
        stretch = latest[id]
        stretch.last, stretch.weight = frame, stretch.weight + DOUBTFUL - confidence
        if confidence < stretch.confidence:
            stretch.worst, stretch.confidence = frame, confidence
    return sorted(found, key=lambda stretch: -stretch.weight)
