"""The kernel-weighted distribution of a region's features (eq. 4 and 5)."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from tsemd.core.compiled import compiled
from tsemd.core.errors import InputError
from tsemd.core.values import Features, LevelSet, check_same_grid, floats
from tsemd.graph.stage import Stage
from tsemd.stages.contour.sparse import blank_flags, flagged
from tsemd.stages.matching.circle import enclosing_radius
from tsemd.stages.matching.partition import Bins, Partition, Tree

NORMAL, EPANECHNIKOV, UNIFORM = range(3)
_KERNELS = {"normal": NORMAL, "epanechnikov": EPANECHNIKOV, "uniform": UNIFORM}
_NEGLIGIBLE = 1e-15  # Products of smaller weights would be denormal, which is slow.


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


def check_same_bins(first: Histogram, second: Histogram, stage: Stage) -> None:
    one, other = first.tree, second.tree
    if not (
        one is other
        or (np.array_equal(one.axes, other.axes) and np.array_equal(one.thresholds, other.thresholds))
    ):
        raise InputError(
            f"{type(stage).__name__}: the two signatures come from different partitions, so their bins "
            "do not correspond; give the first Partition's tree to the second"
        )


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
        if radius is not None and not radius > 0:
            raise ValueError(f"the radius must be positive, not {radius}")
        kernel = _KERNELS[self.kernel]
        weights, radius, centre, area, mass, moments = _sign(
            bins.index, phi, len(bins.tree.centres), kernel, float(radius or 0)
        )
        return Signed(Histogram(weights, bins.tree, kernel, radius, centre, area, mass, moments), area)


@compiled
def kernel_profile(kernel: int, size: int, centre: float, radius: float) -> np.ndarray:
    """One axis of the kernel. Rows and columns multiply for the normal one, and add for the others."""
    profile = np.zeros(size, np.float32)
    if kernel != NORMAL:
        for i in range(size):
            profile[i] = 0.5 - ((i - centre) / radius) ** 2 * (kernel == EPANECHNIKOV)
        return profile
    # The ratio of neighbouring values of a Gaussian is geometric, which saves an exp at each pixel.
    rate, peak = -2 / radius**2, min(max(int(centre + 0.5), 0), size - 1)
    decay, top = np.exp(2 * rate), np.exp(rate * (peak - centre) ** 2)
    for way in (1, -1):
        i, value, ratio = peak, top, np.exp(rate * (1 + 2 * way * (peak - centre)))
        while 0 <= i < size and value > _NEGLIGIBLE:
            profile[i] = value
            i, value, ratio = i + way, value * ratio, ratio * decay
    return profile


@compiled
def _sign(
    index: np.ndarray, phi: np.ndarray, count: int, kernel: int, radius: float
) -> tuple[np.ndarray, float, tuple[float, float], float, float, np.ndarray]:
    runs = _runs_inside(phi)
    ends = np.empty(2 * len(runs), np.complex128)
    area = row = column = 0.0
    for k in range(len(runs)):
        r, first, last = float(runs[k, 0]), float(runs[k, 1]), float(runs[k, 2]) - 1
        length = last - first + 1
        area, row, column = area + length, row + length * r, column + length * (first + last) / 2
        ends[2 * k], ends[2 * k + 1] = complex(r, first), complex(r, last)
    row, column = row / max(area, 1), column / max(area, 1)
    if not radius:
        radius = max(enclosing_radius(ends), 1.0) if area and kernel != UNIFORM else 1.0
    weights, mass, moments = _accumulate(index, runs, count, kernel, row, column, radius)
    return weights, radius, (row, column), area, mass, moments


@compiled
def _runs_inside(phi: np.ndarray) -> np.ndarray:
    """The region as runs of (row, first column, one past the last column)."""
    rows, columns = phi.shape
    flat, changes = phi.ravel(), blank_flags(phi.size)
    following, its_change = flat[1:], changes[1:]
    for i in range(len(following)):
        its_change[i] = (flat[i] < 0) != (following[i] < 0)
    if len(flat):
        changes[0], changes[len(flat)] = flat[0] < 0, flat[-1] < 0
    edges = flagged(changes)
    runs, count = np.empty((len(edges) // 2 + rows, 3), np.uint32), 0
    for k in range(0, len(edges), 2):
        r, first = divmod(int(edges[k]), columns)
        stop = int(edges[k + 1]) - r * columns
        while stop > 0:  # More than once if it wraps round to the next row.
            runs[count, 0], runs[count, 1], runs[count, 2] = r, first, min(stop, columns)
            count, r, first, stop = count + 1, r + 1, 0, stop - columns
    return runs[:count]


@compiled
def _accumulate(
    index: np.ndarray, runs: np.ndarray, count: int, kernel: int, row: float, column: float, radius: float
) -> tuple[np.ndarray, float, np.ndarray]:
    down = kernel_profile(kernel, index.shape[0], row, radius)
    across = kernel_profile(kernel, index.shape[1], column, radius)
    weights, moments = np.zeros(count), np.zeros((count, 2))
    for k in range(len(runs)):
        r, c = np.uint64(runs[k, 0]), np.uint64(runs[k, 1])
        height, y, x = np.float64(down[r]), r - row, c - column
        while c < runs[k, 2]:
            # The kernel's gradient with respect to the centre is a multiple of slope * (z - centre).
            if kernel == NORMAL:
                weight = slope = height * across[c]
            else:
                weight = max(height + across[c], 0.0)
                slope = 1.0 if weight else 0.0
            leaf = index[r, c]
            weights[leaf] += weight
            moments[leaf, 0] += slope * y
            moments[leaf, 1] += slope * x
            c, x = c + np.uint64(1), x + 1
    mass, scale = weights.sum(), (4 if kernel == NORMAL else 2 if kernel == EPANECHNIKOV else 0) / radius**2
    for leaf in range(count):
        weights[leaf] /= max(mass, 1e-300)
        moments[leaf, 0] *= scale
        moments[leaf, 1] *= scale
    return weights, mass, moments
