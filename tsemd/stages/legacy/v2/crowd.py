"""Letting each object know where the others are."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from tsemd.core.values import LevelSet, Region, Window, signed_distance
from tsemd.graph.stage import Each, Stage
from tsemd.stages.legacy.v2.sighting import Sighting


@dataclass(frozen=True)
class Crowd:
    """The other objects that are in the frame."""

    regions: dict[int, Region]
    near: tuple[int, ...]
    """Those that may compete with this one for pixels."""

    def on(self, window: Window) -> np.ndarray:
        taken = np.zeros(window.shape, bool)
        for region in self.regions.values():
            if window.overlaps(region.window):
                taken |= region.on(window) < 0
        return taken


def gaps(regions: list[Region]) -> np.ndarray:
    """Between the boxes of each pair, in square roots of the pair's mean area."""
    low, high = np.moveaxis(np.array([region.bounds() for region in regions]), 1, 0)
    apart = np.maximum(low[:, None] - high, low - high[:, None]).max(axis=2)
    areas = np.array([region.area for region in regions])
    return apart / np.sqrt((areas[:, None] + areas) / 2 + 1)


class Neighbours(Stage):
    """Give each object the others' regions. One whose `sighting` says that it is missing is left out."""

    reach: float = Field(
        default=0.5, ge=0, description="Gap that counts as near, in square roots of the area."
    )

    def __call__(self, region: Each[Region], sighting: Each[Sighting] | None = None) -> Each[Crowd]:
        ids = list(region)
        present = [id for id in ids if not (sighting and sighting[id].missing)]
        near = gaps(list(region.values())) < self.reach if len(ids) > 1 else np.ones((1, 1), bool)
        return {
            id: Crowd(
                others := {other: region[other] for other in present if other != id},
                tuple(ids[k] for k in np.flatnonzero(near[own]) if ids[k] in others),
            )
            for own, id in enumerate(ids)
        }


class Others(Stage):
    """A level set of the other objects on a window, and of any `look_alikes`. None if it shows none."""

    def __call__(self, window: Window, crowd: Crowd, look_alikes: tuple[Region, ...] = ()) -> LevelSet | None:
        taken = crowd.on(window) | Crowd(dict(enumerate(look_alikes)), ()).on(window)
        return signed_distance(taken) if taken.any() else None
