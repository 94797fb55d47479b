"""Noticing when looks alone settle an outline, as they do for a dark animal on a light floor."""

from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, Pyramid, Region, Window
from tsemd.graph.stage import Stage
from tsemd.stages.objects.crowd import Crowd
from tsemd.stages.objects.sighting import Sighting

_WEAK = 2  # Evidence that the other cues could overturn.
_RIM = 2  # Frame pixels. Weak strips no wider than this are the outline's own rim.
_IN_PLACE = 0.4  # Share of the outline that must lie on the guess.


class Screened(NamedTuple):
    doubtful: bool
    previous: Pyramid | None
    """Withheld if there is no doubt, which spares the stages that compare frames their work."""


class Plain(Stage):
    """There is no doubt if the object is small and alone, and `evidence` draws it crisply on the `guess`."""

    largest: float = Field(
        default=1500, ge=0, description="Most pixels. A larger object has detail that the other cues improve."
    )
    weak: float = Field(default=0.02, ge=0, description="Most weak evidence, as a share of the area.")
    growth: float = Field(default=0.3, ge=0, description="Most change of area, as a share of it.")

    def __call__(
        self,
        evidence: Evidence,
        window: Window,
        guess: Region,
        previous: Pyramid | None,
        sighting: Sighting,
        crowd: Crowd,
    ) -> Screened:
        if previous is None or guess.area >= self.largest or crowd.near or sighting.troubled:
            return Screened(True, previous)
        inside, expected = evidence > 0, guess.area / window.step**2
        area = np.count_nonzero(inside)
        rim = np.ones((1 + round(_RIM / window.step),) * 2, np.uint8)
        is_plain = (
            abs(area - expected) < self.growth * expected
            and cv2.countNonZero(cv2.erode((np.abs(evidence) < _WEAK).view(np.uint8), rim)) < self.weak * area
            and np.count_nonzero(inside & (guess.on(window) < 0)) > _IN_PLACE * area
        )
        return Screened(False, None) if is_plain else Screened(True, previous)
