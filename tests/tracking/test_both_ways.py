"""Objects are tracked back from their first prompts unless the user says otherwise."""

import numpy as np
import support

from tsemd import Prompt, Tracker


def test_the_default_suits_the_footage():
    frames, masks = support.scene(6)

    def first(video, **options):
        return next(Tracker("fast").track(video, Prompt(masks[4], frame=4), **options))

    assert support.iou(first(frames).mask, masks[0]) > 0.85
    assert not first(frames, backward=False).objects and not first(iter(frames)).objects


def test_a_pass_back_ends_soon_after_the_object_has_left():
    frames, masks = support.scene(50, lambda t: (48, 6 * (t - 42)))
    results = list(Tracker("fast").track(frames, Prompt(masks[48], frame=48)))
    assert [result.index for result in results] == list(range(50))
    assert support.iou(results[44].mask, masks[44]) > 0.8
    assert 24 < min(result.index for result in results if result.objects) < 36


def test_a_latecomer_changes_nothing_that_was_tracked_forward():
    frames, first = support.scene(8, lambda t: (48, 60))
    second = support.disc((48, 110), 16)
    frames[6:] = [support.paint(frame, second, (200, 70, 60)) for frame in frames[6:]]
    prompts = [Prompt(first[0], id=1), Prompt(second, frame=6, id=2)]
    both, forward = (
        np.array([one.labels for one in Tracker("fast").track(frames, prompts, backward=way)])
        for way in (True, False)
    )
    assert np.array_equal(both, forward)
