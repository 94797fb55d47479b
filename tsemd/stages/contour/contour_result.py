"""What a finished contour means for the track."""

from typing import NamedTuple

from pydantic import Field

from tsemd.core.values import LevelSet, Region, Status, Window, floats
from tsemd.graph.stage import Stage


class Concluded(NamedTuple):
    region: Region
    status: Status
    confidence: float


class ContourResult(Stage):
    """The new region, or the status "lost" and the `previous` one if it vanished or filled its window."""

    flooded: float = Field(default=0.98, gt=0, le=1, description="Share of the window that counts as filled.")

    def __call__(self, window: Window, phi: LevelSet, cost: float, previous: Region) -> Concluded:
        if not 0 < (phi < 0).mean() < self.flooded:
            return Concluded(previous, "lost", 0.0)
        return Concluded(Region(window, floats(phi)), "tracked", min(max(1 - cost, 0.0), 1.0))
