"""Where objects of one size pass over each other. A tracker may swap their ids there and still be sure."""

from collections.abc import Iterable
from itertools import groupby

import numpy as np

from tsemd.measure.doubts import Stretch
from tsemd.runs.table import Row

_NEAR, _APART = 0.7, 1.5  # Distance between centres, in the larger one's longer side.
_ALIKE = 2  # Greatest ratio of their areas when they were last apart.


def crossings(rows: Iterable[Row]) -> list[Stretch]:
    """Of pairs that were apart and then met, the least sure first. Each is listed under its lower id."""
    found: list[Stretch] = []
    apart: set[tuple[int, int]] = set()
    meeting: dict[tuple[int, int], Stretch] = {}
    for frame, group in groupby(rows, lambda row: int(row["frame"])):
        seen = [row for row in group if row["centre_x"] != ""]
        if len(seen) < 2:
            continue
        keys = ("object", "centre_x", "centre_y", "box_w", "box_h", "area", "confidence")
        table = np.array([[row[key] for key in keys] for row in seen], float)
        ids, sides, areas = table[:, 0].astype(int).tolist(), table[:, 3:5].max(axis=1), table[:, 5]
        gaps = np.linalg.norm(table[:, None, 1:3] - table[:, 1:3], axis=2) / np.maximum.outer(sides, sides)
        are_alike = np.maximum.outer(areas, areas) < _ALIKE * np.minimum.outer(areas, areas)
        for a, b in np.argwhere(np.triu(gaps < 2 * _APART, 1)).tolist():
            pair, confidence = (ids[a], ids[b]), float(table[[a, b], 6].min())
            if gaps[a, b] < _NEAR and pair in apart and pair not in meeting:
                meeting[pair] = Stretch(pair[0], frame, frame, frame, confidence, other=pair[1])
                found.append(meeting[pair])
            if pair in meeting:
                meeting[pair].add(frame, confidence)
            if gaps[a, b] > _APART:
                (apart.add if are_alike[a, b] else apart.discard)(pair)
                meeting.pop(pair, None)
    return sorted(found, key=lambda one: (-one.weight, one.confidence))
