import networkx as nx
import numpy as np
import pytest
import support
from hypothesis import given
from hypothesis import strategies as st

from tsemd import stages
from tsemd.core.values import signed_distance
from tsemd.stages import Pyramid
from tsemd.stages.appearance import perceptron
from tsemd.stages.motion import cues

seeds = st.integers(0, 10**6)


@given(seeds)
def test_the_convex_contour_is_the_minimum_cut(seed):
    image, evidence = support.texture(seed, 120, (9, 11)), np.random.default_rng(seed).normal(0, 3, (9, 11))
    solver = stages.ConvexContour(smoothness=2, iterations=3000)
    down, across = solver.edge_weights(image)
    graph = nx.Graph()
    for r, c in np.ndindex(evidence.shape):
        graph.add_edge((r, c), "object" if evidence[r, c] > 0 else "background", capacity=abs(evidence[r, c]))
        graph.add_edge((r, c), (r + 1, c), capacity=float(down[r, c]))
        graph.add_edge((r, c), (r, c + 1), capacity=float(across[r, c]))
    inside = solver(evidence, image) < 0
    cost = np.abs(evidence)[inside != (evidence > 0)].sum()
    cost += down[:-1][np.diff(inside, axis=0)].sum() + across[:, :-1][np.diff(inside, axis=1)].sum()
    assert cost == pytest.approx(nx.maximum_flow_value(graph, "object", "background"), rel=1e-3)


def test_a_step_as_strong_as_faint_costs_half_of_a_flat_place():
    image = np.zeros((10, 10, 3), np.uint8)
    image[:, 5:] = 200
    # Ten of the 200 steps are the edge, so each has 20 times the mean contrast.
    _, across = stages.ConvexContour(smoothness=8, edge_cost=0, faint=20).edge_weights(image)
    assert across[3, 3:6] == pytest.approx([8, 4, 8])


@given(seeds)
def test_backpropagation_equals_finite_differences(seed):
    random, sizes = np.random.default_rng(seed), (3, 5, 4, 1)
    parameters, direction = random.normal(size=(2, 49))
    inputs, labels = random.normal(size=(3, 20)), random.integers(2, size=20)

    def loss(values):
        logits = perceptron.Perceptron(sizes, values, None, values, 0).logits(inputs, np.zeros(3), np.ones(3))
        return np.mean(np.logaddexp(0, logits) - labels * logits)

    expected = (loss(parameters + 1e-7 * direction) - loss(parameters - 1e-7 * direction)) / 2e-7
    assert perceptron.gradient(parameters, sizes, inputs, labels) @ direction == pytest.approx(
        expected, abs=1e-5
    )


def test_a_grey_picture_has_no_chroma_and_one_coloured_pixel_spreads_some():
    image = np.dstack([support.texture(0, (120, 120, 120))[..., 0]] * 3)
    assert not stages.Describe()(image)[..., 3:9].any()
    image[40, 40] = 255, 0, 0
    assert (stages.Describe()(image)[41, 41, [4, 5, 7, 8]] > 0).all()


def test_the_model_learns_a_prompt():
    frames, masks = support.scene(9)
    first, later = stages.Describe()(frames[0]), stages.Describe()(frames[8])
    model = stages.Learn()(first, 0.5 - masks[0])
    evidence = stages.Classify()(later, model)
    assert support.iou(evidence > 0, masks[8]) > 0.95


@given(st.floats(0.3, 0.85))
def test_exposure_undoes_a_change_of_light_but_not_an_occluder(gain):
    image, exposure = support.texture(0, 130), stages.Exposure()
    light = exposure(image).light
    assert exposure(np.rint(image * gain).astype(np.uint8), light).image.mean() == pytest.approx(
        image.mean(), rel=0.03
    )
    covered = np.where(support.disc((48, 80), 45)[..., None], np.uint8(100 * gain), image)
    assert exposure(covered, light).image is covered


def test_refining_moves_a_coarse_outline_to_the_edges():
    truth = support.disc((48, 80), 30) & ~support.disc((40, 100), 14)
    pyramid = Pyramid.of(support.paint(support.texture(0, (70, 130, 90)), truth, (200, 70, 60)))
    window = stages.Window.over(truth.shape, 3)
    coarse = stages.Region(window, 0.5 - np.rint(window.sample(truth.astype(np.float32), np.eye(3))))
    whole = stages.Window(0, 0, 1, truth.shape)
    before, after = (
        ((region.on(whole) < 0) != truth).sum() for region in (coarse, stages.Refine()(coarse, pyramid))
    )
    assert after < 0.3 * before


def test_a_barrier_surrounds_the_object_and_not_the_background_in_its_box():
    (image,), (mask,) = support.scene(1)
    hints = np.full(mask.shape, -2, np.int8)
    hints[20:76, 8:64] = 0
    assert support.iou(stages.Barrier()(image, hints) > 0, mask) > 0.85


def test_a_coarse_grid_first_gives_the_same_outline():
    frames, masks = support.scene(5)
    model = stages.Learn()(stages.Describe()(frames[0]), 0.5 - masks[0])
    features = stages.Describe()(frames[4])
    full, skimmed = (stages.Classify(stride=stride)(features, model) for stride in (1, 3))
    assert np.array_equal(full > 0, skimmed > 0)
    outline = np.abs(signed_distance(full > 0)) < 1
    assert np.median(np.abs(skimmed - full)[outline]) < 1e-4
    assert not np.allclose(full, skimmed, atol=1e-3)


@given(st.floats(-40, 40))
def test_flow_falls_in_bins_that_widen_as_arcsinh(speed):
    _, index = cues.flow_ratio(np.full((1, 1, 2), (0, speed), np.float32), np.zeros((1, 1)))
    assert -1.001 < index[0, 0] % 32 - np.clip(3 * np.arcsinh(2 * speed) + 16, 0, 31) < 0.001
