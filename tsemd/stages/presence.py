"""Whether an outline is still the object, and how sure that is."""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from tsemd._metrics import jaccard
from tsemd.graph.stage import Stage
from tsemd.stages.sighting import Look, Sighting
from tsemd.stages.values import Evidence, Features, LevelSet, Pyramid, Region, Status, Window, belief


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
        excess = min(emd, from_prompt + 0.03) - min(sighting.change + self.tolerance, 0.5)
        share = region.area / sighting.area
        overlap = jaccard(inside, expected < 0)
        if sighting.missing:
            # The longer it is away, the more it may have changed.
            alike = (
                excess < min(0.001 * sighting.missing, 0.08)
                and float(np.minimum(evidence[inside], 5).mean()) > 1
            )
            gone = not (alike and self.returning < share < 4)
        else:
            jumped = excess > 0 and change > self.jump * sighting.change and overlap < 0.65
            gone = jumped or share < self.least or (share < 0.35 and excess > 0.06)
        if gone:
            return self._absent(sighting, emd, pyramid)
        odds = belief(evidence)
        agreement = odds[inside].sum() / (np.count_nonzero(inside) + odds[~inside].sum())
        confidence = overlap * agreement**0.25 * (1 - from_prompt**2) * min(share, 1) ** 0.5
        return Judged(region, "tracked", float(confidence), emd, sighting.seen(region, look, change))

    def _absent(self, sighting: Sighting, emd: float | None, pyramid: Pyramid) -> Judged:
        low, high = sighting.region.bounds()
        room = min(*low, *(np.subtract(pyramid.shape, 1) - high))
        left_the_view = room < 2 * sighting.region.window.step and sighting.region.area < 0.7 * sighting.area
        status: Status = "lost" if left_the_view or sighting.missing >= self.patience else "occluded"
        return Judged(sighting.region, status, 0.0, emd, sighting.missed())
