"""Noticing when looks alone settle an outline, as they do for a dark animal on a light floor."""

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, Pyramid, Region, Window
from tsemd.graph.stage import Stage
from tsemd.stages.legacy.v2.crowd import Crowd
from tsemd.stages.legacy.v2.sighting import Sighting

_WEAK = 2  # Evidence that the other cues could overturn.
_RIM = 2  # Frame pixels. Weak strips no wider than this are the outline's own rim.
_IN_PLACE = 0.4  # Share of the outline that must lie on the guess.


class Lone(Stage):
    """Whether the object is small, has no neighbour, and was followed from the `previous` frame."""

    largest: float = Field(
        default=1500, ge=0, description="Most pixels. A larger object has detail that the other cues improve."
    )

    def __call__(self, guess: Region, previous: Pyramid | None, sighting: Sighting, crowd: Crowd) -> bool:
        return previous is not None and guess.area < self.largest and not (crowd.near or sighting.troubled)


class Plain(Stage):
    """Whether `evidence` draws the object crisply on the `guess`, so that no other cue is needed."""

    weak: float = Field(default=0.02, ge=0, description="Most weak evidence, as a share of the area.")
    growth: float = Field(default=0.3, ge=0, description="Most change of area, as a share of it.")

    def __call__(self, evidence: Evidence, window: Window, guess: Region) -> bool:
        inside, expected = evidence > 0, guess.area / window.step**2
        area = np.count_nonzero(inside)
        rim = np.ones((1 + round(_RIM / window.step),) * 2, np.uint8)
        return bool(
            abs(area - expected) < self.growth * expected
            and cv2.countNonZero(cv2.erode((np.abs(evidence) < _WEAK).view(np.uint8), rim)) < self.weak * area
            and np.count_nonzero(inside & (guess.on(window) < 0)) > _IN_PLACE * area
        )
