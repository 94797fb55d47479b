import numpy as np

from tsemd.core.result import Outline
from tsemd.tracking.merging import merged


def outline(mask):
    return Outline(0, 0, np.float32(0.5) - mask, "tracked", 0.9)


def body(left=20):
    mask = np.zeros((120, 200), bool)
    mask[20:100, left : left + 80] = True
    return mask


def test_the_outline_moves_steadily_from_the_earlier_prompts_opinion_to_the_later_ones():
    edges = [
        np.argmax(merged(outline(body(20)), outline(body(26)), since, 40 - since).phi[60] < 0)
        for since in range(1, 40)
    ]
    assert edges == sorted(edges)
    assert set(edges) == set(range(20, 27))


def test_a_flood_on_the_way_back_from_clicks_does_not_spoil_frames_well_before_them():
    flood = body() | body(100)
    exact, guessed = (merged(outline(body()), outline(flood), 28, 12, way).phi < 0 for way in (False, True))
    assert exact[60, 140]
    assert np.array_equal(guessed[:, 110:], body()[:, 110:])


def test_clicks_on_another_thing_reach_as_far_back_as_a_mask():
    assert np.array_equal(merged(outline(body(10)), outline(body(110)), 28, 12, True).phi < 0, body(110))


def test_opinions_on_different_things_are_not_blended_and_lower_the_confidence():
    result = merged(outline(body(10)), outline(body(110)), 14, 6)
    assert np.array_equal(result.phi < 0, body(110))
    assert result.confidence < merged(outline(body()), outline(body()), 14, 6).confidence


def test_the_way_back_from_a_scrap_does_not_cut_off_what_the_prompt_never_showed():
    part = body() & body(60)
    from_scrap, from_part = (
        merged(outline(body()), outline(part), 30, 6, area=area).phi < 0 for area in (400, part.sum())
    )
    assert from_scrap[60, 30]
    assert not from_part[60, 30]
