"""The bin-by-bin match of Freedman and Zhang's density-matching flow, which the paper compares with."""

from typing import NamedTuple

import numpy as np

from tsemd.core.values import Duals
from tsemd.graph.stage import Stage
from tsemd.stages.signature import Histogram, check_same_bins


class Matched(NamedTuple):
    cost: float
    duals: Duals


class Bhattacharyya(Stage):
    """One minus the Bhattacharyya coefficient, and its derivative by each of the candidate's bins.

    With a uniform kernel, `ShapeForce` turns that derivative into Freedman and Zhang's flow.
    """

    def __call__(self, reference: Histogram, candidate: Histogram) -> Matched:
        check_same_bins(reference, candidate, self)
        p, q = reference.weights, candidate.weights
        # The derivative is infinite at an empty bin. A quarter pixel gives the first pixel's true gain.
        least = 0.25 / max(candidate.area, 1)
        return Matched(float(1 - np.sqrt(p * q).sum()), -0.5 * np.sqrt(p / np.maximum(q, least)))
