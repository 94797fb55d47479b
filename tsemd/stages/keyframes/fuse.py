"""Joining the network's evidence to the tracker's own, and sharing pixels among objects."""

import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, LevelSet, Window, floats
from tsemd.graph.stage import Each, Stage
from tsemd.stages.sam2.memory import Finding


class AddLogits(Stage):
    """On a key frame, add the network's logits to `evidence`. Between them, add the `carried` outline.

    The logits against are capped, so that strong evidence can keep a thin part that the network loses.
    """

    network: float = Field(default=5.0, ge=0, description="Weight on the logits.")
    against: float = Field(default=25.0, ge=0, description="Most that they take away.")
    hold: float = Field(
        default=1.5, ge=0, description="Evidence for each pixel of depth in the carried outline."
    )
    depth: float = Field(default=4.0, ge=0, description="Depth beyond which that stops growing.")

    def __call__(
        self, evidence: Evidence, window: Window, carried: LevelSet, finding: Finding | None
    ) -> Evidence:
        if finding is None:
            return floats(evidence + self.hold * np.clip(-carried, 0, self.depth))
        return floats(evidence + np.maximum(-self.network * finding.region.on(window), -self.against))


class SharePixels(Stage):
    """Take from each object's `evidence` the strongest that another has for the same pixel.

    An object with no evidence gets an empty array.
    """

    def __call__(self, evidence: Each[Evidence | None], window: Each[Window | None]) -> Each[Evidence]:
        claims = {
            id: (one, place) for id, one in evidence.items() if one is not None and (place := window[id])
        }
        shared = dict.fromkeys(evidence, np.empty((0, 0), np.float32))
        for id, (own, place) in claims.items():
            rivals = [
                place.sample(theirs, there.inverse, outside=0)
                for other, (theirs, there) in claims.items()
                if other != id and place.overlaps(there)
            ]
            shared[id] = own - np.max(rivals, axis=0, initial=0) if rivals else own
        return shared
