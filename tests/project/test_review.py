from dataclasses import replace

import numpy as np
import pytest
import support
from hypothesis import given
from hypothesis import strategies as st
from support import iou

from tsemd import Prompt, Tracker, stages
from tsemd.core.values import Pyramid, Window, floats, signed_distance
from tsemd.footage.source import Footage
from tsemd.project.driver import Driver
from tsemd.project.journal.edits import Adopted, Prompted, Ranged, Tracked
from tsemd.project.journal.revision import Pass, PromptMask, Revision
from tsemd.project.journal.steps import applied
from tsemd.project.project import Project
from tsemd.project.schedule.planning import REACH, Ways
from tsemd.project.store.database import Database
from tsemd.prompts.prompt_mask import as_text
from tsemd.tracking.engine import Engine

COUNT = 12
GROUND = support.texture(0, (70, 130, 90))


def reviewed(frames, labels, prompts, ids=(1,), guessed=False, threads=1):
    """The labels after a review of these objects, when every object has a prompt on those frames."""
    labels = np.array(labels, np.uint8)
    everyone = np.unique(labels)[1:].tolist()
    footage, engine, clicks = Footage(frames), Engine("color_emd", threads=threads), ((0, 0),) * guessed
    project = Project(Database(), support.SHAPE, Ways(), lambda: footage, lambda: engine)
    marks = [
        PromptMask(id, at, as_text(labels[at] == id), clicks=clicks) for id in everyone for at in prompts
    ]
    project.begin(
        Ranged(start=0, stop=None), None, [*(Prompted(given=one) for one in marks), Adopted(unfinished=[])]
    )
    for at, picture in enumerate(labels):
        project.layers.put(0, at, 0, {id: stages.Outline.of(picture == id) for id in everyone})
    review = Pass(1, "review", dict.fromkeys(ids, range(prompts[0] + 1, prompts[1])), 1, project.revision)
    project.revision = replace(project.revision, operations=(*project.revision.operations, review))
    list(Driver(project).steps(project.revision.frames))
    return np.array([project.result(at).labels for at in range(len(frames))])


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
    mask, places = as_text(np.ones((2, 2), bool)), [0, *(at + 500 for at in ends)]
    edits = [*(Prompted(given=PromptMask(1, at, mask)) for at in places), Tracked(key=1, ways=Ways())]
    reviews = [work.frames for work in applied(edits, Revision()).wanted if work.kind == "review"]
    assert sorted(at - 500 for frames in reviews for at in frames if at - 500 in between) == sorted(near)


def test_beyond_a_corrections_reach_the_run_is_as_it_was():
    frames, truths = support.scene(REACH + 14, lambda t: (48, 30 + 2 * t))
    prompts = [Prompt(truths[0]), Prompt(truths[3], frame=3)]
    mended, first = (list(Tracker("fast").track(frames, prompts[:count])) for count in (2, 1))
    assert [result.index for result in mended] == list(range(len(frames)))
    assert min(iou(result.mask, truth) for result, truth in zip(mended, truths, strict=True)) > 0.95
    for one, other in zip(mended[4 + REACH :], first[4 + REACH :], strict=True):
        assert np.array_equal(one.labels, other.labels)
        assert one.confidence == other.confidence


def test_the_frames_own_edge_settles_an_outline_that_the_witnesses_draw_raggedly():
    truth = support.disc((48, 80), 40)
    noise = np.random.default_rng(0).normal(0, 8, support.SHAPE) * (np.abs(signed_distance(truth)) < 3)
    evidence = floats(np.clip(-4 * signed_distance(truth), -12, 12) + noise)
    votes = stages.Votes(1, Window(0, 0, 1, support.SHAPE), evidence, evidence)
    pyramid = Pyramid.of(support.paint(GROUND, truth, (200, 70, 60)))
    inside = stages.Redraw().cut(stages.Outline.of(truth), votes, [], pyramid).phi < 0
    assert np.count_nonzero(inside != truth) < 0.5 * np.count_nonzero((evidence > 0) != truth)
