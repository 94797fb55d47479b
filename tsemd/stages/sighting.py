"""What the tracker remembers of an object, to know when it is gone and when it is back."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from tsemd.graph.stage import Stage
from tsemd.stages.partition import Partition, Tree
from tsemd.stages.transport_solver import TransportSolver
from tsemd.stages.values import Features, LevelSet, Region

_SAMPLES = 800


@dataclass(frozen=True)
class Look:
    """A signature whose bins are centred on its own pixels, so that colours never seen before stand out."""

    weights: np.ndarray
    centres: np.ndarray

    @classmethod
    def of(cls, features: np.ndarray, inside: np.ndarray, tree: Tree) -> "Look":
        pixels = np.flatnonzero(inside)
        points = features[
            np.divmod(pixels[np.linspace(0, len(pixels) - 1, _SAMPLES).astype(int)], inside.shape[1])
        ]
        members = Partition()(points[None], tree).bins.index == np.arange(len(tree.centres))[:, None]
        counts = members.sum(axis=1)
        return cls(counts[counts > 0] / _SAMPLES, members[counts > 0] @ points / counts[counts > 0, None])

    def emd(self, other: "Look", spread: float) -> float:
        return TransportSolver().solve(self.weights, other.weights, self._distances(other, spread)).cost

    def strangeness(self, other: "Look", spread: float) -> float:
        """The EMD with no cap on the other's bins. It stays low when this is only a part of the other."""
        return float(self.weights @ self._distances(other, spread).min(axis=1))

    def _distances(self, other: "Look", spread: float) -> np.ndarray:
        return -np.expm1(-cdist(self.centres, other.centres) / spread)


@dataclass(frozen=True)
class Sighting:
    region: Region
    """Where the object was last seen."""
    look: Look
    whole: Region
    """The last time that it was seen whole."""
    whole_look: Look
    prompted_look: Look
    tree: Tree
    area: float
    """Its usual area, which follows growth quickly and shrinking slowly."""
    change: float = 0.2
    """The usual EMD from one frame to the next."""
    age: int = 0
    missing: int = 0
    """Frames since it was last seen."""


class FirstSighting(Stage):
    """Start remembering an object from a prompt: its `region`, and its `features` inside `phi`."""

    def __call__(self, region: Region, features: Features, phi: LevelSet) -> Sighting:
        tree = Partition(depth=5)(features[phi < 0][None]).tree
        look = Look.of(features, phi < 0, tree)
        return Sighting(region, look, region, look, look, tree, region.area)
