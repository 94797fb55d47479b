"""The K-D tree that divides feature space into the bins of a signature (section 5.2)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pydantic import Field

from tsemd.core.compiled import compiled
from tsemd.core.values import Features, LevelSet, floats
from tsemd.graph.stage import Stage


@dataclass(frozen=True)
class Tree:
    """A complete binary tree in heap order: node n has children 2n + 1 and 2n + 2."""

    axes: np.ndarray
    thresholds: np.ndarray
    centres: np.ndarray
    """The mean feature of each leaf."""
    spread: float
    """The norm of the reference's standard deviations, which scales the ground distance."""


@dataclass(frozen=True)
class Bins:
    """The leaf that each pixel falls in."""

    index: np.ndarray
    tree: Tree


class Partitioned(NamedTuple):
    bins: Bins
    tree: Tree


class Partition(Stage):
    """Sort pixels into the leaves of a K-D tree. With no `tree`, first grow one on these features.

    The tree covers the whole window, so background unlike the object gets bins of its own. `phi`
    marks the object, which is given half of the samples.
    """

    depth: int = Field(default=6, ge=1, le=9, description="The tree has 2**depth bins.")

    def __call__(
        self, features: Features, tree: Tree | None = None, phi: LevelSet | None = None
    ) -> Partitioned:
        rows, columns = features.shape[:2]
        points = floats(features).reshape(rows * columns, -1)
        tree = tree or self._grow(points, phi)
        if points.shape[1] != tree.centres.shape[1]:
            raise ValueError(f"the tree is for {tree.centres.shape[1]} features, not {points.shape[1]}")
        index = _descend(points, tree.axes, tree.thresholds, int(np.log2(len(tree.centres))))
        return Partitioned(Bins(index.reshape(rows, columns), tree), tree)

    def _grow(self, points: np.ndarray, phi: np.ndarray | None) -> Tree:
        inside = np.ones(len(points), bool) if phi is None or phi.min() >= 0 else phi.ravel() < 0
        random, count = np.random.default_rng(0), 40 << self.depth
        sides = [random.choice(points[side], count) for side in (inside, ~inside) if side.any()]
        splits = 2**self.depth - 1
        axes, thresholds = np.zeros(splits, np.int64), np.zeros(splits, np.float32)
        cells = [np.concatenate(sides).astype(np.float64)]
        for node in range(splits):
            cell = cells[node]
            axes[node] = cell.var(axis=0).argmax()
            thresholds[node] = cell[:, axes[node]].mean()
            upper = cell[:, axes[node]] > thresholds[node]
            # Where all points are equal, both children take the parent's centre.
            cells += [cell[side] if side.any() else cell for side in (~upper, upper)]
        centres = np.array([cell.mean(axis=0) for cell in cells[splits:]])
        spread = max(np.linalg.norm(sides[0].std(axis=0)), 0.05 * np.linalg.norm(cells[0].std(axis=0)), 1e-6)
        return Tree(axes, thresholds, centres, float(spread))


@compiled
def _descend(points: np.ndarray, axes: np.ndarray, thresholds: np.ndarray, depth: int) -> np.ndarray:
    nodes = np.zeros(len(points), np.uint16)
    for _ in range(depth):
        for i in range(len(points)):
            node = nodes[i]
            nodes[i] = 2 * node + 1 + (points[i, axes[node]] > thresholds[node])
    for i in range(len(points)):
        nodes[i] -= len(axes)
    return nodes
