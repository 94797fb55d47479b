import cv2
import numpy as np
import pytest
import support
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from tsemd import stages

SHAPE = (90, 90)
KERNELS = ["normal", "epanechnikov", "uniform"]


def setting(seed):
    """Bins that vary across the region, so that the centroid term matters."""
    features = support.texture(seed, 100, SHAPE).astype(np.float32) + np.arange(90)[:, None]
    phi = support.distance_from((44.3, 45.6), SHAPE) - 30
    return stages.Partition(depth=4)(features, phi=phi).bins, phi


def with_pixel(phi, pixel):
    changed = phi.copy()
    changed[tuple(pixel)] *= -1
    return changed


@pytest.mark.parametrize("kernel", KERNELS)
def test_a_signature_is_the_kernel_weighted_histogram(kernel):
    bins, phi = setting(0)
    histogram = stages.Signature(kernel=kernel)(bins, phi).histogram
    radius = support.distance_from(np.argwhere(phi < 0).mean(axis=0), SHAPE) / histogram.radius
    weight = {
        "normal": np.exp(-2 * radius**2),
        "epanechnikov": np.maximum(1 - radius**2, 0),
        "uniform": radius**0,
    }
    expected = np.bincount(bins.index[phi < 0], weight[kernel][phi < 0], 16)
    np.testing.assert_allclose(histogram.weights, expected / expected.sum(), atol=1e-6)
    assert kernel == "uniform" or histogram.radius == pytest.approx(30, abs=0.3)


@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=24)).filter(np.any))
def test_a_signature_measures_any_mask(inside):
    """Specks, holes, lines and regions that run from one side of the window to the other."""
    features = np.random.default_rng(0).uniform(0, 255, (*inside.shape, 2)).astype(np.float32)
    bins = stages.Partition(depth=3)(features, phi=np.full(inside.shape, -1)).bins
    histogram = stages.Signature()(bins, 0.5 - inside).histogram
    pixels = np.argwhere(inside)
    assert histogram.area == len(pixels)
    assert histogram.centre == pytest.approx(pixels.mean(axis=0))
    assert histogram.radius == pytest.approx(max(cv2.minEnclosingCircle(np.float32(pixels))[1], 1), abs=1e-3)
    weights = np.exp(-2 * np.square(pixels - pixels.mean(axis=0)).sum(axis=1) / histogram.radius**2)
    expected = np.bincount(bins.index[inside], weights, len(histogram.weights))
    np.testing.assert_allclose(histogram.weights, expected / expected.sum(), atol=1e-6)


@pytest.mark.parametrize("radius", [0, -3, np.nan])
def test_a_signature_refuses_a_radius_that_is_not_positive(radius):
    with pytest.raises(ValueError, match="radius must be positive"):
        stages.Signature()(*setting(0), radius)


@pytest.mark.parametrize(
    "match", [stages.TransportSolver(), stages.Bhattacharyya()], ids=["emd", "bhattacharyya"]
)
@pytest.mark.parametrize("kernel", KERNELS)
@given(st.integers(0, 10**6))
def test_the_force_equals_finite_differences(kernel, match, seed):
    bins, phi = setting(seed)
    sign = stages.Signature(kernel=kernel)
    reference = sign(bins, support.distance_from((40, 34), SHAPE) - 33).histogram
    candidate = sign(bins, phi, 36.0).histogram

    def cost(level_set):
        return match(reference, sign(bins, level_set, 36.0).histogram).cost

    force = stages.ShapeForce()(bins, candidate, match(reference, candidate).duals)
    pixels = np.argwhere((phi > 0) & (phi < 1))[::8]
    differences = np.array([cost(with_pixel(phi, pixel)) - cost(phi) for pixel in pixels])
    # The median, because the EMD has corners that a whole pixel now and then crosses.
    assert np.median(np.abs(force[tuple(pixels.T)] - differences)) < 0.01 * np.abs(differences).mean()


def test_the_separation_force_equals_finite_differences():
    bins, phi = setting(3)

    def measure(level_set):
        inside, outside = (
            stages.Signature(kernel="uniform", side=side)(bins, level_set).histogram
            for side in ("inside", "outside")
        )
        cost, duals, _ = stages.TransportSolver()(outside, inside)
        return cost * np.sqrt(inside.area * outside.area), inside, outside, duals

    value, inside, outside, duals = measure(phi)
    scale = (inside.area + outside.area) / np.sqrt(inside.area * outside.area)
    pixels = np.argwhere((phi > 0) & (phi < 1))[::8]
    gains = np.array([measure(with_pixel(phi, pixel))[0] - value for pixel in pixels])
    force = stages.SeparationForce(pooling=0)(bins, inside, outside, duals)[tuple(pixels.T)]
    assert np.median(np.abs(scale * force + gains)) < 0.01 * np.abs(gains).mean()


def test_an_empty_region_is_at_the_greatest_distance_and_feels_no_force():
    bins, phi = setting(0)
    full, empty = (stages.Signature()(bins, level_set).histogram for level_set in (phi, np.ones(SHAPE)))
    cost, duals, _ = stages.TransportSolver()(full, empty)
    assert cost == 1
    assert not stages.ShapeForce()(bins, empty, duals).any()


@given(st.floats(1e-6, 1e3))
def test_balance_ignores_the_scale_of_the_force_and_presses_toward_the_target(scale):
    phi, force = support.distance_from((45, 45), SHAPE) - 20, np.random.default_rng(0).normal(size=SHAPE)
    balance, area, near = stages.Balance(), (phi < 0).sum(), np.abs(phi) < 1.5
    np.testing.assert_allclose(balance(scale * force, phi), balance(force, phi), atol=1e-4)
    assert balance(force, phi, 0.8 * area)[near].mean() > 0 > balance(force, phi, 1.2 * area)[near].mean()


@given(st.integers(0, 10**6))
def test_the_two_region_force_equals_finite_differences(seed):
    bins, phi = setting(seed)
    sign, solver = stages.Signature(kernel="uniform"), stages.TransportSolver()
    reference, around = sign(bins, np.roll(phi, 9, 0)).histogram, sign(bins, -phi).histogram
    contrast, target, stage = (
        stages.Contrast(prior=0)(bins, reference, around),
        2600,
        stages.TwoRegionForce(cap=99),
    )
    costs = np.log((around.weights + 0.05 / 16) / (reference.weights + 0.05 / 16))

    def energy(phi):
        histogram, area = sign(bins, phi)
        emd, pressure = solver(reference, histogram).cost, (area - target) ** 2 / (2 * target)
        return stage.weight * target * emd + costs[bins.index[phi < 0]].sum() + stage.pressure * pressure

    def prices(phi):
        duals = solver(reference, sign(bins, phi).histogram).duals
        return duals - duals.mean()

    histogram, area = sign(bins, phi)
    force = stage(
        stages.ShapeForce()(bins, histogram, solver(reference, histogram).duals), contrast, area, target
    )
    pixels = np.argwhere((phi > 0) & (phi < 1))[::12]
    errors = np.array(
        [energy(with_pixel(phi, pixel)) - energy(phi) - force[tuple(pixel)] for pixel in pixels]
    )
    tolerance = 0.005 * np.abs(force[tuple(pixels.T)]).mean()
    # The EMD is convex and piecewise linear. Across a kink, where the duals change, the force is a lower
    # bound.
    straight = [np.allclose(prices(with_pixel(phi, pixel)), prices(phi), atol=1e-6) for pixel in pixels]
    assert errors.min() > -tolerance
    assume(any(straight))
    assert np.abs(errors[straight]).max() < tolerance


def test_the_expected_area_goes_part_of_the_way_back_to_the_prompt():
    small, large = (stages.MaskRegion()(np.ones((side, side), bool)) for side in (10, 20))
    assert stages.ExpectedArea(loyalty=0.5)(2500, small, large) == pytest.approx(5000)
    assert stages.ExpectedArea(loyalty=0)(2500, small, large) == 2500


def test_a_head_start_takes_in_a_limb_and_not_a_far_patch():
    body, far = support.disc((48, 50), 18), support.disc((48, 140), 10)
    limb = np.zeros_like(body)
    limb[43:53, 60:82] = True
    contrast, start = np.float32(3 - 6 * (body | limb | far)), np.float32(0.5 - body)
    image = support.texture(0, (70, 130, 90))
    assert support.iou(stages.HeadStart()(contrast, start, image, 1000).phi < 0, body | limb) > 0.93
    assert stages.HeadStart()(contrast, start, image[..., [1, 1, 1]].copy(), 1000).phi is start
