"""When to stop evolving an outline that has no cost to watch."""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from tsemd.core.values import LevelSet
from tsemd.graph.stage import Stage


class Checked(NamedTuple):
    done: bool
    earlier: LevelSet


class Settled(Stage):
    """Done when the region hardly differs from the `earlier` one, which it hands on to the next pass."""

    every: int = Field(default=1, ge=1, description="Passes between comparisons.")
    change: float = Field(
        default=0.01, ge=0, description="Changed pixels, as a share of the area, that count as none."
    )

    def __call__(self, phi: LevelSet, earlier: LevelSet, iteration: int) -> Checked:
        if (iteration + 1) % self.every:
            return Checked(False, earlier)
        area = np.count_nonzero(phi < 0)
        return Checked(
            bool(not area or np.count_nonzero((phi < 0) != (earlier < 0)) <= self.change * area), phi
        )
