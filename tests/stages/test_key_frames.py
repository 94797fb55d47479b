"""The stages round the network, which need no network themselves."""

import subprocess
import sys
from dataclasses import replace

import pytest
import support

from tsemd import stages

RED, BLUE, TWIN = (support.disc((48, x), 14) for x in (30, 80, 130))
TOUCHING = support.disc((48, 56), 14) & ~RED
PICTURE = support.paint(
    support.paint(support.texture(0, (70, 130, 90)), RED | TWIN | TOUCHING, (200, 70, 60)),
    BLUE,
    (60, 70, 220),
)
PYRAMID, region = stages.Pyramid.of(PICTURE), stages.MaskRegion()
SCENE, SHOT = stages.SceneFlow()(PYRAMID, PYRAMID), stages.Shots()(PYRAMID, None).shot


def track_on(mask, **changes):
    track = stages.Start()({1: mask}, {1: None})[1].track
    view = stages.Focus()(PYRAMID, track.whole)
    memory = stages.Memorise()(None, track, view.window, view.image, stages.Describe()(view.image))
    look = memory.references[0].look
    return replace(track, look=replace(look, centres=look.centres * memory.tree.spread), **changes), memory


def associated(mask, presence, others=(), visibility="visible"):
    track, memory = track_on(RED, visibility=visibility)
    finding = stages.Finding(region(mask), presence, 0.9, None, None)
    proposal = stages.Propose()(finding, memory, PYRAMID, stages.Describe())
    tracks = {1: track} | {id: track_on(one)[0] for id, one in enumerate(others, 2)}
    return stages.Associate(hidden=0.45, gone=0.42)(
        tracks, dict.fromkeys(tracks), SCENE, proposal={1: proposal}
    )[1]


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
    answer = associated(mask, presence, others, visibility)
    assert answer.is_located == (answer.match is not None) == accepted


def test_a_proposal_that_takes_in_a_look_alike_is_set_aside():
    answer = associated(RED | TOUCHING, 9, [TOUCHING])
    assert answer.is_located and answer.match is None and answer.track.certainty < 1


def test_nothing_is_learned_in_contact_with_a_look_alike():
    assert associated(RED, 9, [TWIN]).track.is_confirmed
    beside = associated(RED, 9, [TOUCHING])
    assert beside.match is not None and beside.track.contact > 0 and not beside.track.is_confirmed


def test_the_network_runs_sooner_in_doubt():
    def gap(drift=0, **changes):
        track = track_on(RED, **changes)[0]
        return next(
            (n for n in range(1, 99) if stages.IsKeyFrame()(track, stages.Interval(n, drift), SHOT)), None
        )

    assert gap(drift=0.5) < gap(certainty=0.5) < gap() < gap(visibility="gone", streak=500)
    assert gap(is_silent=True) is None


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
