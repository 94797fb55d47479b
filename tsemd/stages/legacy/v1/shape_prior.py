"""Evidence from where the outline was."""

import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, LevelSet
from tsemd.graph.stage import Stage


class ShapePrior(Stage):
    """Cap `evidence`, and add a weak pull toward the expected outline `phi`, which must be a distance.

    The pull is weak so that the outline can leave it. The cap keeps an overconfident model from
    overruling every other cue.
    """

    cap: float = Field(default=5.0, gt=0, description="Largest size of the incoming evidence.")
    weight: float = Field(default=0.3, ge=0, description="Evidence well inside, and against it well outside.")
    softness: float = Field(
        default=4.0, gt=0, description="Distance over which the pull reaches full strength."
    )
    distant: float = Field(
        default=0.03, ge=0, description="Evidence against, per pixel beyond twice that distance."
    )

    def __call__(self, evidence: Evidence, phi: LevelSet) -> Evidence:
        near, far = np.clip(phi / self.softness, -1, 1), np.maximum(phi - 2 * self.softness, 0)
        return np.clip(evidence, -self.cap, self.cap) - self.weight * near - self.distant * far
