from itertools import islice, pairwise

import numpy as np
import pytest
import support
import tensorly
from hypothesis import given
from hypothesis import strategies as st
from tensorly.decomposition import parafac

from tsemd.stages import DenseSIFT, PCAProjector, TensorProjector
from tsemd.stages.features import cp

seeds = st.integers(0, 10**6)


def picture(seed):
    return support.texture(seed, 120, (30, 34))[..., 0].astype(np.float32)


def all_descriptors(sift):
    return sift.descriptors(*np.indices(sift.norm.shape).reshape(2, -1)).astype(float)


@given(seeds, st.integers(5, 24), st.integers(5, 28))
def test_a_descriptor_equals_the_textbook_one(seed, row, column):
    image, expected = picture(seed), np.zeros((4, 4, 8))
    down, across = np.gradient(image.astype(float))
    for a, b in np.ndindex(8, 8):
        at = row + a - 4, column + b - 4
        weight = np.hypot(down[at], across[at]) * np.exp(-((a - 3.5) ** 2 + (b - 3.5) ** 2) / 32)
        turn = np.abs((np.arctan2(down[at], across[at]) * 4 / np.pi - np.arange(8) + 4) % 8 - 4)
        shares = [
            np.maximum(1 - gap, 0)
            for gap in (abs(a - 0.5 - 2 * np.arange(4)) / 2, abs(b - 0.5 - 2 * np.arange(4)) / 2, turn)
        ]
        expected += weight * np.einsum("i,j,o->ijo", *shares)
    found = DenseSIFT()(image).descriptors(np.array([row]), np.array([column]))[0]
    np.testing.assert_allclose(found, expected / expected.sum(), atol=2e-4)


@given(seeds, st.integers(1, 5))
def test_cp_error_never_rises(seed, rank):
    tensor = np.random.default_rng(seed).random((20, 4, 4, 8))
    errors = [cp.error(tensor, factors) for factors in islice(cp.iterate(tensor, rank), 15)]
    assert all(later <= earlier * (1 + 1e-9) for earlier, later in pairwise(errors))


@given(seeds, st.integers(1, 3))
def test_cp_recovers_a_low_rank_tensor(seed, rank):
    tensor = tensorly.random.random_cp((30, 4, 4, 8), rank, full=True, orthogonal=True, random_state=seed)
    rebuilt = tensorly.cp_to_tensor((None, cp.decompose(tensor, rank, 300)))
    assert np.linalg.norm(rebuilt - tensor) < 1e-4 * np.linalg.norm(tensor)


def test_cp_fits_descriptors_as_well_as_tensorly():
    tensor = all_descriptors(DenseSIFT()(picture(0)))
    peer = np.linalg.norm(tensor - tensorly.cp_to_tensor(parafac(tensor, 3, n_iter_max=200)))
    assert cp.error(tensor, cp.decompose(tensor, 3, 200)) < 1.01 * peer


@given(seeds, st.integers(1, 6))
def test_filtered_projection_equals_explicit_projection(seed, rank):
    sift = DenseSIFT()(picture(seed))
    features, basis = TensorProjector(rank=rank, samples=200, sweeps=5)(sift)
    explicit = np.einsum(
        "nijo,ik,jk,ok->nk", all_descriptors(sift), basis.down, basis.across, basis.orientation
    )
    np.testing.assert_allclose(features.reshape(-1, rank), explicit @ basis.mixing + basis.offset, atol=0.02)


def test_pca_features_are_the_leading_components():
    sift = DenseSIFT()(picture(1))
    vectors = all_descriptors(sift).reshape(-1, 128)
    leading = np.linalg.svd(vectors - vectors.mean(axis=0), full_matrices=False)[0]
    features = PCAProjector()(sift).features.reshape(-1, 3)
    assert all(abs(np.corrcoef(features[:, k], leading[:, k])[0, 1]) > 0.9999 for k in range(3))


@given(seeds, st.floats(0.1, 10), st.floats(-100, 100))
def test_features_ignore_gain_and_offset(seed, gain, offset):
    image, project = picture(seed), TensorProjector(samples=200, sweeps=5)
    features, basis = project(DenseSIFT()(image))
    np.testing.assert_allclose(
        project(DenseSIFT()(gain * image + offset), basis).features, features, atol=0.1
    )


@pytest.mark.parametrize(
    "image", [np.zeros((20, 20)), np.tile(np.arange(20.0), (20, 1))], ids=["flat", "ramp"]
)
def test_degenerate_patches_give_finite_features(image):
    assert np.isfinite(TensorProjector()(DenseSIFT()(image)).features).all()
