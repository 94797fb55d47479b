"""The places in a run that are most worth a look."""

import sys
from collections import defaultdict
from collections.abc import Callable, Container, Iterable
from dataclasses import asdict
from itertools import groupby
from typing import Any

import numpy as np

from tsemd.core.courses import overlaps
from tsemd.core.result import ImportedBox
from tsemd.measure.crossings import crossings
from tsemd.measure.doubts import Stretch, doubtful_stretches
from tsemd.runs.table import BOX, Row

_MOST_LISTED = 5  # Of each kind.
_COVERED = 0.25


def places_to_check(
    rows: Callable[[], Iterable[Row]], animals: Container[int] = ()
) -> tuple[list[Stretch], list[Stretch]]:
    """The doubts and the contacts, each with the worst first. A doubt within a contact is part of that.

    A tracker may be sure and wrong at a contact, but `animals` have been told apart by their looks after it.
    """
    contacts = crossings(rows())
    by_object = defaultdict(list)
    for one in contacts:
        for id in (one.id, one.other):
            by_object[id].append(one)
    doubts = [
        one
        for one in doubtful_stretches(rows())
        if not any(other.first <= one.first and one.last <= other.last for other in by_object[one.id])
    ]
    return doubts, [
        one for one in contacts if one.weight or one.id not in animals or one.other not in animals
    ]


def worth_checking(rows: Callable[[], Iterable[Row]], animals: Container[int] = ()) -> list[dict[str, Any]]:
    listed = (one for kind in places_to_check(rows, animals) for one in kind[:_MOST_LISTED])
    return [
        {key: value for key, value in asdict(one).items() if key != "weight" and value is not None}
        for one in listed
    ]


def uncovered(rows: Iterable[Row], boxes: Iterable[ImportedBox]) -> list[dict[str, Any]]:
    """The boxes that no mask's box overlaps much. Both come in order of frame."""
    frames, at, shown, found = groupby(rows, lambda row: int(row["frame"])), -1, np.empty((0, 4)), []
    for one in boxes:
        while at < one.frame:
            at, group = next(frames, (sys.maxsize, iter(())))
            shown = np.array([[row[key] for key in BOX] for row in group if row["box_x"]], float).reshape(
                -1, 4
            )
            shown[:, 2:] += shown[:, :2]
        corners = np.r_[one.box[:2], np.add(one.box[:2], one.box[2:])]
        if at > one.frame or overlaps(corners, shown)[0].max(initial=0) < _COVERED:
            found.append({"frame": one.frame, "box": list(one.box)})
    return found
