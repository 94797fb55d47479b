import numpy as np
import pytest
import support
from PIL import Image
from skimage import data
from skimage.segmentation import chan_vese

from tsemd import InputError, segment, stages

(IMAGE,), (TRUTH,) = support.scene(1, lambda t: (48, 70))


def strokes():
    labels = np.zeros(support.SHAPE, np.uint8)
    labels[48, 62:78], labels[10, 10:150], labels[85, 10:150] = 1, 2, 2
    return labels


def painted():
    return np.where(strokes()[..., None], np.uint8([[0, 0, 0], [0, 255, 0], [255, 0, 0]])[strokes()], IMAGE)


@pytest.mark.parametrize(
    "prompt",
    [
        {"box": (54, 32, 33, 33)},
        {"mask": support.disc((50, 73), 19)},
        {"scribbles": strokes()},
        {"scribbles": painted()},
    ],
    ids=["box", "rough mask", "labels", "paint"],
)
def test_each_kind_of_prompt(prompt):
    assert support.iou(segment(IMAGE, **prompt), TRUTH) > 0.93


def test_scribbles_overrule_the_picture():
    labels = np.zeros(support.SHAPE, np.uint8)
    labels[48, 68:72], labels[33, 55] = 2, 1
    mask = segment(IMAGE, box=(54, 32, 33, 33), scribbles=labels)
    assert mask[33, 55]
    assert not mask[48, 68:72].any()


def test_the_emd_separates_textures_of_equal_brightness():
    truth = support.disc((110, 110), 65, (220, 220))
    brick, gravel = (photo[:220, :220].astype(float) for photo in (data.brick(), data.gravel()))
    image = np.where(truth, brick - brick[truth].mean(), gravel - gravel[~truth].mean()) + 128
    assert support.iou(segment(image, box=(35, 35, 150, 150), pipeline="segment_emd"), truth) > 0.9


def test_chan_vese_agrees_with_scikit_image():
    image = np.where(TRUTH, 170, 80) + np.random.default_rng(0).normal(0, 20, TRUTH.shape)
    peer = chan_vese(image, mu=0.1, init_level_set=support.disc((48, 70), 22) - 0.5)
    assert support.iou(segment(image, box=(48, 26, 45, 45), pipeline="chan_vese"), peer) > 0.93


def test_the_command(cli):
    Image.fromarray(IMAGE).save("a.png")
    command = ("segment", "a.png", "--box", "54,32,33,33", "--out", "mask.png")
    cli(*command, "--tap", "cut")
    assert np.array_equal(Image.open("mask.png"), 255 * segment("a.png", box=(54, 32, 33, 33)))
    assert Image.open("taps/cut/mask.png").mode == "RGB"
    assert "exists" in cli(*command, status=2)


def test_what_cannot_be_segmented():
    with pytest.raises(InputError, match="needs a box"):
        segment(IMAGE)
    with pytest.raises(InputError, match="both the object and the background"):
        segment(IMAGE, scribbles=strokes() % 2)
    with pytest.raises(InputError, match="this pipeline tracks"):
        segment(IMAGE, box=(1, 1, 9, 9), pipeline="robust")


def test_a_box_pulls_the_outline_along_the_part_that_reaches_its_side():
    body, arm = support.disc((48, 60), 20), np.zeros(support.SHAPE, bool)
    arm[44:52, 60:130] = True
    image = np.repeat(np.where(body | arm, np.uint8(200), np.uint8(40))[..., None], 3, axis=2)
    hints, evidence = np.full(support.SHAPE, -2, np.int8), np.where(body, np.float32(3), np.float32(-1))
    hints[29:68, 41:130] = 0
    pulled = stages.Tight()(evidence, hints, image, 0.5 - body)
    assert np.mean(pulled[arm] > 0) > 0.7 and np.mean(pulled[~(body | arm) & (hints == 0)] > 0) < 0.05
    assert stages.Tight()(evidence, np.int8(2 * body - 1), image, 0.5 - body) is evidence
