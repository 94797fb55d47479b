"""The stages round the network, which need no network themselves."""

from dataclasses import replace

import numpy as np
import pytest
import support

from tsemd import stages
from tsemd.stages.sam2 import weights

RED, BLUE, TWIN = (support.disc((48, x), 14) for x in (30, 80, 130))
PICTURE = support.paint(
    support.paint(support.texture(0, (70, 130, 90)), RED | TWIN, (200, 70, 60)), BLUE, (60, 70, 220)
)
PYRAMID, region = stages.Pyramid.of(PICTURE), stages.MaskRegion()
TRACK = stages.StartTrack()(region(RED), PYRAMID)


@pytest.mark.parametrize(
    ("visibility", "mask", "presence", "others", "accepted"),
    [
        ("visible", RED, 0.5, [], True),
        ("visible", RED, -0.5, [], False),
        ("visible", TWIN, 0.5, [], False),
        ("hidden", TWIN, 2, [], True),
        ("hidden", TWIN, 9, [TWIN], False),
        ("hidden", BLUE, 9, [], False),
        ("gone", TWIN, 2, [], False),
        ("gone", TWIN, 9, [], True),
    ],
)
def test_a_return_needs_more_than_going_on(visibility, mask, presence, others, accepted):
    finding = stages.Finding(region(mask), presence, 0.9, None, None)
    track = replace(TRACK, visibility=visibility)
    assert stages.Accept()(track, finding, tuple(map(region, others)), PYRAMID, PYRAMID).visible == accepted


def test_the_network_runs_sooner_in_doubt():
    shot = stages.Shots()(PYRAMID, None).shot

    def gap(**changes):
        return next(
            age for age in range(1, 99) if stages.IsKeyFrame()(replace(TRACK, age=age, **changes), shot)
        )

    assert gap(drift=0.5) < gap(certainty=0.5) < gap() < gap(visibility="gone", unseen=500)


def test_the_stronger_claim_has_the_pixel():
    window, ramp = stages.Window(0, 0, 1, (4, 10)), np.tile(np.arange(10, dtype=np.float32), (4, 1))
    shared = stages.SharePixels()({1: ramp, 2: 9 - ramp, 3: None}, {1: window, 2: window, 3: None})
    assert np.array_equal(shared[1] > 0, ramp > 4.5)
    assert np.array_equal(shared[2] > 0, ramp < 4.5)


def test_without_the_extra_a_run_says_how_to_get_it(cli, clip, monkeypatch, tmp_path):
    monkeypatch.setattr(weights, "find_spec", lambda name: None)
    weights.identity_of.cache_clear()
    for options in (["sam2"], ["robust", "--segmenter", "segment_sam2"]):
        text = cli("run", *options, "--video", "clip", "--box", "19,32,33,33", "--out", "out", status=2)
        assert "pip install '.[sam2]'" in text
    assert not (tmp_path / "out").exists()
