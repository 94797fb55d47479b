"""The one place where objects share pixels."""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, Mask, Window
from tsemd.graph.stage import Each, Stage
from tsemd.stages.evidence.fence import Fences, fenced

_NEVER = 1000.0  # Beyond any evidence or support.


class Assigned(NamedTuple):
    evidence: Evidence | None
    theirs: Mask | None
    """The pixels that went to a neighbour. None if there is no neighbour."""


class Assign(Stage):
    """Give a pixel that several objects want to the one with most `support`.

    An object that is drawn from a detector's boxes is first kept to its fence.
    """

    gain: float = Field(default=1.0, gt=0, description="Evidence for each unit of lead in support.")
    lend: float = Field(
        default=1.5, ge=0, description="How far a neighbour's evidence may raise an object's own."
    )
    outside: float = Field(default=20.0, ge=0, description="Evidence lost per half width beyond a fence.")
    middle: float = Field(default=1.5, ge=0, description="Evidence gained at a fence's centre.")

    def __call__(
        self,
        window: Each[Window | None],
        evidence: Each[Evidence | None],
        support: Each[np.ndarray | None],
        fences: Fences | None = None,
    ) -> Each[Assigned]:
        evidence = dict(evidence)
        for id, fence in (fences or {}).items():
            if (own := evidence.get(id)) is not None and (place := window[id]):
                evidence[id] = fenced(own, place, fence, self.outside, self.middle)
        claims = {
            id: (place, own, score)
            for id, score in support.items()
            if score is not None and (own := evidence[id]) is not None and (place := window[id])
        }
        answers = {id: Assigned(evidence[id], None) for id in window}
        for id, (place, own, score) in claims.items():
            wanted, anyone, limit = own, own, np.full_like(own, _NEVER)
            for there, *maps in (claim for other, claim in claims.items() if other != id):
                if place.overlaps(there):
                    theirs, rival = (place.sample(one, there.inverse, outside=-_NEVER) for one in maps)
                    wanted = np.maximum(wanted, np.minimum(theirs, own + self.lend))
                    # An object that is far from wanting a pixel can neither win it nor keep another from it.
                    stake = np.minimum(self.gain * (score - rival), own + self.lend)
                    limit = np.minimum(limit, np.maximum(stake, -theirs - self.lend))
                    anyone = np.maximum(anyone, theirs)
            answers[id] = Assigned(np.minimum(wanted, limit), (limit < 0) & (anyone > 0))
        return answers
