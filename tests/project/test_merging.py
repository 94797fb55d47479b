from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import iou

from tsemd.stages import Merge, Opinions, Outline

NOTHING = np.zeros((120, 200), bool)


def body(left=20, width=80):
    mask = NOTHING.copy()
    mask[20:100, left : left + width] = True
    return mask


def merged(replaced, prompt, pairs, backward=True, guessed=False, confidences=(0.9, 0.9)):
    """The old track is from frame 0 and the correction is on frame 40. `pairs` are the old and new masks."""
    prompt, dispute, found = replace(Outline.of(prompt), origin=40, guessed=guessed), None, []
    for step, masks in enumerate(pairs, 1):
        old, new = (
            replace(Outline.of(mask), origin=origin, confidence=confidence * mask.any())
            for mask, origin, confidence in zip(masks, (0, 40), confidences, strict=True)
        )
        frame = 40 - step if backward else 40 + step
        outline, settled, dispute = Merge()(
            Opinions(old, new, prompt, Outline.of(replaced), frame, backward), dispute
        )
        found.append((outline.on(0, 0, NOTHING.shape), outline.confidence, settled))
    return list(zip(*found, strict=True))


def test_the_outline_moves_steadily_from_the_later_prompts_opinion_to_the_earlier_ones():
    masks, _, settled = merged(body(20), body(26), [(body(20), body(26))] * 39)
    edges = [np.argmax(mask[60]) for mask in masks]
    assert edges == sorted(edges, reverse=True)
    assert set(edges) == set(range(20, 27))
    assert not any(settled)


def test_a_flood_on_the_way_back_from_clicks_does_not_spoil_the_frames_before_them():
    pairs = [(body(), body(20, 90))] * 3 + [(body(), body(20, 150))] * 9
    masks, _, settled = merged(body(), body(20, 90), pairs, guessed=True)
    assert masks[0][60, 105]
    assert all(np.array_equal(mask, body()) for mask in masks[3:])
    assert settled[-1]


def test_a_prompt_on_another_thing_holds_until_the_two_meet_and_those_frames_are_doubtful():
    pairs = [(body(10), body(110))] * 28 + [(body(60), body(60))] * 11
    masks, confidences, settled = merged(body(10), body(110), pairs, guessed=True)
    assert all(np.array_equal(mask, new) for mask, (_, new) in zip(masks, pairs, strict=True))
    assert max(confidences[:28]) < 0.5 < min(confidences[28:])
    assert settled.index(True) == 27 + Merge().patience


def test_the_way_back_from_a_scrap_does_not_cut_off_what_the_prompt_never_showed():
    part = body(60, 40)
    from_scrap, from_part = (
        merged(body(), prompt, [(body(), part)] * 6)[0][-1] for prompt in (body(60, 5), part)
    )
    assert from_scrap[60, 30]
    assert not from_part[60, 30]


@given(st.lists(st.tuples(st.integers(0, 110), st.none() | st.integers(0, 110)), min_size=1), st.booleans())
def test_once_the_two_have_agreed_a_sure_frame_keeps_its_mask(places, backward):
    pairs = [(body(old), NOTHING if new is None else body(new)) for old, new in places]
    masks = merged(body(10), body(110), [(body(), body()), *pairs], backward)[0][1:]
    for mask, (old, _) in zip(masks, pairs, strict=True):
        assert (mask & old).sum() / (mask | old).sum() > 0.9


BODIES = st.builds(body, st.integers(0, 110), st.integers(1, 90))


@given(st.lists(st.tuples(BODIES, BODIES), min_size=1), st.integers(1, 90), st.booleans())
def test_a_rough_prompt_on_the_same_thing_changes_a_sure_frame_only_slightly(pairs, width, backward):
    masks = merged(body(), body(20, width), pairs, backward, guessed=True)[0]
    assert all(iou(mask, old) >= 0.9 - 1e-9 for mask, (old, _) in zip(masks, pairs, strict=True))


@given(BODIES, BODIES, st.lists(st.tuples(BODIES, BODIES), min_size=1), st.booleans(), st.floats(0, 1))
def test_a_frame_that_changes_much_is_never_surer_than_it_was(replaced, prompt, pairs, guessed, confidence):
    masks, confidences, _ = merged(replaced, prompt, pairs, guessed=guessed, confidences=(confidence, 1))
    for mask, now, (old, _) in zip(masks, confidences, pairs, strict=True):
        assert iou(mask, old) >= 0.9 - 1e-9 or now <= confidence


@pytest.mark.parametrize("prompt", [NOTHING, body(195, 5)])
def test_a_sliver_or_an_empty_mask_is_no_evidence_against_a_whole_object(prompt):
    masks = merged(NOTHING, prompt, [(body(120), body(180, 20))] * 8, confidences=(0.4, 0.9))[0]
    assert all(np.array_equal(mask, body(120)) for mask in masks)


def test_where_neither_clearly_wins_the_old_outline_stays_in_doubt():
    masks, confidences, _ = merged(body(), body(20, 40), [(body(), body(20, 40))], guessed=True)
    assert np.array_equal(masks[0], body()) and confidences[0] < 0.5
