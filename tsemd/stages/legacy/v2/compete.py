"""Objects that are near one another compete for pixels, before any of them is cut out or learns."""

from functools import partial
from typing import NamedTuple

import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, LevelSet, belief, floats
from tsemd.graph.stage import Each, Stage
from tsemd.stages.legacy.v2.crowd import Crowd
from tsemd.stages.legacy.v2.fit import Claim

_SURE = 50.0  # More than any evidence or margin.
_MEMORY = 0.9  # The depth order rests on about the last ten frames.
_SWOLLEN = 1.4
_CLOSE_CALL = 0.5  # Of margin.


class Shared(NamedTuple):
    evidence: Evidence
    theirs: LevelSet | None
    """Negative on the pixels that went to a neighbour. None if there is no neighbour."""
    ahead: dict
    """For `Remember`: the evidence that this object is in front of each neighbour."""
    doubt: float
    """The share of the object's pixels that were a close call."""
    swollen: bool = False
    """Whether it has come out with much more than its usual area."""


class Rivals(Stage):
    """Give each object its near neighbours' claims, by id, so that all can `Compete` side by side."""

    def __call__(self, claim: Each[Claim], crowd: Each[Crowd]) -> Each[dict]:
        return {id: {other: claim[other] for other in crowd[id].near} for id in claim}


class Compete(Stage):
    """Share out the pixels that an object or its `rivals` want, by the margin between their scores.

    Whoever has lately been winning where two bodies overlap is in front. That one's outline is known in
    full, so pixels that neither was expected on have come from behind it, and lean to the other.
    """

    gain: float = Field(default=3.0, gt=0, description="Evidence per unit of margin.")
    uncovered: float = Field(
        default=0.5, ge=0, description="Margin for the body behind, where neither was expected."
    )
    deny: float = Field(
        default=2.0, ge=0, description="Margin by which a neighbour takes a pixel that it does not want."
    )
    lend: float = Field(
        default=5.0, ge=0, description="How far a neighbour's evidence may raise an object's own."
    )

    def __call__(self, own: Claim, rivals: dict) -> Shared:
        union, limit, ahead = own.evidence, np.full_like(own.evidence, _SURE), {}
        for id, other in rivals.items():
            if own.score is None or own.whole is None or other.score is None or other.whole is None:
                continue
            here = partial(own.window.sample, to_array=other.window.inverse)
            margin, whole = own.score - here(other.score, outside=-_SURE), here(other.whole, outside=_SURE)
            both = np.maximum(own.whole, whole) < 0
            lead = np.tanh(margin[both] / 2).sum() / max(
                np.count_nonzero(own.whole < 0), np.count_nonzero(whole < 0), 1
            )
            ahead[str(id)] = _MEMORY * (own.ahead or {}).get(str(id), 0.0) + float(lead)
            margin -= float(self.uncovered * np.tanh(10 * ahead[str(id)])) * belief(
                2 * np.minimum(own.whole, whole)
            )
            theirs = here(other.evidence, outside=-_SURE)
            wanted = np.where(whole < 0, np.maximum(theirs, np.minimum(-whole, 2)), theirs)
            limit = np.minimum(
                limit, np.maximum(self.gain * margin, np.minimum(-wanted, self.gain * (margin + self.deny)))
            )
            union = np.maximum(union, np.minimum(theirs, own.evidence + self.lend))
        if not ahead:
            return Shared(own.evidence, None, {}, 0.0)
        evidence = floats(np.minimum(union, limit))
        close = int(np.count_nonzero((np.abs(limit) < self.gain * _CLOSE_CALL) & (union > 0)))
        theirs = floats(np.where(union > -1, limit, np.maximum(limit, 3)))
        area = int(np.count_nonzero(evidence > 0))
        return Shared(evidence, theirs, ahead, close / max(area, close, 1), area > _SWOLLEN * own.area)
