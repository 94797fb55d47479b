"""Identity over a whole clip, on boxes and strands alone."""

from itertools import product

import numpy as np
import pytest
import support
from hypothesis import given
from hypothesis import strategies as st
from pycocotools import mask as coco
from skimage.measure import regionprops

from tsemd.core.courses import Course, exchanged, overlaps
from tsemd.footage.source import Frame
from tsemd.stages import Box, Strands, Untangle
from tsemd.stages.linking.ellipses import ellipse_of, fitted, radii
from tsemd.stages.linking.untangling import _animals, _Contact, _Tracklets
from tsemd.tracking.linker import Linker

GROUND = support.texture(0, (70, 130, 90))
RED, BLUE = (200, 70, 60), (60, 70, 220)
LINK = Linker("link")


def linked(things, boxes, count=30, **inputs):
    """`things` gives the painted (x, y, colour) on a frame, and `boxes` what the detector says there."""

    def picture(t):
        image = GROUND.copy()
        for x, y, colour in things(t):
            image[y : y + 30, x : x + 14] = support.texture(1, colour, (30, 14))
        return image

    frames = (Frame(t, t, str(t), picture(t)) for t in range(count))
    return LINK(frames, {t: boxes(t) for t in range(count)}, **{"min_score": None} | inputs)


def passing(t):
    return [(10 + 4 * t, 30, RED), (130 - 4 * t, 34, BLUE)]


@pytest.mark.parametrize("scale", [lambda s: s, lambda s: 130 * s, lambda s: 4 * s - 1])
@pytest.mark.parametrize("every", [1, 9])
def test_two_keep_their_ids_through_a_crossing_that_hides_one(scale, every):
    def boxes(t):
        shown = passing(t)[12 < t < 18 :] * (t % every == 0)
        noise = [Box(70 * (t % 3), 80, 10, 10, scale(0.02))] * (t % every == 0)
        return [Box(x, y, 14, 30, scale(0.9)) for x, y, _ in shown] + noise

    red, blue = linked(passing, boxes).courses
    for course, which in ((red, 0), (blue, 1)):
        assert len(course.frames) >= 28
        assert np.abs([course.box(t)[0] - passing(t)[which][0] for t in course.frames]).max() <= 1


def test_duplicates_and_parts_start_nothing_but_a_face_does_and_classes_vote():
    def boxes(t):
        x = passing(t)[0][0]
        return [
            Box(x, 30, 14, 30, 0.9, "dog" if t % 5 == 0 else "person"),
            Box(x + 1, 31, 14, 30, 0.5, "person"),
            Box(x + 2, 45, 10, 15, 0.6, "person"),
            Box(x + 3, 30, 8, 8, 0.8, "face"),
        ]

    found = linked(lambda t: passing(t)[:1], boxes)
    assert [(one.category, one.box(9)[2:]) for one in found.courses] == [
        ("person", (14, 30)),
        ("face", (8, 8)),
    ]
    assert not any(one.is_sure for one in found.spare)


def test_a_lone_sure_box_is_no_object_but_is_reported_and_the_least_score_is_the_users():
    def boxes(t):
        lone = [Box(140, 60, 14, 30, 0.9)] * (t == 7)
        return [Box(passing(t)[0][0], 30, 14, 30, 0.9), Box(5, 70, 20, 20, 0.05), *lone]

    found = linked(passing, boxes)
    assert len(found.courses) == 1 and [one.frame for one in found.spare if one.is_sure] == [7]
    assert len(linked(passing, boxes, min_score=0.04).courses) == 2
    assert not linked(passing, boxes, min_score=0.95).courses


@given(st.integers(0, 10**6))
def test_each_box_is_used_once_and_no_object_has_two_on_a_frame(seed):
    random = np.random.default_rng(seed)
    boxes = [[Box(*random.uniform(0, 40, 2), 30, 30) for _ in range(random.integers(4))] for _ in range(6)]
    found = linked(passing, boxes.__getitem__, 6)
    used = sorted(place for own in found.members for place in own)
    assert used == [(t, k) for t, own in enumerate(boxes) for k in range(len(own))]
    assert all(len({frame for frame, _ in own}) == len(own) for own in found.members)


@given(st.integers(0, 10**6))
def test_overlaps_equal_cocos(seed):
    first, second = np.random.default_rng(seed).uniform(1, 20, (2, 4, 4))
    union, share = overlaps(*(np.c_[one[:, :2], one[:, :2] + one[:, 2:]] for one in (first, second)))
    assert np.allclose(union, coco.iou(first, second, [0] * 4)) and np.allclose(
        share, coco.iou(first, second, [1] * 4)
    )


@given(st.integers(0, 12), st.integers(1, 12))
def test_exchanging_two_courses_twice_changes_nothing(start, length):
    rows = np.float32(np.random.default_rng(0).uniform(1, 9, (2, 10, 6)))
    frames = range(start, start + length)
    once = exchanged(Course(0, rows[0]), Course(0, rows[1]), frames)
    assert all(np.array_equal(once[0].rows[t], rows[int(t in frames)][t]) for t in range(10))
    assert np.array_equal([one.rows for one in exchanged(*once, frames)], rows)


def test_ellipses_have_scikit_images_axes_and_are_found_again_where_they_cross():
    true, grid = np.array([(40, 40, 50, 12, 0.3), (44, 38, 50, 12, 1.7)]), np.argwhere(np.ones((80, 80)))
    inside = radii(grid, true) < 1
    (region,) = regionprops(np.uint8(inside[0].reshape(80, 80)))
    expected = *region.centroid, region.axis_major_length, region.axis_minor_length, 0.3
    assert ellipse_of(grid[inside[0]]) == pytest.approx(expected, abs=0.06)
    found = fitted(grid[inside.any(axis=0)], np.add(true, (3, -2, 0, 0, 0.2)))
    assert np.abs(found - true)[:, :2].max() < 1.5 and np.abs(np.sin(found - true))[:, 4].max() < 0.1


@given(st.integers(0, 10**6))
def test_the_beam_search_equals_trying_every_change(seed):
    random = np.random.default_rng(seed)
    pairs = [tuple(sorted(random.choice(3, 2, replace=False))) for _ in range(6)]
    contacts = [_Contact(10 * k + 9, pair, random.uniform(0, 1)) for k, pair in enumerate(pairs)]
    starts = np.repeat(np.arange(0, 70, 10), 3)
    tracklets, scores = _Tracklets(np.tile(range(3), 7), starts, starts + 8), random.normal(size=(21, 3))

    def total(changes):
        animals = _animals(contacts, changes, 33, 70, 3)[starts, tracklets.strands]
        return scores[range(21), animals].sum() - np.dot(changes, [one.cost for one in contacts])

    best = max(map(total, product([False, True], repeat=6)))
    assert total(Untangle()._searched(contacts, tracklets, scores, 33)) == pytest.approx(best)


@pytest.mark.parametrize("difference", [3, 0])
def test_looks_undo_a_swap_and_without_them_the_contact_is_in_doubt(difference):
    random, clip = np.random.default_rng(0), []
    for t in range(300):
        is_contact, animals = 100 <= t < 110, [1, 0] if t >= 105 else [0, 1]
        ellipses = np.array([(t, 0, 20, 8, 0), (t, 0 if is_contact else 40, 20, 8, 0)], float)
        looks = random.normal(size=(2, 4)) + difference * np.c_[animals]
        clip.append(Strands(ellipses, np.array([0, 1 - is_contact]), looks * (np.nan if is_contact else 1)))
    first, _ = Untangle()(clip, 20).courses
    assert first.rows[[0, -1], 1].tolist() == [0, 40 * bool(difference)]
    assert (first.rows[:, 5].min() >= 0.5) == bool(difference)
