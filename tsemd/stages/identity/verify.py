"""Whether an outline is still the object, how much of it is in view, and how sure that is."""

from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.metrics import jaccard
from tsemd.core.values import OUTWARD, Features, LevelSet, Mask, Region, Status, Window, belief, floats
from tsemd.graph.stage import Stage
from tsemd.stages.evidence.cues import Cues
from tsemd.stages.evidence.memory import Memory
from tsemd.stages.identity.track import Track
from tsemd.stages.matching.look import Look

_NOWHERE = Region(Window(0, 0, 1, (1, 1)), np.ones((1, 1), np.float32))


class Verified(NamedTuple):
    track: Track
    region: Region
    status: Status
    confidence: float
    emd: float | None


class Verify(Stage):
    """Accept the outline `phi` if its signature is near a remembered one, by the EMD, and update the track.

    The more it goes on from the last outline, the more its look may have changed. While neighbours cover it,
    it is not judged. Confidence is a logistic model of the signs of trouble, each at its worst of late, since
    a mistake outlasts its cause. benchmarks/fit.py fits `calm` and the weights after it.
    """

    tolerance: float = Field(
        default=0.3, ge=0, le=1, description="Most EMD of an outline with no continuity."
    )
    continuity: float = Field(default=0.5, ge=0, description="Further EMD that full continuity allows.")
    least: float = Field(
        default=0.05, ge=0, le=1, description="Share of the usual area at which it has vanished."
    )
    whole: float = Field(default=0.8, ge=0, le=1, description="Share under which it is partly hidden.")
    change: float = Field(
        default=0.015, ge=0, le=1, description="Most loss of the usual area in a frame, beyond the pose's."
    )
    room: float = Field(default=1.5, ge=0, description="Most room for hidden parts, in roots of the area.")
    holding: float = Field(
        default=0.95, ge=0, le=1, description="Share of that room that is kept a frame later."
    )
    rise: float = Field(default=0.2, gt=0, le=1, description="Share of new trouble that counts at once.")
    fading: float = Field(
        default=0.98, ge=0, le=1, description="Share of past trouble that counts a frame later."
    )
    most_lost: float = Field(
        default=0.5, ge=0, le=1, description="With less of its usual area in view, it is always doubtful."
    )
    touching: float = Field(
        default=0.15, ge=0, le=1, description="So it is with more than this share against a look-alike."
    )
    unseen: float = Field(
        default=0.45, ge=0, le=1, description="Factor on the confidence of those, and of an empty mask."
    )
    calm: float = Field(default=5.3, description="Log-odds of the confidence with no sign of trouble.")
    moved: float = Field(default=5.6, description="The outline's distance from the carried one, as 1 - J.")
    unlike: float = Field(default=3.6, description="The share of it that the appearance model rejects.")
    drift: float = Field(default=4.3, description="Its EMD from the nearest prompt.")
    resized: float = Field(default=0.1, description="The size of the log of its area over the prompt's.")
    covered: float = Field(default=2.5, description="The share of it that neighbours cover.")
    found: float = Field(default=3.0, description="Having been lost and found again.")
    unsure: float = Field(default=2.0, description="A network's doubt.")

    def __call__(
        self,
        track: Track,
        memory: Memory,
        cues: Cues | None,
        features: Features | None,
        phi: LevelSet,
        theirs: Mask | None = None,
        distance: Stage | None = None,
    ) -> Verified:
        if cues is None or features is None:
            return self._verdict(track.lost(), None)
        seen = whole = Region(cues.window, phi)
        if theirs is not None:
            behind = cv2.dilate(theirs.view(np.uint8), None, iterations=2) > 0
            whole = Region(cues.window, np.where(behind, np.minimum(track.whole.on(cues.window), phi), phi))
        if whole.area < self.least * track.area:
            return self._verdict(track.lost(), None)
        zoom = 1 / np.clip(cv2.determinant(cues.back), 0.5, 2)
        emd, is_covered = None, seen.area < self.whole * whole.area
        if (inside := phi < 0).any():
            distances = memory.distances(look := Look.of(features, inside, memory.tree), distance)
            emd, overlap = float(distances.min()), jaccard(inside, cues.carried < 0)
            continuity = overlap * min(seen.area / track.area, 1) if track.streak else 0
            if not (is_covered or track.is_matched) and emd > self.tolerance + self.continuity * continuity:
                return self._verdict(track.lost(), emd)
            growth, drift = np.log(seen.area / memory.references[memory.voter].area), distances[:-1].min()
            signs = {
                "moved": 1 - overlap,
                "unlike": 1 - belief(cues.looks[inside]).mean(),
                "drift": drift,
                "resized": abs(growth),
                "covered": 1 - seen.area / whole.area,
                "found": 0 if track.streak else 1 / self.rise,
                "unsure": 1 - track.certainty,
            }
            track = replace(track, trouble=self._lingering(track.trouble, signs))
            if track.look is None or seen.area > self.whole * max(track.area, whole.area):
                track = replace(track, look=replace(look, centres=look.centres * memory.tree.spread))
        area = track.area if is_covered else self._usual(track.area, whole.area, zoom)
        track = replace(
            track,
            whole=whole,
            seen=seen,
            area=area,
            extent=self._extent(track.extent, whole, cues),
            visibility="visible" if seen.area > self.whole * max(area, whole.area) else "partly hidden",
            neighbours=() if theirs is None else (Region(cues.window, 0.5 - floats(theirs)),),
        )
        return self._verdict(
            replace(track, gain_seen=track.gain) if track.visibility == "visible" else track, emd
        )

    def _usual(self, usual: float, area: float, zoom: float) -> float:
        """What shrinks faster than its pose explains is being hidden."""
        return max(min(area, (area + usual) / 2), (1 - self.change) * min(zoom, 1) * usual)

    def _extent(self, extent: np.ndarray, whole: Region, cues: Cues) -> np.ndarray:
        spare = self.holding * (extent - whole.bounds()) * OUTWARD
        if cues.extent is not None:
            spare = np.maximum(spare, (cues.extent - whole.bounds()) * OUTWARD)
        return whole.bounds() + OUTWARD * np.clip(spare, 0, self.room * np.sqrt(whole.area))

    def _lingering(self, trouble: dict[str, float], signs: dict[str, float]) -> dict[str, float]:
        before = ((name, trouble.get(name, 0.0)) for name in signs)
        return {
            name: float(max(self.fading * old, old + self.rise * (signs[name] - old))) for name, old in before
        }

    def _verdict(self, track: Track, emd: float | None) -> Verified:
        logit = self.calm - sum(getattr(self, name) * size for name, size in track.trouble.items())
        confidence = float(belief(np.array(logit)))
        if track.is_located and track.seen.area >= self.least * track.area:
            is_at_risk = track.seen.area < self.most_lost * track.area or track.contact > self.touching
            return Verified(
                track, track.seen, "tracked", confidence * (self.unseen if is_at_risk else 1), emd
            )
        status: Status = "occluded" if track.is_located or track.visibility == "hidden" else "lost"
        # In another shot, only the cut itself is worth a look.
        is_sure = track.visibility == "off screen" and track.streak > 0
        return Verified(track, _NOWHERE, status, confidence * (1 if is_sure else self.unseen), emd)
