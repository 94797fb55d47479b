"""The properties that `robust`'s stages have, whatever their tuned values."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
import support
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from tsemd import Pipeline, Prompt, Tracker, stages
from tsemd.core.values import Pyramid, Window, floats, signed_distance
from tsemd.graph.ports import ports_of
from tsemd.stages.evidence.rarity import rarity
from tsemd.stages.motion import voting

SEEDS = st.integers(0, 10**6)
GROUND, RED = support.texture(0, (70, 130, 90)), (200, 70, 60)
STILL = stages.SceneFlow()(Pyramid.of(GROUND), Pyramid.of(GROUND))


def region_at(centre, radius=12):
    return stages.MaskRegion()(support.disc(centre, radius))


def track_at(centre, **fields):
    return replace(stages.Start()({1: support.disc(centre, 12)}, {1: None})[1].track, **fields)


def associated(tracks, *detections):
    return stages.Associate()(tracks, dict.fromkeys(tracks) | {1: detections}, STILL)[1].track


def test_the_graph_stays_small():
    nodes = Pipeline("robust")._checked.nodes
    assert len({type(node.stage) for node in nodes}) <= 22
    assert max(len(ports_of(type(node.stage)).inputs) for node in nodes) <= 7


@given(SEEDS, st.integers(0, 2))
def test_a_match_equals_a_plain_search(seed, reach):
    random = np.random.default_rng(seed)
    picture, memory = random.integers(0, 256, (2, 7, 9, 4), np.uint8)
    memory[..., 3] = random.choice([voting.OBJECT, voting.UNKNOWN, voting.BACKGROUND], (7, 9))
    planes, padded = voting.colour_planes(picture), np.pad(memory, [(reach,) * 2] * 2 + [(0, 0)], "edge")
    others, found = voting.colour_planes(padded).astype(float), voting.match(planes, memory, reach)
    for side, distances in zip((voting.OBJECT, voting.BACKGROUND), found, strict=True):
        expected = np.full((7, 9), 1e9)
        for down, right in np.ndindex(3, 3):
            box = np.s_[down * reach : down * reach + 7, right * reach : right * reach + 9]
            squares = np.tensordot([1, 4, 4] * 2, (planes - others[:, *box]) ** 2, 1)
            expected = np.where(padded[box][..., 3] == side, np.minimum(expected, squares), expected)
        assert distances == pytest.approx(expected)


def test_a_memory_votes_for_its_own_labels_and_not_at_all_on_a_new_colour():
    ball = support.disc((48, 80), 16)
    memory = voting.labelled(picture := support.paint(GROUND, ball, RED), ball * voting.OBJECT)
    vote = voting.match(voting.colour_planes(voting.labelled(picture)), memory, 2).vote(35)
    assert np.array_equal(vote > 0, ball)
    blue = voting.labelled(support.texture(2, (20, 20, 250)))
    assert np.abs(voting.match(voting.colour_planes(blue), memory, 2).vote(35)).max() < 0.05


@given(SEEDS, st.integers(2, 4))
def test_a_pixel_that_all_want_goes_to_the_one_with_most_support(seed, count):
    random, window = np.random.default_rng(seed), Window(0, 0, 1, (12, 12))
    evidence = floats(random.uniform(0.1, 5, (count, 12, 12)))
    scores = floats(gaussian_filter(random.normal(size=(count, 12, 12)), (0, 1, 1)))
    given = stages.Assign()(
        dict.fromkeys(range(count), window), dict(enumerate(evidence)), dict(enumerate(scores))
    )
    for id, (own, theirs) in given.items():
        assert np.array_equal(own > 0, scores.argmax(axis=0) == id)
        assert np.array_equal(theirs, own < 0)


@given(SEEDS)
def test_cutting_round_the_evidence_equals_cutting_the_whole_window(seed):
    centre = np.random.default_rng(seed).integers(0, support.SHAPE)
    evidence = np.where(support.disc(centre, 14), 3, -3).astype(np.float32)
    whole, part = (kind(iterations=200)(evidence, GROUND) < 0 for kind in (stages.ConvexContour, stages.Cut))
    assert support.iou(whole, part) > 0.97


@given(st.floats(0, 1))
def test_what_would_find_a_gone_object_would_find_a_hidden_one(unlikeness):
    blob = stages.Detection(region_at((48, 100)), unlikeness, True)
    hidden, gone = (associated({1: track_at((48, 90), visibility=one)}, blob) for one in ("hidden", "gone"))
    assert hidden.is_located >= gone.is_located


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"visibility": "hidden", "nearest_stranger": 0.1}, "visible"),
        ({"visibility": "gone", "nearest_stranger": 0.1}, "gone"),
        ({"visibility": "gone", "streak": 100}, "gone"),
        ({"visibility": "gone", "streak": 10}, "visible"),
    ],
)
def test_a_gone_object_needs_stronger_evidence_unless_nothing_was_like_it_just_before(fields, expected):
    between = (stages.Associate().hidden + stages.Associate().gone) / 2
    blob = stages.Detection(region_at((48, 90)), between, True)
    assert associated({1: track_at((48, 90), **fields)}, blob).visibility == expected


def test_a_colour_is_rare_only_if_the_surroundings_lack_it():
    body, limb = support.disc((48, 60), 14), support.disc((48, 80), 4)
    phi = signed_distance(body)
    alone = rarity(voting.labelled(support.paint(GROUND, body | limb, RED)), phi)
    common = rarity(voting.labelled(support.paint(GROUND, body | limb | (phi > 30), RED)), phi)
    assert alone[48, 80] > 2 and common[48, 80] < alone[48, 80] / 10 and alone[phi > 30].mean() < 0.1


@pytest.mark.parametrize(
    ("changes", "is_sure"), [({}, True), ({"area": 3 * 450.0}, False), ({"contact": 0.3}, False)]
)
def test_a_scrap_or_a_contact_is_doubtful_however_sure_the_model(changes, is_sure):
    picture, window = (
        support.paint(GROUND, ball := support.disc((48, 80), 12), RED),
        Window(0, 0, 1, GROUND.shape[:2]),
    )
    track, features = track_at((48, 80)), stages.Describe()(picture)
    memory = stages.Memorise()(None, track, window, picture, features)
    track = replace(track, age=5, streak=5, **changes)
    cues, phi = stages.Vote()(track, memory, window, picture, floats(14 * ball - 7))
    verdict = stages.Verify(calm=100)(track, memory, cues, features, phi)
    assert verdict.status == "tracked" and (verdict.confidence > 0.5) == is_sure


def test_an_object_is_not_found_on_a_stranger_that_was_in_view_nor_on_another_track():
    blob, lost = stages.Detection(region_at((48, 100)), 0, True), track_at((48, 60), visibility="hidden")
    assert associated({1: lost}, blob).whole is blob.region
    assert not associated({1: replace(lost, distractors=(region_at((48, 103)),))}, blob).is_located
    assert not associated({1: lost, 2: track_at((48, 103))}, blob).is_located


@given(
    st.tuples(st.integers(-8, 8), st.integers(-8, 8), st.just(1))
    | st.tuples(st.just(0), st.just(0), st.floats(0.5, 0.8))
)
def test_prediction_finds_a_shift_or_a_change_of_light(change):
    down, right, light = change

    def frame(centre, gain):
        lit = gain * np.roll(support.texture(1, (160, 110, 90), contrast=120), centre, (0, 1))
        return Pyramid.of(np.where(support.disc(centre, 16)[..., None], lit.astype(np.uint8), GROUND))

    before, now = frame((48, 80), 1), frame((48 + down, 80 + right), light)
    track = stages.Start()({1: support.disc((48, 80), 16)}, {1: None})[1].track
    shot = stages.Shots()(before, None, None).shot
    moved = stages.Predict()(track, now, before, stages.SceneFlow()(now, before), shot).track
    assert moved.shift == pytest.approx([down, right], abs=1)
    assert moved.gain * light == pytest.approx(1, abs=0.1)


def test_a_thin_object_that_bends_is_not_taken_for_a_change_of_light():
    frames = np.full((24, *support.SHAPE), 190, np.uint8)
    for t, frame in enumerate(frames):
        along = np.arange(30)
        spine = np.c_[10 + 2 * t + along, 48 + (30 - along) / 10 * np.sin(along / 8 + 1.5 * t)]
        cv2.polylines(frame, [np.int32(spine)], False, 50, 2, cv2.LINE_AA)
        frame[:] = cv2.GaussianBlur(frame, (0, 0), 1)
    *_, last = Tracker(taps=["predict.track"]).track(frames, Prompt(frames[0] < 170))
    assert last.taps["predict.track"].gain == pytest.approx(1, abs=0.05)


def test_an_object_is_followed_from_shade_into_sun():
    frames, masks = support.scene(30)
    light = np.interp(np.arange(support.SHAPE[1]), (60, 90), (0.35, 1))[:, None]
    *_, last = Tracker().track([np.uint8(frame * light) for frame in frames], Prompt(masks[0]))
    assert support.iou(last.mask, masks[-1]) > 0.9


def test_every_prompt_is_remembered():
    frames, masks = support.scene(8)
    prompts = [Prompt(masks[t], frame=t) for t in (0, 2, 5)]
    *_, last = Tracker(taps=["memorise"]).track(frames, prompts, causal=True)
    assert len(last.taps["memorise"].prompts) == 3


@pytest.mark.parametrize(("streak", "expected"), [(1, "hidden"), (30, "visible")])
def test_a_fair_match_is_not_taken_before_the_object_could_have_got_there(streak, expected):
    track = track_at((48, 20), visibility="hidden", streak=streak, is_camera_fixed=True, nearest_stranger=0.2)
    assert associated({1: track}, stages.Detection(region_at((48, 130)), 0.25, True)).visibility == expected
