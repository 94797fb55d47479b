"""The kernel-weighted distribution of a region's features (eq. 4 and 5)."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.graph.stage import Stage
from tsemd.stages._compiled import compiled
from tsemd.stages.partition import Bins, Partition, Tree
from tsemd.stages.values import Features, LevelSet, check_same_grid, floats

NORMAL, EPANECHNIKOV, UNIFORM = range(3)
_KERNELS = {"normal": NORMAL, "epanechnikov": EPANECHNIKOV, "uniform": UNIFORM}


@dataclass(frozen=True)
class Histogram:
    """A signature, with the sums that its shape derivative needs."""

    weights: np.ndarray
    """q. It sums to one, or is all zero if the region is empty."""
    tree: Tree
    kernel: int
    radius: float
    """Of the minimal enclosing circle. Sigma is half of it, and Epanechnikov's h is all of it."""
    centre: tuple[float, float]
    area: float
    """G0."""
    mass: float
    """K2, the sum of the kernel over the region."""
    moments: np.ndarray
    """(bins, 2): the derivative of each bin's kernel sum with respect to the centre."""


class Signed(NamedTuple):
    histogram: Histogram
    area: float


class Signature(Stage):
    """The histogram of the region phi < 0, weighted by a kernel at its centroid.

    Two signatures can be compared only on one tree, so take `bins` from `Partition`. Given plain
    features, this stage grows a tree of its own. `radius` fixes the kernel's size.
    """

    kernel: Literal["normal", "epanechnikov", "uniform"] = Field(
        default="normal", description="The rows of Table 2."
    )
    side: Literal["inside", "outside"] = Field(
        default="inside", description="Which side of the outline to describe."
    )

    def __call__(self, bins: Bins | Features, phi: LevelSet, radius: float | None = None) -> Signed:
        phi = floats(phi if self.side == "inside" else -phi)
        if not isinstance(bins, Bins):
            bins = Partition()(bins, phi=phi).bins
        check_same_grid(bins.index, phi)
        area, row, column, spans, ends = _measure(phi)
        if radius is None:
            radius = max(cv2.minEnclosingCircle(ends)[1], 1.0) if area and self.kernel != "uniform" else 1.0
        kernel = _KERNELS[self.kernel]
        weights, mass, moments = _accumulate(
            bins.index, phi, spans, len(bins.tree.centres), kernel, row, column, float(radius)
        )
        return Signed(Histogram(weights, bins.tree, kernel, radius, (row, column), area, mass, moments), area)


@compiled
def kernel_profile(kernel: int, size: int, centre: float, radius: float) -> np.ndarray:
    """One axis of the kernel. Rows and columns multiply for the normal one, and add for the others."""
    profile = np.empty(size, np.float32)
    for i in range(size):
        squared = ((i - centre) / radius) ** 2
        profile[i] = np.exp(-2 * squared) if kernel == NORMAL else 0.5 - squared * (kernel == EPANECHNIKOV)
    return profile


@compiled
def _measure(phi: np.ndarray) -> tuple[float, float, float, np.ndarray, np.ndarray]:
    """Area, centroid, the span of columns in each row, and those spans' ends as points."""
    rows, columns = phi.shape
    spans, ends = np.zeros((rows, 2), np.int64), np.empty((2 * rows, 2), np.float32)
    area = row_sum = column_sum = found = 0
    for r in range(rows):
        line, count = phi[r], np.int32(0)
        for c in range(columns):
            count = np.int32(count + (line[c] < 0))
        if count:
            first, last = columns, 0
            for c in range(columns):
                column_sum += c if line[c] < 0 else 0
                first, last = min(first, c if line[c] < 0 else columns), max(last, c if line[c] < 0 else 0)
            spans[r, 0], spans[r, 1] = first, last + 1
            ends[found, 0], ends[found, 1], ends[found + 1, 0], ends[found + 1, 1] = r, first, r, last
            area, row_sum, found = area + int(count), row_sum + r * int(count), found + 2
    return float(area), row_sum / max(area, 1), column_sum / max(area, 1), spans, ends[:found]


@compiled
def _accumulate(
    index: np.ndarray,
    phi: np.ndarray,
    spans: np.ndarray,
    count: int,
    kernel: int,
    row: float,
    column: float,
    radius: float,
) -> tuple[np.ndarray, float, np.ndarray]:
    down = kernel_profile(kernel, phi.shape[0], row, radius)
    across = kernel_profile(kernel, phi.shape[1], column, radius)
    weights, moments, mass = np.zeros(count), np.zeros((count, 2)), 0.0
    scale = (4 if kernel == NORMAL else 2 if kernel == EPANECHNIKOV else 0) / radius**2
    for r in range(phi.shape[0]):
        height, first = down[r], spans[r, 0]
        line, leaves, widths = phi[r, first:], index[r, first:], across[first:]
        for i in range(spans[r, 1] - first):
            weight = height * widths[i] if kernel == NORMAL else height + widths[i]
            if line[i] < 0 and weight > 0:
                # The kernel's gradient with respect to the centre is slope * (z - centre).
                slope = scale * weight if kernel == NORMAL else scale
                leaf = leaves[i]
                weights[leaf] += weight
                moments[leaf, 0] += slope * (r - row)
                moments[leaf, 1] += slope * (first + i - column)
                mass += weight
    for leaf in range(count):
        weights[leaf] /= max(mass, 1e-300)
    return weights, mass, moments
