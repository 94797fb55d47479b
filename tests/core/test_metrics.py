import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis.extra.numpy import arrays
from scipy.spatial.distance import cdist, dice, jaccard

from tsemd.core import metrics

masks = arrays(bool, (6, 8)).map(lambda blocks: np.kron(blocks, np.ones((25, 25), bool)))


@given(masks, masks)
def test_j_and_e_agree_with_scipy(a, b):
    assume(a.any() or b.any())
    assert metrics.jaccard(a, b) == pytest.approx(1 - jaccard(a.ravel(), b.ravel()))
    assert metrics.overlap_error(metrics.jaccard(a, b)) == pytest.approx(dice(a.ravel(), b.ravel()))


@given(masks, masks)
def test_f_agrees_with_matching_points_by_distance(a, b):
    b = np.roll(b, (1, 2), (0, 1))
    edges = [np.argwhere(metrics._boundary(mask)) for mask in (a, b)]
    assume(len(edges[0]) and len(edges[1]))
    near = cdist(*edges) <= 2  # 0.8% of the diagonal of 250.
    precision, recall = near.any(axis=1).mean(), near.any(axis=0).mean()
    assert metrics.boundary_f(a, b) == pytest.approx(2 * precision * recall / max(precision + recall, 1e-12))


def test_empty_masks():
    empty, some = np.zeros((9, 9), bool), np.eye(9, dtype=bool)
    assert metrics.jaccard(empty, empty) == metrics.boundary_f(empty, empty) == 1
    assert metrics.jaccard(empty, some) == metrics.boundary_f(empty, some) == 0


def test_failure_takes_six_bad_frames_in_a_row():
    assert not metrics.has_failed([0.9] * 5 + [0.8] + [0.9] * 5)
    assert metrics.has_failed([0.1] + [0.9] * 6)
