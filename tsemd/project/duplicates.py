"""Whether what is being marked is an object that exists already."""

from collections.abc import Collection

from tsemd.core.result import Outline, overlap_of
from tsemd.tracking.state import Outlines

_SAME = 0.6  # Overlap. A part, such as a face in a person, has less.


def owner_of(
    outline: Outline, shown: Outlines, but: Collection[int] = (), least: float = _SAME
) -> int | None:
    """The object that has the same pixels."""
    overlaps = {id: overlap_of(one, outline) for id, one in shown.items() if one.area and id not in but}
    return max((id for id in overlaps if overlaps[id] > least), key=overlaps.__getitem__, default=None)


def are_alike_in_size(one: Outline, other: Outline) -> bool:
    return max(one.area, other.area) < 2 * min(one.area, other.area)
