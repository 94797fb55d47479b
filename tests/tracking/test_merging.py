import numpy as np

from tsemd.core.result import Outline
from tsemd.tracking.merging import merged


def outline(mask):
    return Outline(0, 0, np.float32(0.5) - mask, "tracked", 0.9)


def body(left=20):
    mask = np.zeros((120, 200), bool)
    mask[20:100, left : left + 80] = True
    return mask


def test_midway_between_two_prompts_the_outline_lies_between_their_opinions():
    between = merged(outline(body(20)), outline(body(24)), 10, 10).phi < 0
    assert np.array_equal(between[60], body(22)[60])


def test_a_thin_part_stays_if_the_nearer_prompt_has_it_and_goes_if_only_the_further_has():
    tailed = body()
    tailed[59:63, 100:160] = True
    kept, dropped = (merged(outline(tailed), outline(body()), *far).phi < 0 for far in ((5, 15), (15, 5)))
    assert kept[60, 20:159].all()  # The last pixel of the tip is a tie.
    assert np.array_equal(dropped[60], body()[60])


def test_opinions_on_different_things_are_not_blended_and_lower_the_confidence():
    result = merged(outline(body(10)), outline(body(110)), 12, 8)
    assert np.array_equal(result.phi < 0, body(110))
    assert result.confidence < merged(outline(body()), outline(body()), 12, 8).confidence
