"""Finding animals among shadows, wells and changes of light."""

import cv2
import numpy as np
import pytest
import support

from tsemd.footage.source import Footage
from tsemd.project.finding import Search, find

FLOOR = support.texture(3, (180, 180, 180), contrast=25)[..., 0].astype(np.float32)


def place(t):
    return np.array([80 + 45 * np.cos(t / 6), 48 + 25 * np.sin(t / 6)])


def body(centre, degrees, axes=(10, 4)):
    return cv2.ellipse(np.zeros(support.SHAPE, np.uint8), np.int32(centre), axes, degrees, 0, 360, 1, -1) > 0


SCENES = {
    "a white one with a shadow": lambda own, shadow, t: np.where(own, 240, FLOOR * np.where(shadow, 0.55, 1)),
    "a black one with a shadow": lambda own, shadow, t: np.where(own, 20, FLOOR * np.where(shadow, 0.55, 1)),
    "the lights go down": lambda own, shadow, t: np.where(own, 40, FLOOR) * (0.4 if t > 20 else 1),
    "a lamp at one side": lambda own, shadow, t: (
        np.where(own, 40, FLOOR) * np.linspace(0.3 if t > 20 else 1, 1, 160)
    ),
    "it is put in late": lambda own, shadow, t: np.where(own & (t > 27), 40, FLOOR),
}


@pytest.mark.parametrize("scene", SCENES)
def test_what_is_found_is_the_animal(scene, tmp_path):
    truths = [body(place(t), 10 * t) for t in range(40)]
    frames = [np.uint8(SCENES[scene](truths[t], body(place(t) + 5, 10 * t), t)) for t in range(40)]
    found = find(Search(1), Footage(frames), range(40), None, tmp_path)
    assert support.iou(found.labels > 0, truths[found.frame]) > 0.7


def test_an_animal_that_darts_is_found_again_in_its_own_well(cli):
    wells = [support.disc((48, x), 24) for x in (30, 80, 130)]
    jumps = [[(x + 14 * (-1) ** ((t + k) // 4), 48) for k, x in enumerate((30, 80, 130))] for t in range(12)]
    labels = [sum(id * body(centre, 90, (7, 3)) for id, centre in enumerate(own, 1)) for own in jumps]
    support.save_pictures("clip", [np.uint8(np.where(one, 40, FLOOR)) for one in labels])
    support.save_pictures("first", [np.uint8(labels[0])])
    support.save_mask("wells.png", np.any(wells, axis=0))
    cli(
        "run",
        "robust",
        "--video",
        "clip",
        "--mask",
        "first/00000.png",
        "--arena",
        "wells.png",
        "--out",
        "out",
    )
    masks = support.read_masks("out")
    assert all(not (masks == id)[:, ~well].any() for id, well in enumerate(wells, 1))
    for id, t in ((1, 6), (2, 5), (3, 4)):  # Two frames after each one's first jump.
        assert support.iou(masks[t] == id, labels[t] == id) > 0.8
