"""The places in a run that are most worth a look."""

from collections.abc import Callable, Iterable
from dataclasses import asdict
from typing import Any

from tsemd.measure.crossings import crossings
from tsemd.measure.doubts import Stretch, doubtful_stretches
from tsemd.runs.table import Row

_MOST_LISTED = 5  # Of each kind.


def places_to_check(rows: Callable[[], Iterable[Row]]) -> tuple[list[Stretch], list[Stretch]]:
    """The doubts and the contacts, each with the worst first. A doubt within a contact is part of that."""
    contacts = crossings(rows())
    doubts = [
        one for one in doubtful_stretches(rows()) if not any(_is_within(one, other) for other in contacts)
    ]
    return doubts, contacts


def worth_checking(rows: Callable[[], Iterable[Row]]) -> list[dict[str, Any]]:
    listed = (one for kind in places_to_check(rows) for one in kind[:_MOST_LISTED])
    return [
        {key: value for key, value in asdict(one).items() if key != "weight" and value is not None}
        for one in listed
    ]


def _is_within(doubt: Stretch, contact: Stretch) -> bool:
    return (
        doubt.id in (contact.id, contact.other)
        and contact.first <= doubt.first
        and doubt.last <= contact.last
    )
