from dataclasses import replace

import numpy as np
import pytest
import support
from hypothesis import given
from hypothesis import strategies as st
from support import iou

from tsemd import Prompt, Tracker
from tsemd.core.result import Result
from tsemd.core.threads import Workers
from tsemd.core.values import Pyramid, Window, floats, signed_distance
from tsemd.io.footage.source import Footage
from tsemd.jobs.saved import outline_of
from tsemd.tracking.review import REACH, Review, within_reach
from tsemd.tracking.witnesses import Votes, decided

COUNT = 12
GROUND = support.texture(0, (70, 130, 90))


def reviewed(frames, labels, prompts, ids=(1,), guessed=False, threads=1):
    """The labels after a review of these objects, when every object has a prompt on those frames."""
    labels = np.array(labels, np.uint8)
    everyone = np.unique(labels)[1:].tolist()

    def saved(at):
        return {id: replace(outline_of(labels[at] == id, at in prompts), guessed=guessed) for id in everyone}

    due = dict.fromkeys(ids, set(range(len(frames))) - set(prompts))
    marked = dict.fromkeys(everyone, prompts)
    for frame, outlines in Review(Footage(frames), 0, None, saved, due, marked, Workers(threads)):
        labels[frame.index] = Result(frame.index, 0, support.SHAPE, outlines).labels
    return labels


def test_a_flood_and_a_bite_on_one_frame_are_outvoted():
    frames, truths = support.scene(COUNT)
    masks = np.array(truths)
    masks[6] = (masks[6] | support.disc((48, 72), 8)) & ~support.disc((48, 40), 8)
    assert iou(masks[6], truths[6]) < 0.75
    labels = reviewed(frames, masks, [0, 11])
    assert min(iou(labels[t] == 1, truths[t]) for t in range(COUNT)) > 0.95
    assert np.array_equal(labels[[0, 11]], masks[[0, 11]])


def test_exact_prompts_give_back_a_thin_part_that_every_other_frame_lost():
    discs = np.array(support.scene(COUNT)[1])
    stalks = np.zeros_like(discs)
    for t in range(COUNT):
        stalks[t, 24:32, 34 + 3 * t : 37 + 3 * t] = True
    whole = discs | stalks
    frames = [support.paint(GROUND, whole[t], (200, 70, 60), (0, 3 * t)) for t in range(COUNT)]
    discs[[0, 11]] = whole[[0, 11]]
    exact, guessed = (reviewed(frames, discs, [0, 11], guessed=way)[1:11] for way in (False, True))
    assert guessed[stalks[1:11]].mean() < 0.5 < 0.75 < exact[stalks[1:11]].mean()


def test_frames_that_look_nothing_alike_leave_the_outlines_as_they_are():
    frames = [support.texture(t, shade) for t, shade in enumerate((0, 150, 50, 200, 100, 250))]
    masks = [support.disc((48, 80), 12 + 6 * (t % 2)) for t in range(6)]
    assert np.array_equal(reviewed(frames, masks, [0, 5]), masks)


@pytest.mark.parametrize("ids", [(1,), (1, 2)])
def test_a_piece_goes_back_to_the_look_alike_that_it_moves_with(ids):
    behind, ahead = (
        np.array([support.disc((row, start + speed * t), 18) for t in range(COUNT)])
        for row, start, speed in ((36, 62, 2), (58, 86, -2))
    )
    frames = [support.paint(GROUND, behind[t], (200, 70, 60), (0, 2 * t)) for t in range(COUNT)]
    frames = [support.paint(frames[t], ahead[t], (200, 70, 60), (40, -2 * t)) for t in range(COUNT)]
    truths = np.where(ahead, 2, behind)
    labels, piece = truths.copy(), np.zeros_like(ahead)
    piece[4:8, :51] = ahead[4:8, :51]
    labels[piece] = 1
    mended = reviewed(frames, labels, [0, 11], ids)
    assert (mended[piece] == 2).mean() > 0.9
    assert np.array_equal(mended, reviewed(frames, labels, [0, 11], ids, threads=3))


def test_an_object_that_was_not_corrected_keeps_even_its_mistakes():
    frames, labels = support.two_objects(COUNT)
    labels[6][75:] = 0
    assert np.array_equal(reviewed(frames, labels, [0, 11]) == 2, np.array(labels) == 2)


@given(st.integers(0, 100), st.none() | st.integers(1, 100))
def test_the_frames_within_reach_are_those_between_the_prompts_and_near_either(prompt, gap):
    ends = [prompt] if gap is None else [prompt, prompt + gap]
    between = range(prompt + 1, prompt + (gap or 1000))
    near = {at for at in between if min(abs(at - end) for end in ends) <= REACH}
    assert within_reach(prompt, gap and prompt + gap) == near


def test_beyond_a_corrections_reach_the_run_is_the_causal_one():
    frames, truths = support.scene(REACH + 14, lambda t: (48, 30 + 2 * t))
    prompts = [Prompt(truths[0]), Prompt(truths[3], frame=3)]
    mended, causal = (list(Tracker("fast").track(frames, prompts, causal=way)) for way in (False, True))
    assert [result.index for result in mended] == list(range(len(frames)))
    assert min(iou(result.mask, truth) for result, truth in zip(mended, truths, strict=True)) > 0.95
    for one, other in zip(mended[4 + REACH :], causal[4 + REACH :], strict=True):
        assert np.array_equal(one.labels, other.labels)
        assert one.confidence == other.confidence


def test_the_frames_own_edge_settles_an_outline_that_the_witnesses_draw_raggedly():
    truth = support.disc((48, 80), 40)
    noise = np.random.default_rng(0).normal(0, 8, support.SHAPE) * (np.abs(signed_distance(truth)) < 3)
    evidence = floats(np.clip(-4 * signed_distance(truth), -12, 12) + noise)
    votes = Votes(Window(0, 0, 1, support.SHAPE), evidence, evidence)
    pyramid = Pyramid.of(support.paint(GROUND, truth, (200, 70, 60)))
    inside = decided(outline_of(truth, False), votes, [], pyramid).phi < 0
    assert np.count_nonzero(inside != truth) < 0.5 * np.count_nonzero((evidence > 0) != truth)
