"""How far an answer can be believed, from several signs that fail in different ways."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pydantic import Field

from tsemd.core.metrics import jaccard
from tsemd.core.values import Evidence, LevelSet, Status, belief
from tsemd.graph.stage import Stage
from tsemd.stages.legacy.v2.sighting import Sighting
from tsemd.stages.motion.shots import Shot


class Signs(NamedTuple):
    """Each is zero when all is well."""

    backward: float = 0.0
    """How far the outline is from the last one, carried here by the flow back to that frame."""
    unsure: float = 0.0
    """Pixels with weak evidence, as a share of the area."""
    unlike: float = 0.0
    """The share of the object that the model alone would not take for it."""
    from_prompt: float = 0.0
    """The EMD from the prompt's signature."""
    shrunk: float = 0.0
    grown: float = 0.0
    """The logs of the area's ratio to the prompt's, each way."""
    rival: float = 0.0
    """The share of the object that a neighbour nearly won."""
    searched: float = 0.0
    """One if it was found by a search, and not followed."""


# Log-odds of a bad frame for each unit of a sign: as it is now, and at its worst of late. They come from a
# logistic fit on the hard scenes, rounded. A mistake outlasts the trouble that caused it, hence the second.
_NOW = Signs(backward=3.0, from_prompt=1.0, rival=1.0)
_LINGERING = Signs(unsure=2.5, unlike=2.5, shrunk=0.9, grown=0.3, rival=1.0, searched=3.5)
_SMOOTHING = 0.2
_UNSEEN, _ELSEWHERE = (
    0.45,
    0.8,
)  # The most for an empty mask, and for one in a shot that the object was never in.


@dataclass(frozen=True)
class Record:
    recent: np.ndarray
    worst: np.ndarray


class Rated(NamedTuple):
    confidence: float
    signs: Signs
    record: Record


class Confidence(Stage):
    """Weigh the signs of trouble into a number from 0 to 1. Under a half, about one frame in five is bad."""

    calm: float = Field(
        default=3.4, description="Log-odds of the confidence when there is no sign of trouble."
    )
    fading: float = Field(
        default=0.98, ge=0, le=1, description="Share of past trouble that counts a frame later."
    )

    def __call__(
        self,
        status: Status,
        sighting: Sighting,
        shot: Shot,
        phi: LevelSet,
        expected: LevelSet,
        looks: Evidence,
        evidence: Evidence,
        followed: bool,
        doubt: float,
        record: Record | None = None,
    ) -> Rated:
        inside, record = phi < 0, record or Record(np.array(Signs()), np.array(Signs()))
        if status != "tracked" or not (area := np.count_nonzero(inside)):
            elsewhere = shot.number != sighting.shot and not shot.cut  # The cut itself is worth a look.
            return Rated(_ELSEWHERE if elsewhere else _UNSEEN * self._rate(Signs(), record), Signs(), record)
        growth = np.log(sighting.region.area / max(sighting.prompted_area, 1))
        signs = Signs(
            backward=1 - jaccard(inside, expected < 0),
            unsure=min(np.count_nonzero(np.abs(evidence) < 2) / area, 2),
            unlike=1 - float(belief(looks[inside]).mean()),
            from_prompt=sighting.from_prompt,
            shrunk=max(-growth, 0),
            grown=max(growth, 0),
            rival=doubt,
            searched=float(not followed),
        )
        recent = record.recent + _SMOOTHING * (signs - record.recent)
        record = Record(recent, np.maximum(self.fading * record.worst, recent))
        return Rated(self._rate(signs, record), signs, record)

    def _rate(self, signs: Signs, record: Record) -> float:
        return float(belief(self.calm - np.dot(_NOW, signs) - np.dot(_LINGERING, record.worst)))
