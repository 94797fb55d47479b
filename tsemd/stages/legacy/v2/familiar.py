"""Keeping background that the model has never seen from passing for a missing object."""

import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, Features, check_same_grid, floats
from tsemd.graph.stage import Stage
from tsemd.stages.legacy.v2.sighting import Sighting
from tsemd.stages.matching.look import described_by


class Familiar(Stage):
    """While the object is missing, cap `evidence` by each pixel's distance from the object's signature.

    A classifier's answer on features unlike both its classes is arbitrary. It corrects that as it
    learns, but it learns nothing while the object is away and the scene moves on.
    """

    reach: float = Field(default=0.85, gt=0, description="Distance, in spreads, at which the cap is zero.")
    slope: float = Field(default=25.0, gt=0, description="Fall of the cap per spread.")

    def __call__(self, evidence: Evidence, features: Features, sighting: Sighting) -> Evidence:
        if not sighting.missing:
            return evidence
        check_same_grid(evidence, features)
        likely = evidence > 0
        points = described_by(features, sighting.tree)[likely] / np.float32(sighting.tree.spread)
        centres = floats(np.r_[sighting.whole_look.centres, sighting.prompted_look.centres])
        nearest = (np.square(centres).sum(axis=1)[:, None] - 2 * centres @ points.T).min(axis=0)
        distance = np.sqrt(np.maximum(nearest + np.square(points).sum(axis=1), 0))
        capped = evidence.copy()
        capped[likely] = np.minimum(evidence[likely], self.slope * (self.reach - distance))
        return capped
