"""Signatures of whole regions, and the EMD between them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsemd.core.values import floats
from tsemd.graph.stage import Stage
from tsemd.stages.matching import simplex
from tsemd.stages.matching.partition import Partition, Tree
from tsemd.stages.signature import UNIFORM, Histogram

_SAMPLES = 800
_LEAST_SPREAD = 0.3  # Two plain objects of nearly one colour look alike.
_PARTITION = Partition()


@dataclass(frozen=True)
class Look:
    """A signature whose bins are centred on its own pixels, so that colours never seen before stand out."""

    weights: np.ndarray
    centres: np.ndarray
    """In units of the tree's spread."""
    leaves: np.ndarray | None = None
    """The tree's leaf for each bin. State from before 0.3.0 has none."""

    @classmethod
    def of(cls, features: np.ndarray, inside: np.ndarray, tree: Tree) -> "Look":
        pixels = np.flatnonzero(inside)
        chosen = pixels[np.arange(_SAMPLES) * len(pixels) // _SAMPLES]
        points = floats(described_by(features, tree)[np.divmod(chosen, inside.shape[1])])
        leaves = _PARTITION(points[None], tree).bins.index
        filled = np.flatnonzero(np.bincount(leaves[0]))
        members = floats(leaves == filled[:, None])
        counts = members.sum(axis=1, dtype=np.float64)
        return cls(counts / _SAMPLES, members @ points / (counts[:, None] * tree.spread), filled)

    def histogram(self, tree: Tree) -> Histogram:
        weights, centres = np.zeros(len(tree.centres)), tree.centres.copy()
        weights[self.leaves], centres[self.leaves] = self.weights, self.centres * tree.spread
        own = replace(tree, centres=centres)
        return Histogram(weights, own, UNIFORM, 0, (0, 0), _SAMPLES, _SAMPLES, np.zeros((len(weights), 2)))

    def emd(self, other: "Look") -> float:
        squares = np.square(self.centres).sum(axis=1)[:, None] + np.square(other.centres).sum(axis=1)
        distance = -np.expm1(-np.sqrt(np.abs(squares - 2 * self.centres @ other.centres.T)))
        return simplex.solve(distance, self.weights, other.weights, simplex.first_basis(distance))[0]

    def emd_in_spreads(self, other: "Look") -> float:
        """For two looks from different trees, whose centres are in the features' own units."""
        variances = (
            one.weights @ np.square(one.centres - one.weights @ one.centres).sum(axis=1)
            for one in (self, other)
        )
        spread = max(np.sqrt(sum(variances) / 2), _LEAST_SPREAD)
        return replace(self, centres=self.centres / spread).emd(
            replace(other, centres=other.centres / spread)
        )


def described_by(features: np.ndarray, tree: Tree) -> np.ndarray:
    """As many of the first features as the tree was grown on."""
    return features[..., : tree.centres.shape[1]]


def measure(tree: Tree, distance: Stage | None) -> Callable[[Look, Look], float]:
    """How unlike a look is to a remembered one: by the EMD, or by the stage in the slot `distance`."""

    def cost(look: Look, remembered: Look) -> float:
        call: Any = distance
        return float(call(remembered.histogram(tree), look.histogram(tree)).cost)

    return Look.emd if distance is None else cost
