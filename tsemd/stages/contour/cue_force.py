"""Letting evidence move a level set."""

import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, Force, Window, check_same_grid, floats
from tsemd.graph.stage import Stage


class NoEvidence(Stage):
    """Even odds on a window, for a cue to add to."""

    def __call__(self, window: Window) -> Evidence:
        return np.zeros(window.shape, np.float32)


class CueForce(Stage):
    """Make pixels cheaper to add where `evidence` favours the object."""

    weight: float = Field(default=0.5, ge=0, description="Force for each unit of evidence.")
    cap: float = Field(default=4.0, gt=0, description="Largest size of the evidence.")

    def __call__(self, force: Force, evidence: Evidence) -> Force:
        check_same_grid(force, evidence)
        return floats(force - self.weight * np.clip(evidence, -self.cap, self.cap))
