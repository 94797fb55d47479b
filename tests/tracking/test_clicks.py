from pathlib import Path

import numpy as np
import pytest
import support
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from support import iou

from tsemd import InputError, Prompt, Tracker, segment
from tsemd.core.values import Pyramid
from tsemd.stages import Amend
from tsemd.stages.segmenting.clicks import Clicks

FRAMES, MASKS = support.scene(4, lambda t: (48, 70 + 2 * t))
POINTS = st.tuples(st.integers(0, 159), st.integers(0, 95))


@pytest.mark.parametrize("pipeline", ["segment", "chan_vese"])
def test_one_click_finds_a_distinct_object(pipeline):
    image = np.where(MASKS[0][..., None], FRAMES[0], FRAMES[0] // 3)
    assert iou(segment(image, clicks=[(66, 44)], avoid=[], pipeline=pipeline), MASKS[0]) > 0.85


@settings(max_examples=8)
@given(
    st.lists(POINTS, min_size=2, max_size=6, unique=True),
    st.sampled_from([{}, {"box": (54, 32, 33, 33)}, {"mask": MASKS[0]}]),
)
def test_a_click_holds_at_its_own_pixel(points, area):
    clicks, avoid = points[::2], points[1::2]
    tracker = Tracker()
    tracker.init(FRAMES[0], MASKS[0])
    for mask in (
        segment(FRAMES[0], clicks=clicks, avoid=avoid, **area),
        tracker.update(FRAMES[1], clicks=clicks, avoid=avoid, **area).mask,
    ):
        assert [mask[y, x] for x, y in clicks + avoid] == [True] * len(clicks) + [False] * len(avoid)


def test_one_click_removes_a_flood_or_takes_back_a_limb_and_spoils_nothing():
    limb, flood = support.disc((48, 100), 12) & ~MASKS[1], support.disc((48, 42), 20) & ~MASKS[1]
    frame = support.paint(FRAMES[1], limb, (60, 70, 220))
    tracker = Tracker()
    tracker.init(frame, MASKS[1] | flood)
    mended = tracker.prompt(avoid=[(40, 48)]).mask
    assert iou(mended, MASKS[1]) > 0.93
    whole = tracker.prompt(clicks=[(101, 48)]).mask
    assert iou(whole, MASKS[1] | limb) > 0.9
    assert np.array_equal(whole[:, :80], mended[:, :80])
    assert np.array_equal(tracker.prompt(clicks=[(72, 48)], avoid=[(5, 5)]).mask, whole)


def test_motion_parts_an_object_from_background_of_its_own_kind():
    ground, mask = support.texture(0, 120, contrast=200), support.disc((48, 70), 24)
    skin = support.texture(9, 120, contrast=200)
    frames = [np.where(np.roll(mask, 4 * t, 1)[..., None], np.roll(skin, 4 * t, 1), ground) for t in range(2)]
    moving, still = (
        next(Tracker().track(frames, Prompt(box=(42, 20, 57, 57)), causal=way)).mask for way in (False, True)
    )
    assert iou(moving, mask) > max(iou(still, mask) + 0.05, 0.8)


def test_clicks_that_cannot_be_used():
    for prompt, message in (
        ({"clicks": [(160, 5)]}, "160,5 lies outside the 160x96 frame"),
        ({"clicks": [(5, 5)], "avoid": [(3, -2)]}, "3,-2 lies outside"),
        ({"clicks": [(1, 2, 3)]}, "two numbers"),
        ({"clicks": [(5, 5)], "avoid": [(5, 5)]}, "both a click and a point to avoid"),
        ({"avoid": [(5, 5)]}, "add a click on the object"),
    ):
        for use in (segment, Tracker().init):
            with pytest.raises(InputError, match=message):
                use(FRAMES[0], **prompt)


def test_clicks_in_commands_and_manifests(cli):
    frames, labels = support.two_objects(4)
    support.save_pictures("clip", frames)
    cli("segment", "clip/00000.png", "--click", "35,", "28", "--avoid", "120,70", "--out", "one.png")
    assert iou(np.asarray(Image.open("one.png")) > 0, labels[0] == 1) > 0.85
    clicks = (
        "--click",
        "30,28",
        "--click",
        "40,28",
        "--id",
        1,
        "--click",
        "117,70",
        "--avoid",
        "5,5",
        "--at",
        1,
        "--id",
        2,
    )
    cli("run", "robust", "--video", "clip", *clicks, "--out", "out")
    assert min(iou(support.read_masks("out")[3] == id, labels[3] == id) for id in (1, 2)) > 0.85
    Path("m.yaml").write_text("videos:\n- {video: clip, clicks: [[35, 28]], avoid: []}\n")
    cli("batch", "robust", "--data", "m.yaml", "--out", "many")
    assert iou(support.read_masks("many/clip")[3] > 0, labels[3] == 1) > 0.85


@pytest.mark.parametrize("depth", [1, 2, 3])
def test_a_click_just_inside_a_small_flat_object_takes_only_a_nick(depth):
    mask = support.disc((48, 70), 8)
    frame = np.where(mask[..., None], 250, support.texture(0, 110)).astype(np.uint8)
    tracker = Tracker()
    tracker.init(frame, mask)
    assert iou(tracker.update(frame, avoid=[(70, 56 - depth)]).mask, mask) > 0.7


def test_a_click_on_a_thin_part_does_not_flood_the_floor_round_it():
    frame = np.where(MASKS[0][..., None], FRAMES[0], 170).astype(np.uint8)
    frame[48, 86:125] = 150
    tracker = Tracker()
    tracker.init(frame, MASKS[0])
    mask = tracker.update(frame, clicks=[(120, 48)]).mask
    assert mask[48, 120]
    assert iou(mask, MASKS[0]) > 0.75


def test_a_click_on_the_very_rim_adds_as_much_wherever_the_rim_falls_on_the_coarse_grid():
    added = []
    for rim in range(446, 451):
        mask = np.zeros((480, 640), bool)
        mask[100:380, 150:rim] = True
        image = np.where(mask[..., None], (200, 40, 40), (30, 120, 40)).astype(np.uint8)
        image[220:250, rim:500] = 200, 40, 40
        clicks = Clicks(np.array([[235, rim]]), np.zeros((0, 2), int))
        added.append(np.count_nonzero(Amend()(Pyramid.of(image), mask, clicks) & ~mask))
    assert min(added) > 0.75 * max(added) > 100
