"""What a release saved must work in every later one.

Each archive in stored/ was saved after the first two frames of `SCENE`, with a small window and model.
"""

import pytest
import support

from tsemd import Tracker
from tsemd.footage.source import Footage

SCENE = support.scene(6, lambda t: (24, 22 + 2 * t), (48, 64))


@pytest.mark.parametrize("name", ["robust-v1", "tensor_sift_emd-v1"])
def test_stored_state_opens_and_goes_on_tracking(name):
    frames, masks = SCENE
    tracker = Tracker.load(support.ROOT / "tests" / "stored" / f"{name}.npz")
    for index in range(2, 6):
        result = tracker.update(frames[index])
        assert (result.index, result.status) == (index, "tracked")
    assert support.iou(result.mask, masks[5]) > 0.75 > support.iou(masks[1], masks[5])


def test_state_that_was_saved_with_a_look_alike_in_view_opens():
    shape, tracker = (72, 160), Tracker.load(support.ROOT / "tests" / "stored" / "0.2.0" / "look-alike.npz")
    own, other = support.disc((30, 61), 12, shape), support.disc((42, 99), 12, shape)
    frame = support.paint(support.texture(0, (70, 130, 90), shape), own, (200, 70, 60), (0, 21))
    result = tracker.update(support.paint(frame, other, (200, 70, 60), (0, -21)))
    assert result.index == 7
    assert support.iou(result.mask, own) > 0.85


def test_state_of_0_3_0_goes_on_with_its_ids():
    tracker = Tracker.load(support.STORED / "0.3.0" / "robust.npz")
    result = tracker.update(Footage(support.STORED / "0.3.0" / "clip").frame(2).image)
    assert result.index == 2
    assert support.iou(result.labels == 1, support.disc((16, 18), 9, (48, 80))) > 0.85
    assert support.iou(result.labels == 2, support.disc((33, 60), 8, (48, 80))) > 0.85
