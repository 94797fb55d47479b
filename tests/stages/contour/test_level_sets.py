import numpy as np
import pytest
import skfmm
import support
from hypothesis import given
from hypothesis import strategies as st

from tsemd.stages import FastMarch, LevelSetStep, MeanShiftInit, StopCriterion

SHAPE = (90, 90)
DISTANCE = support.distance_from((44.6, 45.2), SHAPE)


def radius_after(radius, speed, smoothness, duration):
    phi, time, iteration = FastMarch()(DISTANCE - radius), 0, 0
    while time < duration:
        phi, step = LevelSetStep(smoothness=smoothness)(phi, np.full(SHAPE, speed))
        phi, time, iteration = FastMarch()(phi, iteration), time + step, iteration + 1
    return np.sqrt((phi < 0).sum() / np.pi), time


@given(st.floats(0.3, 2), st.sampled_from([-1, 1]))
def test_a_circle_moves_at_a_constant_speed(speed, direction):
    radius, time = radius_after(25, direction * speed, 0, 10 / speed)
    assert radius == pytest.approx(25 - direction * speed * time, abs=0.5)


@given(st.floats(18, 30), st.floats(0.2, 2))
def test_a_circle_shrinks_by_its_curvature(start, smoothness):
    radius, time = radius_after(start, 0, smoothness, 80 / smoothness)
    assert radius == pytest.approx(np.sqrt(start**2 - 2 * smoothness * time), abs=0.3)


def step_of_every_pixel(phi, force, smoothness, time):
    """The upwind scheme written plainly, with the border repeated."""
    padded = np.pad(phi, 1, mode="edge")
    up, down, left, right = padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]
    rising = np.hypot(np.max([up, down, phi], axis=0) - phi, np.max([left, right, phi], axis=0) - phi)
    falling = np.hypot(np.min([up, down, phi], axis=0) - phi, np.min([left, right, phi], axis=0) - phi)
    x, y = (right - left) / 2, (down - up) / 2
    xy = (padded[2:, 2:] - padded[2:, :-2] - padded[:-2, 2:] + padded[:-2, :-2]) / 4
    bending = (left + right - 2 * phi) * y * y - 2 * x * y * xy + (up + down - 2 * phi) * x * x
    rate = force * np.where(force > 0, rising, falling) + smoothness * bending / (x * x + y * y + 1e-8)
    return phi + time * rate


@given(st.integers(0, 10**6), st.integers(1, 70), st.integers(1, 70), st.sampled_from([4, 40, 400]))
def test_a_step_moves_the_whole_band_and_nothing_else(seed, rows, columns, spread):
    random = np.random.default_rng(seed)
    phi, force = np.float32(random.normal(0, spread, (rows, columns))), random.normal(size=(rows, columns))
    found, time = LevelSetStep(smoothness=0.7)(phi, force)
    moved = np.clip(step_of_every_pixel(phi.astype(float), force, 0.7, time), -6, 6)
    np.testing.assert_allclose(found, np.where(np.abs(phi) < 6, moved, phi), atol=1e-3)


@given(st.integers(2, 150), st.integers(2, 150), st.floats(0, 1), st.floats(0, 1))
def test_marching_crosses_a_whole_window_from_a_front_on_its_border(rows, columns, down, across):
    phi = support.distance_from((round(down) * (rows - 1), across * (columns - 1)), (rows, columns)) - 0.7
    np.testing.assert_allclose(
        FastMarch(band=1000)(phi), skfmm.distance(phi.astype(float), order=1), atol=1e-3
    )


@given(st.integers(0, 10**6), st.floats(3, 12))
def test_marching_keeps_signs_and_matches_scikit_fmm(seed, band):
    phi = support.texture(seed, 128, (12, 12))[..., 0].astype(np.float32) - 127.3
    phi = support.cv2.resize(phi, SHAPE, interpolation=support.cv2.INTER_CUBIC)
    found = FastMarch(band=band)(phi)
    assert ((found < 0) == (phi < 0)).all()
    np.testing.assert_allclose(
        found, np.clip(skfmm.distance(phi.astype(float), order=1), -band, band), atol=1e-3
    )


@given(st.floats(15, 30), st.floats(0.01, 100))
def test_marching_gives_unit_gradient_and_keeps_the_zero_level(radius, scale):
    found = FastMarch()(scale * (DISTANCE**2 - radius**2))
    slope = np.hypot(*np.gradient(found))[np.abs(found) < 4]
    assert np.abs(slope - 1).mean() < 0.05
    assert np.abs(found - (DISTANCE - radius))[np.abs(found) < 1].mean() < 0.1


def test_marching_waits_for_its_turn_or_for_the_edge_of_the_band():
    phi = 0.9 * FastMarch()(DISTANCE - 20)
    assert FastMarch()(phi, 7) is phi
    assert FastMarch()(phi, 49) is not phi
    near_edge = np.clip(DISTANCE - 20, -6, 6)
    near_edge[DISTANCE > 20.5] = 6
    assert FastMarch()(near_edge, 7)[DISTANCE < 22].max() < 3


@given(st.integers(-7, 7), st.integers(-7, 7))
def test_mean_shift_recovers_a_translation(down, right):
    (first, second), _ = support.scene(2, lambda t: (48 + t * down, 80 + t * right))
    phi = support.distance_from((48, 80)) - 16
    started = MeanShiftInit()(second, phi, MeanShiftInit()(first, phi).model)
    np.testing.assert_allclose(started.ellipse.centre, (48 + down, 80 + right), atol=1.2)
    np.testing.assert_allclose(started.ellipse.radii, 1.2 * 16, atol=0.7)


def test_the_fitted_ellipse_is_the_drawn_one():
    drawn = support.cv2.ellipse(np.zeros(SHAPE, np.uint8), (45, 40), (30, 12), 25, 0, 360, 1, -1) > 0
    started = MeanShiftInit(enlarge=1)(support.texture(0, 100, SHAPE), 0.5 - drawn)
    assert support.iou(started.phi < 0, drawn) > 0.95


def reasons(costs, areas):
    history = None
    for cost, area in zip(costs, areas, strict=True):
        done, reason, history = StopCriterion()(cost, area, 100, history)
        assert done == (reason in ("flat", "area", "vanished"))
        yield reason


def test_stopping_says_why():
    assert set(reasons(range(40, 0, -1), [100] * 40)) == {"running"}
    assert list(reasons([1] * 20, [100] * 20)) == ["running"] * 19 + ["flat"]
    assert list(reasons([3, 2, 1], [144, 105, 89])) == ["settling", "running", "area"]
    assert list(reasons([1], [0])) == ["vanished"]


@pytest.mark.parametrize(("fall", "reason"), [(0.009, "flat"), (0.011, "running")])
def test_a_small_fall_counts_as_none(fall, reason):
    *history, last = np.linspace(0.5, 0.5 - fall, 20)
    assert StopCriterion(tolerance=0.01)(last, 100, 100, tuple(history)).reason == reason
