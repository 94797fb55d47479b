"""Tracking look-alikes that nobody marked in silence, so that they keep their own pixels."""

import math
from typing import NamedTuple

import numpy as np
from pydantic import Field

from tsemd.core.result import is_silent
from tsemd.core.values import Region
from tsemd.graph.stage import Each, Stage
from tsemd.stages.legacy.v2.body import Body
from tsemd.stages.legacy.v2.crowd import gaps
from tsemd.stages.legacy.v2.sighting import Sighting

_PATIENCE = 3  # Frames that a silent object may be missing.
_YOUNG = 10  # A track that began so few frames before an object went missing may be that object.
_HELD, _COMPLETE = 0.25, 0.9  # An object that holds this share of a blob keeps it, unless complete without.
_WANTING, _BESIDE = 0.65, 2  # An object that shows less of its area may own a blob within this gap.
_TOUCHING = 0.1
_PART, _WHOLE = 0.75, 1.25  # Of an object's area: the most for a part of it, and for that with the rest.
_IN_STEP = 0.35  # A part's velocity differs from the object's by less than this share of its speed.


class Recruited(NamedTuple):
    recruits: tuple[Region, ...]
    """Regions for the tracker to start silent objects on."""
    needed: bool
    """Whether a silent object is still worth tracking."""


class Recruit(Stage):
    """Start a silent track on each look-alike that comes near a marked object, and end it when it leaves.

    A silent track must not be a marked object's own part, or it would keep that part from it for good.
    So a smaller one that touches the object is ended if it completes the object's area, or if its `body`
    moves in step with the object's. `seen` is what shows of each object.
    """

    reach: float = Field(
        default=1.5, ge=0, description="Gap at which a track starts, in square roots of the area."
    )
    most: int = Field(default=3, ge=0, description="Silent tracks for each marked object.")

    def __call__(
        self, look_alikes: Each[tuple], sighting: Each[Sighting], seen: Each[Region], body: Each[Body]
    ) -> Each[Recruited]:
        marked = [id for id in sighting if not is_silent(id)]
        room = self.most * len(marked) - (len(sighting) - len(marked))
        taken: dict[int, list[Region]] = {id: [] for id in sighting}
        for id in marked:
            for blob in look_alikes[id]:
                others = [region for regions in taken.values() for region in regions]
                near, *apart = gaps([blob, sighting[id].region, *others])[0, 1:]
                is_new = near < self.reach and len(others) < room and min(apart, default=1) > 0
                if is_new and not any(_may_own(sighting[one], seen[one], blob) for one in sighting):
                    taken[id].append(blob)

        def is_part(id: int, of: int) -> bool:
            area, usual, velocity = sighting[id].area, sighting[of].area, body[of].velocity
            if math.dist(body[id].velocity, velocity) < _IN_STEP * math.hypot(*velocity):
                return area < _PART * max(usual, seen[of].area)
            return area < _PART * usual and seen[id].area + seen[of].area < _WHOLE * usual

        def is_needed(id: int) -> bool:
            own, places = sighting[id], [sighting[one].region for one in marked]
            apart = dict(zip(marked, gaps([own.region, *places])[0, 1:], strict=True))
            is_a_part = any(apart[one] < _TOUCHING and is_part(id, one) for one in marked)
            is_near = min(apart.values()) < 1.5 * self.reach
            missing = sighting[min(apart, key=apart.__getitem__)].missing
            may_be_it = missing > _PATIENCE and own.age < missing + _YOUNG
            return bool(is_near and own.missing <= _PATIENCE and not (is_a_part or may_be_it))

        return {id: Recruited(tuple(taken[id]), not is_silent(id) or is_needed(id)) for id in sighting}


def _may_own(sighting: Sighting, seen: Region, blob: Region) -> bool:
    if gaps([blob, sighting.region])[0, 1] > _BESIDE:
        return False
    box, window = blob.window.part(blob.bounds())
    inside = blob.phi[box] < 0
    held = np.count_nonzero(inside & (sighting.region.on(window) < 0)) / np.count_nonzero(inside)
    needed = (_COMPLETE if held > _HELD else _WANTING) * sighting.area
    return bool(sighting.missing or seen.area - held * blob.area < needed)
