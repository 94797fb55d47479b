"""Marks, the parts of a prompt that each show one object, and how they get their ids."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from tsemd.core import limits
from tsemd.core.errors import InputError
from tsemd.prompts.masks import Key, same_colour

Point = tuple[int, int]
"""(row, column)."""


@dataclass(frozen=True)
class Mark:
    key: Key
    draw: Callable[[], np.ndarray]
    """Gives the mask. Hundreds of them at once would not fit in memory."""
    source: str
    is_box: bool = False
    hidden: bool = False
    """An empty mask, which says that the object cannot be seen."""
    background: str | None = None
    """What was taken for the background of the picture that this came from."""
    doubts: tuple[str, ...] = ()
    label: str | None = None
    """LabelMe's label, for a shape with no group id. Several shapes may have the same one."""
    clicks: tuple[Point, ...] = ()
    avoid: tuple[Point, ...] = ()
    only_clicks: bool = False
    """With no area of their own, clicks amend what is tracked."""
    beside: np.ndarray | None = None
    """A neighbouring frame, whose motion helps to segment a box or clicks."""
    inexact: bool = False
    """Whether the mask is tsemd's own work."""
    category: str | None = None
    name: str | None = None

    @property
    def is_guessed(self) -> bool:
        return self.inexact or self.is_box or self.has_points

    @property
    def has_points(self) -> bool:
        return bool(self.clicks or self.avoid)


def identify(
    marks: list[Mark], known: Collection[int], names: dict[str, int]
) -> tuple[dict[int, Mark], dict[str, int]]:
    """Each mark's object id, and the ids of named objects, new ones included.

    `known` are the objects that exist already. A mark with no key starts an object if there are none,
    and corrects the object if there is just one.
    """
    found: dict[int, Mark] = {}
    for mark in marks:
        repeated = f"{mark.label} (2)" in {*names, *(other.key for other in marks)}
        if mark.label in names and repeated and isinstance(mark.key, str):
            raise InputError(
                f"{mark.source}: several shapes are called '{mark.label}', "
                "so it is not clear which object this "
                "corrects; give each its own label or group id in every file"
            )
    names = dict(names)
    for mark in sorted(marks, key=lambda mark: not isinstance(mark.key, int)):
        if mark.hidden and (not known or (mark.key is not None and mark.key not in known)):
            raise InputError(f"{mark.source}: the mask is empty, so there is nothing to track")
        if mark.hidden and mark.key is None:
            found = dict.fromkeys(known, mark) | found
            continue
        number = mark.key if isinstance(mark.key, int) else _recall(mark, known, names, found, len(marks))
        if number is None:
            number = next(limits.free_ids({*known, *found}, mark.source))
        if mark.only_clicks and not mark.clicks and number not in known:
            raise InputError("a point to avoid cannot start an object; add a click on the object")
        if isinstance(mark.key, str):
            names[mark.key] = number
        if number in found:
            raise InputError(
                f"{found[number].source} and {mark.source} both mark object {number} on one frame"
            )
        found[number] = mark
    return dict(sorted(found.items())), names


def _recall(
    mark: Mark, known: Collection[int], names: dict[str, int], found: dict[int, Mark], count: int
) -> int | None:
    if isinstance(mark.key, str):
        alike = (
            number
            for name, number in names.items()
            if number not in found and same_colour(name, str(mark.key))
        )
        number = names.get(mark.key) or next(alike, None)
        # Among named objects, a new name is a new object.
        if number or not known or names or count > 1:
            return number
    if len(known) > 1:
        raise InputError(f"{mark.source}: there are several objects, so say which this is by giving its id")
    return next(iter(known), None)
