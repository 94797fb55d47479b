"""The stages round the network, which need no network themselves."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import support

from tsemd import stages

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


def test_with_no_connection_a_run_says_what_to_do(newcomer, clip, tmp_path):
    for options in (["sam2"], ["robust", "--segmenter", "segment_sam2"]):
        command = ["run", *options, "--video", "clip", "--box", "19,32,33,33", "--out", "out"]
        done = subprocess.run([sys.executable, "-m", "tsemd", *command], capture_output=True, text=True)
        assert done.returncode == 2
        assert "network.weights=FOLDER" in done.stderr and "the tracker robust" in done.stderr
    assert not (tmp_path / "out").exists()


def test_an_unknown_device_is_named(cli):
    assert "no device 'cpuu'" in cli("run", "sam2", "--device", "cpuu", status=2)


def test_a_folder_that_holds_other_weights_is_named(cli, clip, tmp_path):
    (tmp_path / "w").mkdir()
    (tmp_path / "w/config.json").write_text("{}")
    (tmp_path / "w/model.safetensors").write_bytes(b"cut short")
    options = "--video", "clip", "--mask", "first.png", "--set", "network.weights=w"
    assert "w: these are not usable weights" in cli("run", "sam2", *options, status=2)
