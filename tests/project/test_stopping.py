"""Tracking that is stopped while an object is out of view finds it again, as an unbroken run does."""

from contextlib import closing
from itertools import islice

import numpy as np
import pytest
import support
from support import iou

from tsemd import Prompt, Results

LANDMARK = support.disc((84, 12), 8)
GROUND = support.paint(support.texture(0, (70, 130, 90)), LANDMARK, (230, 220, 60))
RED, PURPLE = (200, 70, 60), (120, 50, 220)
GONE, BACK, COUNT = 24, 32, 38
DISCS = [support.disc((40, 50 + 2 * t), 14) for t in range(COUNT)]


def picture(t):
    """A disc that fades from red to purple, and is then away for a while."""
    colour = np.average([RED, PURPLE], 0, [20 - min(t, 20), min(t, 20)])
    return GROUND if GONE <= t < BACK else support.paint(GROUND, DISCS[t], tuple(colour), (0, 2 * t))


@pytest.mark.parametrize("flags", [(), ("--backward",), ("--backward", "--causal")])
def test_an_object_is_found_again_after_a_stop_in_its_absence(cli, flags):
    order = list(range(COUNT))[:: -1 if flags else 1]
    support.save_pictures("clip", [picture(t) for t in order])
    support.save_mask("first.png", LANDMARK)
    cli("run", "robust", "--video", "clip", "--mask", "first.png", "--out", "out", *flags)
    with Results("out") as results:
        results.prompt(Prompt(DISCS[0], frame=order[0], id=2))
        with closing(results.tracking()) as frames:
            list(islice(frames, BACK - 1))
    with Results("out") as results:
        results.track()
        masks = [results.labels(index) == 2 for index in order]
    assert not np.any(masks[GONE:BACK])
    assert iou(masks[-1], DISCS[-1]) > 0.85
