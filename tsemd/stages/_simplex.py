"""The transportation problem, by the dual simplex method.

    minimise sum(cost * flow)  with  flow >= 0,  flow.sum(1) = supply,  flow.sum(0) = demand

A basis is a spanning tree over the m rows and n columns, stored as each node's parent. Nodes 0..m-1
are rows, the rest are columns, and row 0 is the root. The tree fixes the potentials u and v, with
u[i] + v[j] = cost[i, j] on its edges. Every basis here has u[i] + v[j] <= cost[i, j] on all other
pairs too. That does not involve the marginals, so the last solution is always a valid start.
"""

import numpy as np

from tsemd.stages._compiled import compiled

_TOLERANCE = 1e-13


def first_basis(cost: np.ndarray) -> np.ndarray:
    """Row 0 holds every column, and each other row hangs from its cheapest column given that."""
    m, n = cost.shape
    return np.concatenate([[-1], m + (cost[1:] - cost[0]).argmin(axis=1), np.zeros(n)]).astype(np.int64)


@compiled
def solve(
    cost: np.ndarray, supply: np.ndarray, demand: np.ndarray, start: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """The least cost, the optimal basis, the flow on each node's edge to its parent, and the potentials."""
    m, n = cost.shape
    parent = start.copy()
    order, scratch = np.empty(m + n, np.int64), np.empty(m + n, np.int64)
    flow, potential = np.empty(m + n), np.empty(m + n)
    noise = _TOLERANCE * supply.sum()
    for pivots in range(1000 * (m + n)):
        _leaves_first(parent, order, scratch)
        _tree_values(cost, supply, demand, parent, order, flow, potential)
        # The most negative edge is the quick choice; Bland's lowest-numbered one cannot cycle.
        leaving = _leaving_edge(parent, flow, noise, pivots > 10 * (m + n))
        if leaving < 0:
            total = 0.0
            for node in range(1, m + n):
                flow[node] = max(flow[node], 0.0)
                total += flow[node] * (potential[node] + potential[parent[node]])
            return max(total, 0.0), parent, flow, potential
        _pivot(cost, parent, order, potential, leaving, scratch)
    raise RuntimeError("the simplex did not converge")


@compiled
def _leaves_first(parent: np.ndarray, order: np.ndarray, children: np.ndarray) -> None:
    """Order the nodes so that each comes before its parent."""
    size = len(parent)
    for node in range(size):
        children[node] = 0
    for node in range(1, size):
        children[parent[node]] += 1
    placed = 0
    for leaf in range(size):
        node = leaf
        while node >= 0 and children[node] == 0:
            order[placed], children[node] = node, -1
            placed += 1
            node = parent[node]
            if node >= 0:
                children[node] -= 1


@compiled
def _tree_values(
    cost: np.ndarray,
    supply: np.ndarray,
    demand: np.ndarray,
    parent: np.ndarray,
    order: np.ndarray,
    flow: np.ndarray,
    potential: np.ndarray,
) -> None:
    """Flows follow from the leaves up, and potentials from the root down."""
    m, size = len(supply), len(parent)
    for node in range(size):
        flow[node] = supply[node] if node < m else demand[node - m]
    for k in range(size - 1):
        flow[parent[order[k]]] -= flow[order[k]]
    potential[0] = 0.0
    for k in range(size - 2, -1, -1):
        node, above = order[k], parent[order[k]]
        potential[node] = cost[min(node, above), max(node, above) - m] - potential[above]


@compiled
def _leaving_edge(parent: np.ndarray, flow: np.ndarray, noise: float, lowest_numbered: bool) -> int:
    """The node whose edge carries a negative flow, or -1 if the basis is optimal."""
    leaving, best = -1, np.inf
    for node in range(1, len(parent)):
        if flow[node] < -noise:
            number = min(node, parent[node]) * len(parent) + max(node, parent[node])
            rank = float(number) if lowest_numbered else flow[node]
            if rank < best:
                leaving, best = node, rank
    return leaving


@compiled
def _pivot(
    cost: np.ndarray,
    parent: np.ndarray,
    order: np.ndarray,
    potential: np.ndarray,
    leaving: int,
    cut: np.ndarray,
) -> None:
    """Cut off the subtree under `leaving`, and rejoin it by the cheapest edge that runs the other way."""
    m, n = cost.shape
    cut[0] = 0
    for k in range(m + n - 2, -1, -1):
        cut[order[k]] = order[k] == leaving or cut[parent[order[k]]]
    row_side = int(leaving >= m)
    columns, count = order, 0  # The order is spent, so its memory is reused.
    for j in range(n):
        if cut[m + j] != row_side:
            columns[count] = j
            count += 1
    best, row, column = np.inf, -1, -1
    for i in range(m):
        if cut[i] == row_side:
            for k in range(count):
                reduced = cost[i, columns[k]] - potential[i] - potential[m + columns[k]]
                if reduced < best - _TOLERANCE:
                    best, row, column = reduced, i, m + columns[k]
    if row < 0:
        raise ValueError("supply and demand differ")
    node, above = (row, column) if row_side else (column, row)
    while above != leaving:
        following = parent[node]
        parent[node] = above
        node, above = following, node
