"""An empty mask says that the object is hidden, and the tracker learns from that."""

import numpy as np
import pytest
import support
from support import SHAPE, iou

from tsemd import Prompt, Results, Tracker

GROUND = support.texture(0, (70, 130, 90))
RED, BLUE, PURPLE = (200, 70, 60), (50, 60, 230), (150, 40, 230)
NOTHING = np.zeros(SHAPE, bool)
BALL = support.disc((48, 50), 16)


def with_ball(centre, image=GROUND):
    """It is red, with a purple spot."""
    image = support.paint(image, support.disc(centre, 16), RED, centre)
    return support.paint(image, support.disc(centre, 9), PURPLE, centre)


def story():
    """The ball fades into a blue patch by frame 12. On frame 20 it is back, elsewhere."""
    ball, patch = with_ball((48, 50)), support.paint(GROUND, BALL, BLUE)
    frames = [np.uint8(np.average([ball, patch], 0, [12 - min(t, 12), min(t, 12)])) for t in range(20)]
    return frames + [with_ball((48, 115), patch)] * 6


FRAMES, BACK = story(), support.disc((48, 115), 16)


def check(masks):
    assert not np.any(masks[14:20]), "the patch is not taken again"
    assert iou(masks[-1], BACK) > 0.85


@pytest.mark.parametrize("causal", [False, True])
def test_a_mistake_ends_where_the_object_is_marked_hidden(causal):
    prompts = [Prompt(BALL), Prompt(NOTHING, frame=14, id=1)]
    check([result.mask for result in Tracker().track(FRAMES, prompts, causal=causal)])


def test_the_same_on_a_finished_run(cli):
    support.save_pictures("clip", FRAMES)
    support.save_mask("first.png", BALL)
    cli("run", "robust", "--video", "clip", "--mask", "first.png", "--out", "out")
    assert iou(support.read_masks("out")[-1] > 0, BALL) > 0.8, "by itself, the tracker stays on the patch"
    with Results("out") as results:
        results.prompt(Prompt(NOTHING, frame=14, id=1))
        results.track()
    check(support.read_masks("out") > 0)
