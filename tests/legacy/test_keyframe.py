"""Evidence from the prompt, and knowing when looks alone are enough."""

from dataclasses import replace
from functools import partial

import cv2
import numpy as np
import pytest
import support
from hypothesis import given
from hypothesis import strategies as st

from tsemd import Tracker, stages
from tsemd.core.values import Pyramid, Window, floats, signed_distance
from tsemd.stages.legacy.v2 import keyframe
from tsemd.stages.legacy.v2.crowd import Crowd

SHAPE = support.SHAPE
FRAME = Window(0, 0, 1, SHAPE)
GROUND = support.texture(0, (70, 130, 90))
NONE = np.zeros(SHAPE, np.float32)
seeds = st.integers(0, 10**6)


@given(seeds)
def test_a_pose_is_found_in_spite_of_outliers(seed):
    random = np.random.default_rng(seed)
    points, truth = random.uniform(0, 100, (200, 2)), np.eye(3)
    truth[:2] += random.normal(size=(2, 3)) * (0.03, 0.03, 2)
    moves = cv2.transform(points[None], truth[:2])[0] - points
    moves[:10] += 30
    found = cv2.transform(points[None], keyframe.fit_affine(points, moves)[:2])[0] - points
    assert np.abs(found - moves)[10:].max() < 0.6


@given(seeds)
def test_likeness_equals_a_plain_search(seed):
    random = np.random.default_rng(seed)
    now, then = random.integers(100, 120, (2, 2, 12, 14, 3), np.uint8)
    sides, flow = random.integers(-1, 2, (12, 14), np.int8), np.full((12, 14, 2), (1, 0), np.float32)
    found = keyframe._likeness(now, np.ones((12, 14), bool), flow, np.eye(3), then, sides, 14.0)
    near = np.s_[3:8:2, 5:10:2]
    distances = (np.square(floats(then[:, *near]) - now[:, 5:6, 6:7]) @ (1, 4, 4)).sum(axis=0)
    best = [np.max(196 / (196 + distances[sides[near] == side]), initial=0) for side in (1, -1)]
    assert found[5, 6] == pytest.approx(best[0] - best[1], abs=1e-5)


def cart(turn=0, shift=0):
    """A bright disc with a dark tyre and a shadow of the same shade: the picture, the object, the shadow."""
    body, tyre, shadow = support.disc((48, 70), 24), support.disc((48, 44), 10), support.disc((48, 98), 10)
    image = support.paint(GROUND, body, (200, 170, 60))
    image[tyre | (shadow & ~body)] = 20
    move = cv2.getRotationMatrix2D((70, 48), turn, 1) + np.array([[0, 0, shift], [0, 0, 0]])
    image, mask, shadow = (
        cv2.warpAffine(one, move, SHAPE[::-1], borderMode=cv2.BORDER_REFLECT)
        for one in (image, floats(body | tyre), floats(shadow & ~body))
    )
    return image, mask > 0.5, shadow > 0.5


def resemble(image, phi, past, key, **options):
    return stages.Resemble()(NONE, FRAME, phi, past, key, stages.Align()(image, past, key), **options)


def resembled(steps, **options):
    before, mask, _ = cart()
    key = stages.Snapshot()(FRAME, before, signed_distance(mask))
    for step in range(1, steps + 1):
        image, region = cart(4 * step, step)[0], stages.MaskRegion()(mask)
        phi, past, _ = stages.CarryOver()(FRAME, image, region, region, Pyramid.of(before), np.eye(3))
        evidence, key, *_ = resemble(image, phi, past, key, **options)
        before, mask, _ = cart(4 * step, step)
    return evidence


def test_the_prompt_tells_a_tyre_from_a_shadow_after_a_turn():
    evidence, (image, mask, shadow) = resembled(10), cart(40, 10)
    assert np.median(evidence[mask & (image[..., 0] == 20)]) > 4
    assert np.median(evidence[shadow]) < -4
    assert resembled(10, guessed=True) == pytest.approx(evidence / 4)


def test_the_prompt_says_nothing_of_a_changed_look_or_of_what_a_neighbour_hid():
    image, mask, shadow = cart()
    phi, region = signed_distance(mask), stages.MaskRegion()(mask)
    key = stages.Snapshot()(FRAME, image, phi, signed_distance(shadow) - 4)
    past = stages.CarryOver()(FRAME, image, region, region, Pyramid.of(image), np.eye(3)).past
    assert resemble(image, phi, past, key).evidence[shadow].min() >= 0
    blue = np.where(mask[..., None], np.uint8((0, 0, 255)), image)
    assert np.abs(resemble(blue, phi, past, key).evidence[phi < -3]).max() < 0.1


def test_after_a_jump_the_prompt_is_laid_where_the_object_now_is():
    image, mask, _ = cart()
    key = stages.Snapshot()(FRAME, image, signed_distance(mask))
    evidence, moved, *_ = resemble(image, signed_distance(np.roll(mask, 40, 1)), None, key)
    assert evidence is NONE
    assert moved.pose @ (110, 48, 1) == pytest.approx((70, 48, 1), abs=0.5)


def test_only_a_box_or_clicks_make_a_guessed_prompt():
    (frame,), (mask,) = support.scene(1)
    prompts = {"mask": mask}, {"box": (19, 32, 33, 33)}, {"clicks": [(35, 48)]}
    taps = [Tracker(taps=["mask_is_guessed"]).init(frame, **prompt).taps for prompt in prompts]
    assert [tapped["mask_is_guessed"] for tapped in taps] == [False, True, True]


@pytest.mark.parametrize("scale", [0.93, 1, 1.06])
def test_the_zoom_is_the_change_of_area(scale):
    before, mask, _ = cart()
    image = cv2.warpAffine(before, cv2.getRotationMatrix2D((70, 48), 0, scale), SHAPE[::-1])
    region, key = stages.MaskRegion()(mask), stages.Snapshot()(FRAME, before, signed_distance(mask))
    phi, past, _ = stages.CarryOver()(FRAME, image, region, region, Pyramid.of(before), np.eye(3))
    assert resemble(image, phi, past, key).zoom == pytest.approx(scale**2, abs=0.04)


def test_only_a_small_lone_crisp_object_is_beyond_doubt():
    own, pyramid = support.disc((48, 60), 14), Pyramid.of(GROUND)
    region, crisp = stages.MaskRegion()(own), floats(np.where(own, 6, -6))
    sighting, nobody = stages.FirstSighting()(region, floats(GROUND), signed_distance(own)), Crowd({}, ())
    assert stages.Lone()(region, pyramid, sighting, nobody)
    assert not stages.Lone(largest=500)(region, pyramid, sighting, nobody)
    assert not stages.Lone()(region, None, sighting, nobody)
    assert not stages.Lone()(region, pyramid, sighting, Crowd({}, (2,)))
    assert not stages.Lone()(region, pyramid, replace(sighting, missing=1), nobody)

    is_plain = partial(stages.Plain(), window=FRAME, guess=region)
    assert is_plain(crisp)
    assert not is_plain(np.roll(crisp, 25, 1)), "it is somewhere else"
    assert not is_plain(np.maximum(crisp, np.roll(crisp, 50, 1))), "there are two"
    assert not is_plain(np.where(support.disc((48, 80), 6), np.float32(-1), crisp)), "a part may be missed"


def test_the_prompt_knows_the_extent_of_an_object_that_is_partly_hidden():
    before, mask, _ = cart()
    image, whole, _ = cart(0, 3)
    image[:, :62] = GROUND[:, :62]
    region, key = stages.MaskRegion()(mask), stages.Snapshot()(FRAME, before, signed_distance(mask))
    past = stages.CarryOver()(FRAME, image, region, region, Pyramid.of(before), np.eye(3)).past
    seen = signed_distance(whole & (np.arange(SHAPE[1]) >= 62))
    extent, bounds = resemble(image, seen, past, key).extent, stages.MaskRegion()(whole).bounds()
    assert extent == pytest.approx(bounds, abs=4), "24 columns of it are hidden"
    body = stages.Remember()(FRAME, image, seen)
    assert stages.Remember()(FRAME, image, seen, body, extent=extent).extent == pytest.approx(bounds, abs=4)
    assert resemble(255 - image, seen, past, key).extent is None
