"""Objects that look the same, and scenes that change."""

import cv2
import numpy as np
import pytest
import support
from skimage import data
from support import iou

from tsemd import Prompt, Tracker
from tsemd.stages import Pyramid, Shots

SHAPE, COUNT = (120, 260), 30
GROUND = support.texture(0, (70, 130, 90), SHAPE)


def meeting(first, second, count=COUNT):
    """Two red discs of one texture. The second is in front."""
    frames, labels = [], []
    for t in range(count):
        frame, label = GROUND, np.zeros(SHAPE, np.uint8)
        for id, place in enumerate((first(t), second(t)), 1):
            disc = support.disc(place, 20, SHAPE)
            frame = np.where(
                disc[..., None], np.roll(support.texture(1, (200, 70, 60), SHAPE, 160), place, (0, 1)), frame
            )
            label[disc] = id
        frames.append(frame)
        labels.append(label)
    return frames, np.array(labels)


CROSSING = meeting(lambda t: (54, 70 + 4 * t), lambda t: (66, 190 - 4 * t))
BOUNCING = meeting(lambda t: (58, 118 - 4 * abs(t - 14)), lambda t: (62, 142 + 4 * abs(t - 14)))


@pytest.mark.parametrize("scene", [CROSSING, BOUNCING], ids=["crossing", "bouncing"])
def test_look_alikes_keep_their_ids(scene):
    frames, labels = scene
    found = np.array([result.labels for result in Tracker().track(frames, Prompt(labels[0]))])
    assert min(iou(found == id, labels == id) for id in (1, 2)) > 0.85
    assert min(iou(found[-1] == id, labels[-1] == id) for id in (1, 2)) > 0.9


@pytest.mark.parametrize("marked", [1, 2], ids=["behind", "in front"])
def test_an_unmarked_look_alike_is_left_alone_even_after_saving(marked):
    frames, labels = CROSSING
    tracker = Tracker()
    tracker.init(frames[0], labels[0] == marked)
    for t in range(1, COUNT):
        if t == 14:
            tracker.save("state.npz")
            tracker = Tracker.load("state.npz")
        result = tracker.update(frames[t])
        assert list(result.objects) == [1]
    assert iou(result.mask, labels[-1] == marked) > 0.9


def test_a_meeting_lowers_confidence():
    frames, labels = CROSSING
    confidence = [result.objects[1].confidence for result in Tracker().track(frames, Prompt(labels[0]))]
    assert min(confidence[12:20]) < min(confidence[1:6]) - 0.1


def test_after_a_cut_the_mask_is_empty_until_the_scene_returns():
    frames, masks = support.scene(20)
    frames[6:14] = [data.coffee()[::3, ::3][:96, t : 160 + t] for t in range(8)]  # It is full of red.
    results = list(Tracker().track(frames, Prompt(masks[0])))
    assert {(result.status, result.mask.any()) for result in results[6:14]} == {("lost", False)}
    assert results[6].confidence < 0.5
    assert min(iou(results[t].mask, masks[t]) for t in range(14, 20)) > 0.9


def test_a_long_object_is_kept_through_a_sharp_turn():
    down, across = np.indices(SHAPE) - np.reshape((60, 130), (2, 1, 1))
    masks = [
        (np.abs(across * np.cos(turn) + down * np.sin(turn)) < 18)
        & (np.abs(down * np.cos(turn) - across * np.sin(turn)) < 3)
        for turn in [0] * 8 + [1.4] * 3
    ]
    ground = support.texture(0, 180, SHAPE, contrast=8)[..., 0]
    *_, last = Tracker().track([np.where(mask, np.uint8(40), ground) for mask in masks], Prompt(masks[0]))
    assert iou(last.mask, masks[-1]) > 0.85


def test_a_scene_is_known_again_after_its_camera_has_moved():
    photograph, film, shots = data.astronaut(), None, []
    for picture in (photograph[:300, :400], data.rocket()[:300, :400], photograph[130:430, 90:490]):
        pyramid = Pyramid.of(np.ascontiguousarray(picture))
        film = Shots()(pyramid, None, film and film.shot)
        shots.append(film.shot.number)
    assert shots == [0, 1, 0]


def test_an_object_that_recedes_quickly_is_never_taken_for_a_hidden_one():
    whole = support.disc((60, 130), 55, SHAPE)
    picture = np.dstack([support.texture(1, (200, 70, 60), SHAPE, 160), whole * np.uint8(255)])
    views = [
        cv2.warpAffine(picture, cv2.getRotationMatrix2D((130, 60), 0, 0.93**t), SHAPE[::-1])
        for t in range(16)
    ]
    frames = [np.where(view[..., 3:] > 127, view[..., :3], GROUND) for view in views]
    results = list(Tracker(taps=["decide.verify.track"]).track(frames, Prompt(whole)))
    assert {result.taps["decide.verify.track"].visibility for result in results[1:]} == {"visible"}
    assert iou(results[-1].mask, views[-1][..., 3] > 127) > 0.85
