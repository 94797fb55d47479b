"""Whether an outline is still the object, and how sure that is."""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from tsemd.core.metrics import jaccard
from tsemd.core.values import Evidence, Features, LevelSet, Pyramid, Region, Status, Window, belief
from tsemd.graph.stage import Stage
from tsemd.stages.legacy.v2.sighting import Sighting
from tsemd.stages.matching.look import Look

_PROMPT_HANDICAP = 0.03  # The prompt is one old view, so a recent look that is as near counts for more.
_MOST_EMD = 0.5  # However fast the look has been changing, past this it is another thing.
_EASING, _MOST_EASING = 0.001, 0.08  # EMD forgiven for each frame away, and in all.
_EVIDENCE_CAP, _LEAST_EVIDENCE = 5, 1  # A returning object needs this mean evidence, from more than a speck.
_MOST_GROWTH = 4  # Anything this many times the usual area is a flood, not a return.
_STAYED = 0.65  # An outline that overlaps the expected one this much changed its look where it stood.
_SCRAP, _SCRAP_EXCESS = 0.35, 0.06  # Under this share of the area, so little excess EMD marks an occluder.
_CLIPPED = 0.7  # An object that leaves by the edge is last seen with less than this share of its area.


class Judged(NamedTuple):
    region: Region
    status: Status
    confidence: float
    emd: float | None
    sighting: Sighting


class Presence(Stage):
    """Accept or reject the outline `phi`, mainly by the EMD from how the object has looked.

    An object is gone when its outline all but vanishes, when its look jumps as the outline leaves
    the `expected` one, or when only an unlike scrap is left. It is back when something of a likely
    size looks as it did. It is "lost" if it left by the frame's edge or has been gone for long, and
    "occluded" otherwise. While it is gone, the region is the last one seen.
    """

    tolerance: float = Field(
        default=0.26, ge=0, le=1, description="EMD allowed beyond the usual change per frame."
    )
    jump: float = Field(default=2.1, ge=1, description="A change this many times the usual one is a jump.")
    least: float = Field(
        default=0.05, ge=0, le=1, description="Share of the usual area under which it has vanished."
    )
    returning: float = Field(
        default=0.2, ge=0, le=1, description="Share of the usual area needed to come back."
    )
    patience: int = Field(default=50, ge=0, description="Frames after which an occluded object is lost.")

    def __call__(
        self,
        sighting: Sighting,
        window: Window,
        phi: LevelSet,
        features: Features,
        evidence: Evidence,
        expected: LevelSet,
        pyramid: Pyramid,
    ) -> Judged:
        inside, region = phi < 0, Region(window, phi)
        if not inside.any():
            return self._absent(sighting, None, pyramid)
        look = Look.of(features, inside, sighting.tree)
        change, from_prompt = look.emd(sighting.look), look.emd(sighting.prompted_look)
        emd = change if sighting.whole_look is sighting.look else look.emd(sighting.whole_look)
        excess = min(emd, from_prompt + _PROMPT_HANDICAP) - min(sighting.change + self.tolerance, _MOST_EMD)
        share = region.area / sighting.area
        overlap = jaccard(inside, expected < 0)
        if sighting.missing:
            # The longer it is away, the more it may have changed.
            alike = (
                excess < min(_EASING * sighting.missing, _MOST_EASING)
                and float(np.minimum(evidence[inside], _EVIDENCE_CAP).mean()) > _LEAST_EVIDENCE
            )
            gone = not (alike and self.returning < share < _MOST_GROWTH)
        else:
            jumped = excess > 0 and change > self.jump * sighting.change and overlap < _STAYED
            gone = jumped or share < self.least or (share < _SCRAP and excess > _SCRAP_EXCESS)
        if gone:
            return self._absent(sighting, emd, pyramid)
        odds = belief(evidence)
        agreement = odds[inside].sum() / (np.count_nonzero(inside) + odds[~inside].sum())
        confidence = overlap * agreement**0.25 * (1 - from_prompt**2) * min(share, 1) ** 0.5
        return Judged(region, "tracked", float(confidence), emd, sighting.seen(region, look, change))

    def _absent(self, sighting: Sighting, emd: float | None, pyramid: Pyramid) -> Judged:
        low, high = sighting.region.bounds()
        room = min(*low, *(np.subtract(pyramid.shape, 1) - high))
        left_the_view = (
            room < 2 * sighting.region.window.step and sighting.region.area < _CLIPPED * sighting.area
        )
        status: Status = "lost" if left_the_view or sighting.missing >= self.patience else "occluded"
        return Judged(sighting.region, status, 0.0, emd, sighting.missed())
