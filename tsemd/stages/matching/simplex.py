"""The transportation problem, by the dual simplex method.

    minimise sum(cost * flow)  with  flow >= 0,  flow.sum(1) = supply,  flow.sum(0) = demand

A basis is a spanning tree over the m rows and n columns, stored as each node's parent. Nodes 0..m-1
are rows, the rest are columns, and row 0 is the root. The tree fixes the potentials u and v, with
u[i] + v[j] = cost[i, j] on its edges. Every basis here has u[i] + v[j] <= cost[i, j] on all other
pairs too. That does not involve the marginals, so the last solution is always a valid start.
"""

import numpy as np

from tsemd.core.compiled import compiled, inlined

_TOLERANCE = 1e-13
_HUGE = 1e300


def first_basis(cost: np.ndarray) -> np.ndarray:
    """Row 0 holds every column, and each other row hangs from its cheapest column given that."""
    m, n = cost.shape
    return np.concatenate([[0], m + (cost[1:] - cost[0]).argmin(axis=1), np.zeros(n)]).astype(np.uint32)


@compiled
def solve(
    cost: np.ndarray, supply: np.ndarray, demand: np.ndarray, start: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """The least cost, the optimal basis, the flow on each node's edge to its parent, and the potentials."""
    m, n = cost.shape
    parent = start.copy()
    # Unsigned indices spare Numba its check for negative ones.
    order, spare, cut = np.empty(m + n, np.uint32), np.empty(m + n, np.uint32), np.empty(m + n, np.uint32)
    flow, potential, least = np.empty(m + n), np.empty(m + n), np.empty(n)
    noise = _TOLERANCE * supply.sum()
    _leaves_first(parent, order, cut)
    _potentials(cost, parent, order, potential)
    for pivots in range(1000 * (m + n)):
        _flows(supply, demand, parent, order, flow)
        # The most negative edge is the quick choice; Bland's lowest-numbered one cannot cycle.
        leaving = _leaving_edge(parent, flow, noise, pivots > 10 * (m + n))
        if not leaving:
            total = 0.0
            for node in range(1, m + n):
                flow[node] = max(flow[node], 0.0)
                total += flow[node] * (potential[node] + potential[parent[node]])
            return max(total, 0.0), parent, flow, potential
        _pivot(cost, parent, order, potential, leaving, cut, spare, least)
    raise RuntimeError("the simplex did not converge")


@inlined
def _leaves_first(parent: np.ndarray, order: np.ndarray, children: np.ndarray) -> None:
    """Order the nodes so that each comes before its parent. The root is last."""
    size = len(parent)
    for node in range(size):
        children[node] = 0
    for node in range(1, size):
        children[parent[node]] += 1
    placed = 0
    for node in range(1, size):  # Always writing, and moving on only for a leaf, needs no branch.
        order[placed] = node
        placed += children[node] == 0
    for k in range(size - 1):
        above = parent[order[k]]
        children[above] -= 1
        order[placed] = above
        placed += children[above] == 0


@inlined
def _potentials(cost: np.ndarray, parent: np.ndarray, order: np.ndarray, potential: np.ndarray) -> None:
    """They follow from the root down."""
    potential[0] = 0.0
    for k in range(len(order) - 2, -1, -1):
        node, above = order[k], parent[order[k]]
        potential[node] = cost[min(node, above), max(node, above) - len(cost)] - potential[above]


@inlined
def _flows(
    supply: np.ndarray, demand: np.ndarray, parent: np.ndarray, order: np.ndarray, flow: np.ndarray
) -> None:
    """They follow from the leaves up."""
    for row in range(len(supply)):
        flow[row] = supply[row]
    for column in range(len(demand)):
        flow[len(supply) + column] = demand[column]
    for k in range(len(order) - 1):
        flow[parent[order[k]]] -= flow[order[k]]


@inlined
def _leaving_edge(parent: np.ndarray, flow: np.ndarray, noise: float, lowest_numbered: bool) -> int:
    """The node whose edge carries a negative flow, or 0 if the basis is optimal."""
    leaving, best = 0, -noise
    for node in range(1, len(parent)):
        if flow[node] < best:
            leaving, best = node, flow[node]
    if lowest_numbered:
        lowest = len(parent) ** 2
        for node in range(1, len(parent)):
            number = min(node, parent[node]) * len(parent) + max(node, parent[node])
            if flow[node] < -noise and number < lowest:
                leaving, lowest = node, number
    return leaving


@inlined
def _pivot(
    cost: np.ndarray,
    parent: np.ndarray,
    order: np.ndarray,
    potential: np.ndarray,
    leaving: int,
    cut: np.ndarray,
    spare: np.ndarray,
    least: np.ndarray,
) -> None:
    """Cut off the subtree under `leaving`, and rejoin it by the cheapest edge that runs the other way."""
    m, size = len(cost), len(parent)
    cut[0] = 0
    for k in range(size - 2, -1, -1):
        cut[order[k]] = (order[k] == leaving) | cut[parent[order[k]]]
    slack, row, column = _entering_edge(cost, potential, cut, leaving >= m, least)
    shift = slack if leaving >= m else -slack
    for node in range(size):
        potential[node] += (shift if node < m else -shift) if cut[node] else 0.0

    # The path from the new edge to the old one turns over, and comes after the rest of the subtree.
    node, above = (row, column) if leaving >= m else (column, row)
    while above != leaving:
        following = parent[node]
        parent[node], cut[node] = above, 2
        node, above = following, node
    placed = kept = 0
    for k in range(size):
        node = order[k]
        order[placed], spare[kept] = node, node
        placed, kept = placed + (cut[node] == 1), kept + (cut[node] == 0)
    node = leaving
    while cut[node]:
        order[placed], placed, node = node, placed + 1, parent[node]
    for k in range(kept):
        order[placed + k] = spare[k]


@inlined
def _entering_edge(
    cost: np.ndarray, potential: np.ndarray, cut: np.ndarray, rows_cut: bool, least: np.ndarray
) -> tuple[float, int, int]:
    """The least reduced cost from rows on one side of the cut to columns on the other, and its edge."""
    m, n = cost.shape
    for j in range(n):
        least[j] = _HUGE
    for i in range(m):
        if cut[i] == rows_cut:
            line, own = cost[i], potential[i]
            for j in range(n):  # Whole rows vectorise, which is quicker than picking columns.
                least[j] = min(least[j], line[j] - own)
    best, column = _HUGE / 2, -1
    for j in range(n):
        reduced = least[j] - potential[m + j] if cut[m + j] != rows_cut else _HUGE
        if reduced < best - _TOLERANCE:
            best, column = reduced, j
    for i in range(m if column >= 0 else 0):
        if cut[i] == rows_cut and cost[i, column] - potential[i] <= least[column] + _TOLERANCE:
            return best, i, m + column
    raise ValueError("supply and demand differ")
