"""Where the flow has failed, and the cues that rest on it should not be believed."""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, Image, Trust
from tsemd.graph.stage import Stage
from tsemd.stages.features.pictures import any_picture
from tsemd.stages.motion.cues import mismatch


class Tempered(NamedTuple):
    evidence: Evidence
    trust: Trust | None


class FlowTrust(Stage):
    """Take back what `evidence` lost since `baseline`, where no motion explains the `image`.

    Flow fails on fast limbs and on parts that have just come into view. The cues built on it then
    call those parts background, and the model would go on to learn that.
    """

    tolerance: float = Field(default=15.0, gt=0, description="Colour difference at which trust is a half.")
    cap: float = Field(default=5.0, gt=0, description="Largest size of the baseline.")

    @any_picture
    def __call__(
        self,
        evidence: Evidence,
        baseline: Evidence,
        image: Image,
        carried: Image | None,
        backdrop: Image | None,
    ) -> Tempered:
        if carried is None or backdrop is None:
            return Tempered(evidence, None)
        error = np.minimum(mismatch(image, carried, 2.5), mismatch(image, backdrop, 2.5))
        trust = 1 / (1 + np.square(error / self.tolerance))
        lost = np.maximum(np.clip(baseline, -self.cap, self.cap) - evidence, 0)
        return Tempered(evidence + (1 - trust) * lost, trust)
