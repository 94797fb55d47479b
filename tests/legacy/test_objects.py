"""The stages that keep objects apart."""

from dataclasses import replace

import numpy as np
import ot
import pytest
import support
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import distance_transform_edt, uniform_filter

from tsemd import stages
from tsemd.core.result import FIRST_SILENT
from tsemd.core.values import Pyramid, Window, floats, signed_distance
from tsemd.stages.legacy.v2 import apportion, fit
from tsemd.stages.legacy.v2.crowd import Crowd
from tsemd.stages.motion.carry_over import Past

SHAPE = support.SHAPE
FRAME = Window(0, 0, 1, SHAPE)
GROUND = support.texture(0, (70, 130, 90))
seeds = st.integers(0, 10**6)


def bar(degrees, centre=(48, 80)):
    down, across = np.indices(SHAPE) - np.reshape(centre, (2, 1, 1))
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return (np.abs(across * cos + down * sin) < 30) & (np.abs(down * cos - across * sin) < 5)


def body_of(mask, velocity=(0, 0)):
    return replace(stages.Remember()(FRAME, GROUND, signed_distance(mask)), velocity=np.array(velocity))


def sighting_of(mask):
    return stages.FirstSighting()(stages.MaskRegion()(mask), floats(GROUND), signed_distance(mask))


@given(seeds)
def test_pieces_are_shared_as_a_peer_solves_the_partial_problem(seed):
    random = np.random.default_rng(seed)
    masses, rooms, way = random.uniform(1, 3, 3), random.uniform(1, 3, 4), random.uniform(0, 2, (3, 4))
    flow = apportion.transported(masses, rooms, way, 1.2)
    assert (flow.sum(axis=1) <= masses + 1e-9).all() and (flow.sum(axis=0) <= rooms + 1e-9).all()
    gain = np.pad(np.minimum(way**2 - 1.2**2, 0), (0, 1))
    best = ot.emd2(np.r_[masses, rooms.sum()], np.r_[rooms, masses.sum()], gain)
    assert (flow * (way**2 - 1.2**2)).sum() == pytest.approx(best, abs=1e-6)


def apportioned(pieces, *bodies):
    """What each body still wants, when all of them want all the pieces."""
    evidence, score = floats(np.where(pieces, 4, -4)), np.zeros(SHAPE, np.float32)
    claims = {
        id: fit.Claim(FRAME, evidence, score, signed_distance(body), {}, body.sum())
        for id, body in enumerate(bodies)
    }
    crowds = {id: Crowd({}, tuple(set(claims) - {id})) for id in claims}
    return [claim.evidence > 0 for claim in stages.Apportion()(claims, crowds).values()]


def test_of_two_ids_on_one_body_the_nearer_goes_to_the_free_body():
    taken, free = support.disc((48, 60), 12), support.disc((48, 88), 12)
    first, second = apportioned(taken | free, support.disc((48, 58), 12), support.disc((48, 68), 12))
    assert np.array_equal(first, taken) and np.array_equal(second, free)


def test_an_object_behind_another_stays_there_if_the_free_body_is_far():
    taken, far = support.disc((48, 30), 12), support.disc((48, 130), 12)
    for wanted in apportioned(taken | far, support.disc((48, 29), 12), support.disc((48, 33), 12)):
        assert wanted[taken].all()


def test_patch_differences_equal_a_plain_filter():
    image, other = support.texture(1, 120), support.texture(2, 120, contrast=20)
    difference = np.abs(floats(image) - other) @ [0.299, 0.587, 0.114]
    expected = np.minimum((uniform_filter(difference, 7, mode="nearest") + 3) / 1.1, 30)
    found = fit._unlikeness(image, other, 0, np.ones(SHAPE, bool))
    assert found == pytest.approx(np.log1p(expected / 4), abs=1e-4)
    moved = fit._unlikeness(image, np.roll(image, 2, axis=1), 2, np.ones(SHAPE, bool))
    assert moved[:, 8:-8] == pytest.approx(np.log1p((3 / 1.1 + 1) / 4), abs=1e-4)


@pytest.mark.parametrize("degrees", [-20, 0, 30])
def test_among_neighbours_a_body_turns(degrees):
    before, after = (np.where(bar(turn)[..., None], np.uint8(20), GROUND) for turn in (0, degrees))
    nobody = np.ones(SHAPE, np.float32)
    body = stages.Remember()(FRAME, before, signed_distance(bar(0)), covered=nobody)
    previous, pyramid = Pyramid.of(before), Pyramid.of(after)
    moved = stages.Move()(body, stages.SceneFlow()(pyramid, previous), pyramid, previous)
    assert support.iou(moved.whole.on(FRAME) < 0, bar(degrees)) > 0.85


def test_a_prompt_in_a_crossing_recalls_its_hidden_part():
    earlier = stages.Remember()(FRAME, GROUND, signed_distance(support.disc((30, 40), 18)))
    whole, front = support.disc((50, 90), 18), support.disc((50, 105), 18)
    phi, theirs = signed_distance(whole & ~front), signed_distance(front)
    body = stages.Remember()(FRAME, GROUND, phi, stages.Recall()(FRAME, phi, theirs, earlier), theirs)
    assert support.iou(body.whole < 0, whole) > 0.9
    assert np.array_equal(body.seen < 0, whole & ~front)
    assert stages.Recall()(FRAME, signed_distance(bar(0)), theirs, earlier) is None
    assert stages.Recall()(FRAME, phi, theirs, replace(earlier, velocity=np.ones(2))) is None


def test_a_prompt_on_a_scrap_at_the_frames_edge_leaves_room_for_the_rest_to_come_in():
    earlier = stages.Remember()(FRAME, GROUND, signed_distance(support.disc((48, 80), 30)))

    def room(centre):
        phi = signed_distance(support.disc(centre, 12))
        body = stages.Remember()(FRAME, GROUND, phi, stages.Recall()(FRAME, phi, None, earlier))
        assert np.array_equal(body.whole < 0, phi < 0)
        return (body.extent - body.region.bounds())[1].min()

    assert room((48, 0)) > 12
    assert room((48, 80)) == 0


def test_a_look_alike_is_recruited_and_a_missing_part_is_not():
    own, beside = support.disc((48, 60), 14), support.disc((48, 92), 14)
    head = own & (np.indices(SHAPE)[1] > 60)

    def recruits(blob, seen):
        region = stages.MaskRegion()
        return stages.Recruit()(
            {1: (region(blob),)}, {1: sighting_of(own)}, {1: region(seen)}, {1: body_of(own)}
        )[1].recruits

    assert len(recruits(beside, own)) == 1
    assert not recruits(head, own) and not recruits(head, own & ~head)


def test_a_silent_track_that_only_completes_an_object_ends():
    own = support.disc((48, 60), 14)
    head = own & (np.indices(SHAPE)[1] > 62)

    def is_needed(silent):
        seen = {1: stages.MaskRegion()(own & ~silent), FIRST_SILENT: stages.MaskRegion()(silent)}
        sightings = {1: sighting_of(own), FIRST_SILENT: sighting_of(silent)}
        return stages.Recruit()(dict.fromkeys(seen, ()), sightings, seen, dict.fromkeys(seen, body_of(own)))[
            FIRST_SILENT
        ].needed

    assert is_needed(support.disc((48, 66), 14)) and not is_needed(head)


def test_a_smaller_silent_track_that_touches_an_object_and_moves_in_step_with_it_ends():
    own = support.disc((48, 60), 14)

    def is_needed(silent, velocity, own_velocity=(0, 4)):
        masks = {1: own, FIRST_SILENT: silent}
        seen, sightings = (
            {id: make(masks[id]) for id in masks} for make in (stages.MaskRegion(), sighting_of)
        )
        bodies = {1: body_of(own, own_velocity), FIRST_SILENT: body_of(silent, velocity)}
        return stages.Recruit()(dict.fromkeys(masks, ()), sightings, seen, bodies)[FIRST_SILENT].needed

    part = support.disc((48, 84), 11)
    assert not is_needed(part, (0.5, 4))
    assert is_needed(part, (3, 4)) and is_needed(part, (0, 0), (0, 0))
    assert is_needed(support.disc((48, 87), 14), (0, 4)), "it is as large as the object"


def test_the_usual_area_follows_a_zoom_but_not_an_occlusion():
    sighting = replace(sighting_of(bar(0)), area=1000)
    assert sighting.zoomed(0.8, 800).area == sighting.zoomed(0.8, 300).area == 800
    assert sighting.zoomed(1, 300).area == sighting.zoomed(0.8, 1100).area == 1000
    assert sighting.zoomed(1.3, 1200).area == 1200


@pytest.mark.parametrize(("column", "error", "kept"), [(2, 30, False), (2, 0, True), (25, 30, True)])
def test_a_new_part_is_dropped_if_it_comes_over_the_edge_unexplained(column, error, kept):
    own, part = support.disc((48, 90), 20), support.disc((48, column), 12)
    still, errors = np.zeros((*SHAPE, 2), np.float32), floats(error * part)
    past = Past(GROUND, errors, errors, errors, 0 * errors, still, still, FRAME)
    image = support.paint(GROUND, own | part, 220)
    inside = stages.CutOut()(floats(np.where(own | part, 6, -6)), image, signed_distance(own), past) < 0
    assert support.iou(inside, own | (part & kept)) > 0.95


@pytest.mark.parametrize(("shift", "status"), [(0, "tracked"), (16, "occluded")])
def test_a_wholly_new_look_elsewhere_is_a_jump_however_fast_the_look_has_been_changing(shift, status):
    own, pyramid = support.disc((48, 60), 16), Pyramid.of(GROUND)
    phi, expected = signed_distance(np.roll(own, shift, 1)), signed_distance(own)
    sighting, sure = replace(sighting_of(own), change=0.4), np.full(SHAPE, 5, np.float32)
    other, shot = floats(support.texture(1, (220, 40, 200))), stages.Shots()(pyramid, None, None).shot
    verdict = stages.Judge()(sighting, FRAME, phi, other, sure, expected, pyramid, shot, body_of(own), None)
    assert verdict.status == status


@given(st.integers(-20, 116), st.integers(-20, 180), st.integers(36, 60))
def test_the_quick_distance_is_near_the_true_one_even_at_the_frames_edge(row, column, radius):
    mask = support.disc((row, column), radius)
    exact = np.where(mask, -distance_transform_edt(mask), distance_transform_edt(~mask))
    assert np.array_equal(signed_distance(mask) < 0, mask)
    np.testing.assert_allclose(signed_distance(mask) + np.sign(exact) / 2, exact, rtol=0.05)


def test_a_body_that_was_just_prompted_does_not_leap_to_a_better_matching_twin():
    own, twin = support.disc((48, 60), 7), support.disc((48, 75), 7)
    before = np.where((own | twin)[..., None], np.uint8(20), GROUND)
    after = np.where(own[..., None], np.uint8(30), before)
    body = stages.Remember()(FRAME, before, signed_distance(own), covered=signed_distance(twin))
    previous, pyramid = Pyramid.of(before), Pyramid.of(after)
    moved = stages.Move()(body, stages.SceneFlow()(pyramid, previous), pyramid, previous)
    assert support.iou(moved.whole.on(FRAME) < 0, own) > 0.8


@pytest.mark.parametrize(
    ("radius", "crowded", "is_due"), [(14, False, True), (14, True, False), (30, True, True)]
)
def test_a_small_object_has_no_routine_lesson_beside_a_neighbour(radius, crowded, is_due):
    phi, features = signed_distance(own := support.disc((48, 50), radius)), stages.Describe()(GROUND)
    study, theirs = (
        stages.Study(prompt_steps=4),
        signed_distance(support.disc((48, 100), 14)) if crowded else None,
    )
    model, sighting = study(features, phi), replace(sighting_of(own), age=study.every)
    assert (study(features, phi, model, theirs, sighting=sighting, evidence=-phi) is not model) == is_due


@pytest.mark.parametrize(("radius", "units", "steps"), [(40, 40, 100), (8, 16, 26)])
def test_a_small_object_gets_a_smaller_model_and_a_shorter_first_lesson(radius, units, steps):
    phi = signed_distance(support.disc((48, 80), radius))
    network = stages.Study(hidden=40, prompt_steps=100)(stages.Describe()(GROUND), phi).network
    assert (network.sizes[1], network.steps) == (units, steps)


def test_a_lesson_is_taken_for_a_mistake_but_not_for_a_neighbour():
    own, other = support.disc((48, 50), 14), support.disc((48, 90), 14)
    features, phi = stages.Describe()(support.paint(GROUND, own | other, (200, 60, 60))), signed_distance(own)
    study = stages.Study(prompt_steps=4)
    model, sighting = study(features, phi), stages.FirstSighting()(stages.MaskRegion()(own), features, phi)
    inputs = {"sighting": replace(sighting, age=1), "evidence": floats(np.where(own | other, 5, -5))}
    assert study(features, phi, model, **inputs) is not model
    assert study(features, phi, model, theirs=signed_distance(other), **inputs) is model


@pytest.mark.parametrize(("radius", "in_view", "has_room"), [(10, 1, False), (10, 0.5, True), (30, 1, True)])
def test_only_a_small_object_in_full_view_gets_no_room_for_hidden_parts(radius, in_view, has_room):
    phi = signed_distance(own := support.disc((48, 80), radius))
    body = stages.Remember()(FRAME, GROUND, phi)
    sighting = stages.FirstSighting()(stages.MaskRegion()(own), stages.Describe()(GROUND), phi)
    sighting = replace(sighting, area=sighting.area / in_view)
    located = stages.Locate()(sighting, body, Pyramid.of(GROUND), False, FRAME, None, None, Crowd({}, ()))
    assert (located.extent is not None) == has_room


@pytest.mark.parametrize(
    ("age", "mover", "is_made"),
    [
        (5, None, False),
        (15, None, True),
        (5, "stranger", True),
        (5, "tracked", False),
        (6, "stranger", False),
    ],
)
def test_a_routine_scan_waits_unless_something_untracked_moves(age, mover, is_made):
    own, other = ([support.disc((48, column + 5 * t), 10) for t in (0, 1)] for column in (50, 95))
    previous, pyramid = (
        Pyramid.of(np.where((own[t] | other[t if mover else 0])[..., None], np.uint8(10), GROUND))
        for t in (0, 1)
    )
    crowd = Crowd({2: stages.MaskRegion()(other[1])} if mover == "tracked" else {}, ())
    sighting = replace(sighting_of(own[0]), age=age)
    assert (
        stages.Scan()(pyramid, stages.MaskRegion()(own[1]), sighting, None, previous, crowd).made == is_made
    )


def test_a_body_scores_higher_where_it_is_like_its_prompt_and_a_stale_prompt_says_nothing():
    phi, pyramid = signed_distance(own := support.disc((48, 80), 30)), Pyramid.of(GROUND)
    region, on_the_left = stages.MaskRegion()(own), np.indices(SHAPE)[1] < 80
    past = stages.CarryOver()(FRAME, GROUND, region, region, pyramid, np.eye(3)).past
    inputs = FRAME, GROUND, -phi, phi, past, body_of(own), Crowd({}, (2,)), sighting_of(own)
    unaided = stages.Fit()(*inputs).score
    gain = stages.Fit()(*inputs, likeness=floats(on_the_left)).score - unaided
    assert gain[48, 60] > 1 and gain[48, 100] < -1
    assert np.array_equal(stages.Fit()(*inputs, likeness=-floats(on_the_left)).score, unaided)
