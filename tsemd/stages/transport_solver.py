"""The Earth Mover's Distance between two signatures (eq. 7-9), solved exactly."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tsemd.core.values import Duals
from tsemd.graph.stage import Stage
from tsemd.stages.matching import simplex
from tsemd.stages.signature import Histogram, check_same_bins


@dataclass(frozen=True)
class TransportPlan:
    """An optimal basis. Pass it back as `warm` to solve a similar problem in a few pivots."""

    supply: np.ndarray
    distance: np.ndarray
    rows: np.ndarray
    """The bins with supply. Leaving out the rest keeps the duals of empty demand bins true."""
    row_distance: np.ndarray
    row_supply: np.ndarray
    parent: np.ndarray
    amounts: np.ndarray
    potentials: np.ndarray

    @property
    def flow(self) -> np.ndarray:
        """The mass moved from each reference bin to each candidate bin."""
        ends = np.sort([np.arange(1, len(self.parent)), self.parent[1:]], axis=0)
        flow = np.zeros(self.distance.shape)
        flow[self.rows[ends[0]], ends[1] - len(self.rows)] = self.amounts[1:]
        return flow

    @property
    def supply_duals(self) -> Duals:
        return (self.distance - self.potentials[len(self.rows) :]).min(axis=1)


class Transported(NamedTuple):
    cost: float
    duals: Duals
    plan: TransportPlan | None


def ground_distance(reference: np.ndarray, candidate: np.ndarray, spread: float) -> np.ndarray:
    """1 - exp(-beta |a - b|) between bin centres, with beta = 1 / spread."""
    return -np.expm1(-np.linalg.norm(reference[:, None] - candidate[None], axis=2) / spread)


class TransportSolver(Stage):
    """The EMD, the duals of the candidate's bins (the paper's l) and the optimal plan.

    An empty signature is at distance 1, the most there is, and has no plan.
    """

    def __call__(
        self, reference: Histogram, candidate: Histogram, warm: TransportPlan | None = None
    ) -> Transported:
        check_same_bins(reference, candidate, self)
        if not (reference.mass and candidate.mass):
            return Transported(1.0, np.zeros(len(candidate.weights)), None)
        if warm is not None and warm.supply is reference.weights and reference.tree is candidate.tree:
            distance = warm.distance
        else:
            distance = ground_distance(reference.tree.centres, candidate.tree.centres, reference.tree.spread)
        return _solve(reference.weights, candidate.weights, distance, warm)

    def solve(
        self, supply: ArrayLike, demand: ArrayLike, distance: ArrayLike, warm: TransportPlan | None = None
    ) -> Transported:
        """The same on plain arrays, whose totals must be equal.

        >>> TransportSolver().solve([1, 0], [0.5, 0.5], [[0, 4], [4, 0]]).cost
        2.0
        """
        p, q, d = (np.array(array, dtype=np.float64, order="C") for array in (supply, demand, distance))
        if p.ndim != 1 or q.ndim != 1 or d.shape != (len(p), len(q)):
            raise ValueError(f"distance is {d.shape}, but supply is {p.shape} and demand is {q.shape}")
        if not all(np.isfinite(array).all() and array.min() >= 0 for array in (p, q, d)):
            raise ValueError("supply, demand and distance must be finite and not negative")
        if not p.any() or abs(p.sum() - q.sum()) > 1e-6 * p.sum():
            raise ValueError(f"supply totals {p.sum()} and demand {q.sum()}; they must be equal and positive")
        return _solve(p, q * (p.sum() / q.sum()), d, warm)


def _solve(
    supply: np.ndarray, demand: np.ndarray, distance: np.ndarray, warm: TransportPlan | None
) -> Transported:
    if warm is not None and warm.supply is supply and warm.distance is distance:
        rows, row_distance, row_supply, start = warm.rows, warm.row_distance, warm.row_supply, warm.parent
    else:
        rows = np.flatnonzero(supply)
        row_distance, row_supply = distance[rows], supply[rows]
        if warm is not None and np.array_equal(warm.row_distance, row_distance):
            start = warm.parent
        else:
            start = simplex.first_basis(row_distance)
    cost, parent, amounts, potentials = simplex.solve(row_distance, row_supply, demand, start)
    plan = TransportPlan(supply, distance, rows, row_distance, row_supply, parent, amounts, potentials)
    return Transported(cost, potentials[len(rows) :], plan)
