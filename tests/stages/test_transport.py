import numpy as np
import ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tsemd.stages import TransportSolver
from tsemd.stages.transport_solver import ground_distance

solve = TransportSolver().solve


@st.composite
def problems(draw):
    """Three histograms and a metric. Small whole numbers make ties, degenerate bases and empty bins."""
    size = draw(st.integers(1, 12))
    counts = st.lists(st.integers(0, 3), min_size=size, max_size=size).filter(any)
    points = np.array(
        draw(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=size, max_size=size))
    )
    histograms = [np.array(draw(counts), float) for _ in range(3)]
    return *(weights / weights.sum() for weights in histograms), ground_distance(points, points, 2.0)


@settings(max_examples=200)
@given(problems())
def test_the_solution_is_feasible_and_agrees_with_pot(problem):
    p, q, _, distance = problem
    cost, _, plan = solve(p, q, distance)
    assert cost == pytest.approx(ot.emd2(p, q, distance), abs=1e-10)
    assert plan.flow.min() >= 0
    np.testing.assert_allclose([plan.flow.sum(axis=1), plan.flow.sum(axis=0)], [p, q], atol=1e-10)
    assert (plan.flow * distance).sum() == pytest.approx(cost, abs=1e-10)


@given(problems())
def test_metric_axioms(problem):
    p, q, r, distance = problem
    assert solve(p, p, distance).cost == pytest.approx(0, abs=1e-10)
    assert solve(p, q, distance).cost == pytest.approx(solve(q, p, distance).cost, abs=1e-10)
    assert solve(p, r, distance).cost <= solve(p, q, distance).cost + solve(q, r, distance).cost + 1e-10


@given(problems())
def test_strong_duality(problem):
    p, q, _, distance = problem
    cost, duals, plan = solve(p, q, distance)
    assert p @ plan.supply_duals + q @ duals == pytest.approx(cost, abs=1e-10)
    assert (plan.supply_duals[:, None] + duals <= distance + 1e-10).all()


@given(problems())
def test_warm_equals_cold(problem):
    p, q, r, distance = problem
    warm = solve(p, q, distance).plan
    assert solve(p, r, distance, warm).cost == pytest.approx(solve(p, r, distance).cost, abs=1e-10)
    assert solve(r, q, distance, warm).cost == pytest.approx(solve(r, q, distance).cost, abs=1e-10)


@given(st.integers(0, 10**6))
def test_the_dual_of_an_empty_bin_is_the_cost_of_filling_it(seed):
    random = np.random.default_rng(seed)
    p, q, distance = random.random(9), random.random(7), random.random((9, 7))
    p[:2], q[0] = 0, 0
    p, q = p / p.sum(), q / q.sum()
    cost, duals, _ = solve(p, q, distance)
    moved = q + 1e-7 * (np.eye(7)[0] - np.eye(7)[1])
    assert (ot.emd2(p, moved, distance) - cost) / 1e-7 == pytest.approx(duals[0] - duals[1], abs=1e-5)


def test_the_ground_distance_saturates():
    distance = ground_distance(np.zeros((1, 1)), np.array([[0], [2], [1e6]]), 2.0)
    np.testing.assert_allclose(distance, [[0, 1 - 1 / np.e, 1]])


def test_unequal_totals_are_refused():
    with pytest.raises(ValueError, match="must be equal"):
        solve([1, 1], [1], [[0], [1]])
