"""Which of a frame's pixels are worth learning from, and safe to."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from tsemd.core.values import Evidence, Features, LevelSet, Trust, belief
from tsemd.stages.appearance.classify import Appearance
from tsemd.stages.appearance.learn import DISTANT_SHARE, draw, near_outside

_LIMB = 40  # Pixels from the outline, beyond which what looks like the object is not a missed part of it.


@dataclass(frozen=True)
class Lesson:
    """One frame, on one grid."""

    places: np.ndarray
    """Each pixel's flat index among the frame's features."""
    distance: LevelSet
    """From the outline."""
    evidence: Evidence
    rim: float = 0
    """Pixels this near the outline may be wrong, and learning them would let it creep."""
    theirs: LevelSet | None = None
    expected: LevelSet | None = None
    trust: Trust | None = None

    def thinned(self, random: Generator) -> "Lesson":
        """Every second row and column. A frame has far more pixels than are drawn from it."""
        grid = np.s_[random.integers(2) :: 2, random.integers(2) :: 2]
        return replace(self, **{name: item[grid] for name, item in vars(self).items() if np.ndim(item)})

    def of_background(self, mistakes: float, neighbours: float) -> np.ndarray:
        """Each pixel's weight as an example of background."""
        weights, doubt = near_outside(self.distance), belief(self.evidence)
        if self.expected is not None and (self.expected > 0).any():
            weights *= self.expected > 0
        weights *= 1 + mistakes * doubt
        if self.trust is not None:
            weights *= 1 - doubt * (1 - self.trust * self.trust * self.trust) * (self.distance < _LIMB)
        if self.theirs is not None:
            weights = np.where(self.theirs < 2, neighbours, weights)
        return weights * (self.distance > self.rim)

    def of_object(self) -> np.ndarray:
        """The rim counts a little, since a thin object is all rim."""
        return (self.distance < 0) * ((self.distance < -self.rim) + np.float32(0.05))


def distant_examples(
    model: Appearance, features: Features, clear: LevelSet, count: int, random: Generator
) -> np.ndarray:
    """Background to go with `count` nearby examples, mostly from where the model is wrong."""
    far = model.examples(features, draw(clear > 0, 2 * count, random), 0)
    return (
        far[draw(0.02 + belief(model.logits(far)), int(count * DISTANT_SHARE), random)] if len(far) else far
    )
