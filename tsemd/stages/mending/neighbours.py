"""What a correction of one object may do to the others."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from tsemd.core.result import DISPUTED, DOUBTFUL, Outline, on_one_patch


def sparing_neighbours(made: Mapping[int, Outline], old: Mapping[int, Outline]) -> dict[int, Outline]:
    """The outlines that a correction has `made`, less the pixels that any other object is sure of.

    One that would lose half of itself is on that other object. Its `old` outline then stays, in doubt.
    """
    sure, spared = [one for id, one in old.items() if id not in made and one.confidence >= DOUBTFUL], {}
    for id, one in made.items():
        inside = one.phi < 0
        for other in sure:
            inside &= ~other.on(one.top, one.left, inside.shape)
        if one.prompted or (left := np.count_nonzero(inside)) == one.area:
            spared[id] = one
        elif left > one.area / 2:
            spared[id] = one.keeping(inside)
        else:
            kept = old.get(id, one.keeping(inside))
            spared[id] = replace(kept, confidence=min(kept.confidence, DISPUTED))
    return spared


def with_freed_pixels(
    old: Outline, tracked: Outline, before: Iterable[Outline], after: Iterable[Outline]
) -> Outline | None:
    """A neighbour's `old` outline, with the pixels that it wants and others have given up. None if none."""
    top, left, inside, wanted = on_one_patch(old, tracked)
    held, holds = (
        np.any([one.on(top, left, inside.shape) for one in ones], axis=0) for ones in (before, after)
    )
    if old.prompted or not (freed := wanted & held & ~holds).any():
        return None
    base = old if old.area else replace(tracked, origin=old.origin)
    return replace(base, top=top, left=left, phi=np.float32(0.5) - ((inside & ~holds) | freed))
