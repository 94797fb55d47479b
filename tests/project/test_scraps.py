"""A correction on the little that shows of a hidden object does not lose it where it was found before."""

import numpy as np
import support
from support import iou

from tsemd import Prompt, Results

GROUND = support.texture(0, (70, 130, 90))
HIDDEN, COUNT = range(5, 11), 18
BODY, CAP = support.disc((52, 70), 26), support.disc((22, 70), 5)


def picture(t):
    """A red body with a yellow cap. For a while, only the cap shows."""
    scene = GROUND if t in HIDDEN else support.paint(GROUND, BODY, (200, 70, 60))
    return support.paint(scene, CAP, (230, 220, 60))


def test_the_whole_object_is_kept_after_a_correction_on_a_scrap(cli):
    support.save_pictures("clip", [picture(t) for t in range(COUNT)])
    support.save_mask("first.png", BODY | CAP)
    cli("run", "robust", "--video", "clip", "--mask", "first.png", "--out", "out")
    with Results("out") as results:
        assert not np.any([results.labels(t) for t in HIDDEN])
        results.prompt(Prompt(CAP, frame=7))
        results.track()
        assert iou(results.labels(9) == 1, CAP) > 0.7
        assert min(iou(results.labels(t) == 1, BODY | CAP) for t in range(13, COUNT)) > 0.9
