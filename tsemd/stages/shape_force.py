"""The shape derivative of the EMD (eq. 28 and Table 2, with the sign corrected)."""

import numpy as np

from tsemd.core.compiled import compiled_finite
from tsemd.core.values import Duals, Force
from tsemd.graph.stage import Stage
from tsemd.stages.matching.partition import Bins
from tsemd.stages.signature import NORMAL, Histogram, kernel_profile


class ShapeForce(Stage):
    """How much the EMD changes if each pixel z joins the region.

        D(z) = (w(z - c) g[bin(z)] + (z - c) . m / G0) / K2,   g = l - l . q,   m = g . moments

    The first term is the pixel's own weight in the histogram. The second is its pull on the
    centroid c, which reweights every other pixel. m is one vector, so D is O(1) per pixel.
    """

    def __call__(self, bins: Bins, histogram: Histogram, duals: Duals) -> Force:
        h = histogram
        if not len(duals) == len(h.weights) == len(bins.tree.centres):
            raise ValueError("the bins, the histogram and the duals must come from one tree")
        if not h.mass:
            return np.zeros(bins.index.shape, np.float32)
        return _derivative(
            bins.index, duals, h.weights, h.moments, h.kernel, *h.centre, h.radius, h.area, h.mass
        )


@compiled_finite
def _derivative(
    index: np.ndarray,
    duals: np.ndarray,
    weights: np.ndarray,
    moments: np.ndarray,
    kernel: int,
    row: float,
    column: float,
    radius: float,
    area: float,
    mass: float,
) -> np.ndarray:
    mean = pull_down = pull_across = 0.0
    for leaf in range(len(duals)):
        mean += duals[leaf] * weights[leaf]
    gain = np.empty(len(duals), np.float32)
    for leaf in range(len(duals)):
        gain[leaf] = (duals[leaf] - mean) / mass
        pull_down += gain[leaf] * moments[leaf, 0] / area
        pull_across += gain[leaf] * moments[leaf, 1] / area
    rows, columns = index.shape
    down, across = kernel_profile(kernel, rows, row, radius), kernel_profile(kernel, columns, column, radius)
    force = np.empty((rows, columns), np.float32)
    flat, leaves = force.ravel(), index.ravel()
    for i in range(len(flat)):  # Looking up does not vectorise, so it is kept out of the next loop.
        flat[i] = gain[leaves[i]]
    for r in range(rows):
        line, height = force[r], down[r]
        pull, slope = np.float32((r - row) * pull_down - column * pull_across), np.float32(pull_across)
        for c in range(columns):
            weight = height * across[c] if kernel == NORMAL else max(height + across[c], np.float32(0))
            line[c] = weight * line[c] + pull + slope * np.float32(c)
    return force
