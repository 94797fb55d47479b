"""Evidence from where the outline was."""

import numpy as np
from pydantic import Field

from tsemd.graph.stage import Stage
from tsemd.stages.values import Evidence, LevelSet


class ShapePrior(Stage):
    """Cap `evidence`, and add a weak pull toward the expected outline `phi`, which must be a distance.

    The pull is weak so that the outline can leave it. The cap keeps an overconfident model from
    overruling every other cue.
    """

    cap: float = Field(5.0, gt=0, description="Largest size of the incoming evidence.")
    weight: float = Field(0.5, ge=0, description="Evidence well inside, and against it well outside.")
    softness: float = Field(4.0, gt=0, description="Distance over which the pull reaches full strength.")
    distant: float = Field(
        0.03, ge=0, description="Evidence against, for each pixel beyond twice that distance."
    )
    bias: float = 0

    def __call__(self, evidence: Evidence, phi: LevelSet) -> Evidence:
        pull = self.weight * np.clip(phi / self.softness, -1, 1) + self.distant * np.maximum(
            phi - 2 * self.softness, 0
        )
        return np.clip(evidence, -self.cap, self.cap) - pull + self.bias
