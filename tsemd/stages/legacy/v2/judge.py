"""Whether an outline is still the object."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pydantic import Field

from tsemd.core.metrics import jaccard
from tsemd.core.values import Evidence, Features, LevelSet, Pyramid, Region, Status, Window
from tsemd.graph.stage import Stage
from tsemd.stages.legacy.v2.body import Body
from tsemd.stages.legacy.v2.sighting import Sighting, unlikeness
from tsemd.stages.matching.look import Look
from tsemd.stages.motion.shots import Shot

_MOST_EMD = 0.5  # However fast the look has been changing, past this it is another thing.
_ALWAYS_A_JUMP = 0.55  # And a change this large in one frame is a jump.
_EASING, _MOST_EASING = 0.001, 0.08  # EMD forgiven for each frame away, and in all.
_EVIDENCE_CAP, _LEAST_EVIDENCE = 5, 1  # A returning object, or a scrap of one, needs this mean evidence.
_AMPLE_EVIDENCE, _CLOSE = 1.9, 0.13  # To return with less, its EMD must be this far within the tolerance.
_MOST_GROWTH = 4  # Anything this many times the usual area is a flood, not a return.
_STAYED = 0.65  # An outline that overlaps the expected one this much changed its look where it stood.
_SCRAP, _SCRAP_EXCESS = 0.35, 0.03  # Under this share of the area, so little excess EMD marks an occluder.
_CLIPPED = 0.7  # An object that leaves by the edge is last seen with less than this share of its area.
_COVERED = 0.15  # With more of it behind a neighbour, an object's look and area say nothing.
_SLOW_LOSS, _SLOW_GROWTH = 0.99, 1.05
_GLIMPSE = 0.02  # Less of the area than this, beside a neighbour, is not counted as in view.


class Verdict(NamedTuple):
    region: Region
    status: Status
    present: bool
    """Whether its place is known, even if neighbours hide all of it."""
    emd: float | None
    sighting: Sighting


class Judge(Stage):
    """Accept or reject the outline `phi`, mainly by the EMD from how the object has looked.

    An object is gone when its outline all but vanishes, when its look jumps as the outline leaves the
    `expected` one, or after a cut. It is back when something of a likely size looks as it did, and in
    another shot it must look very much so. While neighbours cover it, it is neither gone nor judged. A change
    of area that `zoom` explains is no sign of trouble. If the user has marked it `hidden`, it is gone.
    """

    tolerance: float = Field(
        default=0.26, ge=0, le=1, description="EMD allowed beyond the usual change per frame."
    )
    elsewhere: float = Field(
        default=0.25, ge=0, le=1, description="Largest EMD for being found in another shot."
    )
    jump: float = Field(default=3.0, ge=1, description="A change this many times the usual one is a jump.")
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
        shot: Shot,
        body: Body,
        theirs: LevelSet | None,
        zoom: float = 1.0,
        hidden: bool = False,
        distance: Stage | None = None,
    ) -> Verdict:
        inside, region = phi < 0, Region(window, phi)
        if sighting.shot is None:
            sighting = replace(sighting, shot=shot.before)
        if hidden:
            return self._absent(sighting if sighting.missing else sighting.as_prompted(), None, pyramid, shot)
        if theirs is not None:
            whole = body.region.on(window) < 0
            if np.count_nonzero(whole & (theirs < 0)) > _COVERED * np.count_nonzero(whole):
                status: Status = "tracked" if region.area > _GLIMPSE * sighting.area else "occluded"
                return Verdict(
                    region, status, True, None, replace(sighting, age=sighting.age + 1, region=body.region)
                )
        if not inside.any():
            return self._absent(sighting, None, pyramid, shot)
        look, between = Look.of(features, inside, sighting.tree), sighting.measure(distance)
        change, from_prompt = between(look, sighting.look), between(look, sighting.prompted_look)
        emd = change if sighting.whole_look is sighting.look else between(look, sighting.whole_look)
        unlike, share = unlikeness(emd, from_prompt), region.area / sighting.area
        excess = unlike - min(sighting.change + self.tolerance, _MOST_EMD)
        support = np.minimum(evidence[inside], _EVIDENCE_CAP).mean()
        if sighting.missing or shot.cut:
            # The longer it is away, the more it may have changed.
            alike = excess < min(_EASING * sighting.missing, _MOST_EASING)
            alike &= shot.number == sighting.shot or unlike < self.elsewhere
            backed = support > (_LEAST_EVIDENCE if excess < -_CLOSE else _AMPLE_EVIDENCE)
            gone = not (alike and backed and self.returning < share < _MOST_GROWTH)
        else:
            jumped = (
                excess > 0
                and change > min(self.jump * sighting.change, _ALWAYS_A_JUMP)
                and jaccard(inside, expected < 0) < _STAYED
            )
            is_scrap = share < _SCRAP and (excess > _SCRAP_EXCESS or support < _LEAST_EVIDENCE)
            gone = jumped or share < self.least or is_scrap
        if gone:
            return self._absent(sighting, emd, pyramid, shot)
        sighting = sighting.zoomed(zoom, region.area)
        seen = replace(sighting.seen(region, look, change), shot=shot.number, from_prompt=from_prompt)
        # A sudden gain is likely to be a look-alike, and a sudden loss beside a neighbour is likely its gain.
        least = 0 if theirs is None else _SLOW_LOSS * sighting.area
        seen = replace(seen, area=max(min(seen.area, _SLOW_GROWTH * sighting.area), least))
        return Verdict(region, "tracked", True, emd, seen)

    def _absent(self, sighting: Sighting, emd: float | None, pyramid: Pyramid, shot: Shot) -> Verdict:
        low, high = sighting.region.bounds()
        room = min(*low, *(np.subtract(pyramid.shape, 1) - high))
        left_the_view = (
            room < 2 * sighting.region.window.step and sighting.region.area < _CLIPPED * sighting.area
        )
        is_lost = left_the_view or shot.number != sighting.shot or sighting.missing >= self.patience
        return Verdict(sighting.region, "lost" if is_lost else "occluded", False, emd, sighting.missed())
