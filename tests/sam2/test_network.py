"""The real network, on small frames."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
import support
from PIL import Image
from starlette.testclient import TestClient

import tsemd
from tsemd import Pipeline, Prompt, Results, Tracker, stages
from tsemd.app import first_tracker
from tsemd.app.opening import Setup, open_session
from tsemd.app.server import Server
from tsemd.footage import demo
from tsemd.graph import codec
from tsemd.stages.sam2.network import resized
from tsemd.stages.sam2.weights import DEFAULT_WEIGHTS, folder_of

SMALL = Pipeline("sam2").set("network.size", 224)
CLICKS = Pipeline("segment_sam2").set("network.size", 320).set("view.size", 224)


def test_the_whole_frame_on_every_frame_agrees_with_transformers_own_loop():
    import torch
    from transformers import Sam2VideoInferenceSession, Sam2VideoModel

    frames, masks = zip(*list(demo.render("clutter"))[:16:4], strict=True)
    model, session = (
        Sam2VideoModel.from_pretrained(folder_of(DEFAULT_WEIGHTS)),
        Sam2VideoInferenceSession(dtype=torch.float32),
    )
    session.add_mask_inputs(
        session.obj_id_to_idx(1),
        0,
        torch.from_numpy(resized(np.float32(masks[0]), (1024, 1024)) > 0.5).float()[None, None],
    )
    session.obj_with_new_inputs = [1]
    settings = {
        "network.size": 1024,
        "network.precision": "float32",
        "aim.least": 9999,
        "is_key.longest": 1,
        "remember.recent": 6,
    }
    pipeline = Pipeline("sam2")
    for name, value in settings.items():
        pipeline = pipeline.set(name, value)
    for frame, ours in zip(
        frames, Tracker(pipeline, taps=["find"]).track(frames, Prompt(masks[0])), strict=True
    ):
        pixels = (resized(frame, (1024, 1024)) / 255 - (0.485, 0.456, 0.406)) / (0.229, 0.224, 0.225)
        theirs = model(session, frame=torch.from_numpy(pixels).float().permute(2, 0, 1))
        if ours.index:
            logits = theirs.pred_masks[0, 0].numpy()
            assert np.abs(ours.taps["find"].logits - logits).mean() < 0.05
            assert ours.taps["find"].presence == pytest.approx(float(theirs.object_score_logits), abs=0.05)
            assert support.iou(ours.mask, cv2.resize(logits, frame.shape[1::-1]) > 0) > 0.97


def test_objects_are_tracked_on_key_frames_and_between_them_with_any_threads():
    frames, labels = support.two_objects(10)
    first, second = (
        list(Tracker(SMALL, threads=n, taps=["is_key"]).track(frames, Prompt(labels[0]))) for n in (1, 2)
    )
    assert (
        min(support.iou(one.labels == id, labels[one.index] == id) for one in first for id in (1, 2)) > 0.88
    )
    assert 1 <= sum(one.taps["is_key"] for one in first[1:]) <= 4
    assert min(one.confidence for one in first) > 0.5
    assert all(np.array_equal(a.labels, b.labels) for a, b in zip(first, second, strict=True))


def test_an_object_that_has_left_stays_gone_until_it_returns():
    frames, masks = support.scene(
        42, lambda t: (48, np.interp(t, (0, 10, 23, 33, 41), (120, 190, 190, 120, 104)).round().astype(int))
    )
    frames = [
        support.paint(one, support.disc((40, 40), 16), (60, 70, 220)) if t > 9 else one
        for t, one in enumerate(frames)
    ]
    results = list(Tracker(SMALL.set("is_key.longest", 2)).track(frames, Prompt(masks[0])))
    assert [one.status for one in results[10:24]] == ["lost"] * 14
    assert support.iou(results[-1].mask, masks[-1]) > 0.85


def test_memory_is_bounded_and_saved_state_goes_on_alike():
    frames, masks = support.scene(20)
    tracker, sizes = Tracker(SMALL.set("is_key.longest", 1).set("network.size", 160)), []
    tracker.init(frames[0], masks[0])
    for frame in frames[1:]:
        tracker.save("state.npz")
        assert np.array_equal(Tracker.load("state.npz").update(frame).labels, tracker.update(frame).labels)
        codec.encode(tracker._state.objects[1]["bank"], arrays := {})
        sizes.append(sum(one.nbytes for one in arrays.values()))
    assert sizes[0] < sizes[-2] == sizes[-1]


@pytest.mark.parametrize(
    "prompt",
    [
        {"box": (19, 32, 33, 33)},
        {"clicks": [(35, 48)]},
        {"mask": support.disc((46, 37), 18)},
        {"scribbles": np.uint8(support.disc((48, 35), 6) + 2 * support.disc((20, 100), 6))},
    ],
    ids=lambda prompt: next(iter(prompt)),
)
def test_every_kind_of_prompt(prompt):
    (frame,), (mask,) = support.scene(1)
    assert support.iou(tsemd.segment(frame, pipeline=CLICKS, **prompt), mask) > 0.9


def test_a_frame_is_encoded_once_and_clicks_hold(monkeypatch):
    from tsemd.stages.sam2.model import Model

    calls, encode = [], Model.encode
    monkeypatch.setattr(Model, "encode", lambda *args: calls.append(1) or encode(*args))
    frame = support.scene(5)[0][4]
    for avoid in ([], [(50, 50)], [(50, 50), (140, 80)]):
        mask = tsemd.segment(frame.copy(), clicks=[(44, 48), (150, 5)], avoid=avoid, pipeline=CLICKS)
        assert mask[48, 44] and mask[5, 150] and not any(mask[y, x] for x, y in avoid)
    assert len(calls) == 1


def test_a_small_object_in_a_large_frame_gets_its_own_window():
    mask = support.disc((700, 1500), 14, (1080, 1920))
    frame = support.paint(support.texture(0, (70, 130, 90), mask.shape), mask, (200, 70, 60))
    result = tsemd.segment_objects(
        frame, Prompt(box=(1486, 686, 29, 29)), pipeline=CLICKS, taps=["view.window"]
    )
    assert max(result.taps["view.window"].shape) <= 128
    assert support.iou(result.mask, mask) > 0.9


def test_a_run_from_a_folder_of_weights_is_recorded_and_corrected(cli, clip):
    shutil.copytree(folder_of(DEFAULT_WEIGHTS), "weights")
    Path("small.yaml").write_text(
        "version: 2\nextends: sam2\nreplace: {network: {params: {size: 224, weights: weights}}}"
    )
    cli("run", "small.yaml", "--video", "clip", "--mask", "first.png", "--out", "out")
    record = json.loads(Path("out/run.json").read_text())
    assert [one["weights"] for one in record["weights"]] == ["weights"]
    assert record["segmenter"]["setup"]["nodes"]["network"]["params"]["weights"] == "weights"
    truth, whisker = clip[1][5], support.disc((10, 150), 3)
    with Results("out") as results:
        results.choose(segmenter=CLICKS)
        results.prompt(Prompt(truth & (np.arange(160) < 52) | whisker, frame=5))
        results.prompt(Prompt(clicks=[(59, 48)], frame=5))
        results.track()
        assert results.labels(5)[whisker].all(), "what was not clicked stays"
        assert min(support.iou(results.labels(t) > 0, clip[1][t]) for t in range(8)) > 0.85


def test_offline_it_works_from_the_cache_or_says_what_to_do(clip):
    def run(*options):
        command = [
            sys.executable,
            "-m",
            "tsemd",
            "run",
            "sam2",
            "--video",
            "clip",
            "--mask",
            "first.png",
            "--frames",
            ":2",
        ]
        return subprocess.run(
            [*command, *options], env=os.environ | {"HF_HUB_OFFLINE": "1"}, capture_output=True, text=True
        )

    folder_of(DEFAULT_WEIGHTS)
    assert run("--set", "network.size=160").returncode == 0
    done = run("--set", "network.weights=facebook/sam2.1-hiera-absent", "--out", "none")
    assert (done.returncode, "network.weights=FOLDER" in done.stderr, Path("none").exists()) == (
        2,
        True,
        False,
    )


def test_int8_gives_nearly_the_same_mask():
    (frame,), _ = support.scene(1)
    small = CLICKS.set("network.size", 128)
    full, half = (
        tsemd.segment(frame, box=(19, 32, 33, 33), pipeline=small.set("network.precision", one))
        for one in ("float32", "int8")
    )
    assert support.iou(full, half) > 0.97


def test_a_feature_goes_into_its_slot():
    frames, masks = support.scene(3)
    *_, last = Tracker(SMALL.use(features=stages.Colour())).track(frames, Prompt(masks[0]))
    assert support.iou(last.mask, masks[2]) > 0.9


def test_the_app_changes_to_sam2_and_encodes_ahead_of_the_click(monkeypatch):
    from tsemd.stages.sam2.model import Model

    frames, masks = support.scene(4)
    support.save_pictures("clip", frames)
    server = Server(open_session("clip", Path("out"), None, Setup()))
    monkeypatch.setattr(first_tracker, "_refusal", lambda: Path("declined"))
    Path("declined").touch()
    client, api = TestClient(server.app), f"/api/{server.session.key}"
    choice = {"kind": "choose", "tracker": "sam2", "segmenter": "segment_sam2", "download": True}
    assert client.post(f"{api}/edit", json=choice).json()["tracker"] == "sam2"
    client.post(f"{api}/look/1").raise_for_status()
    with monkeypatch.context() as patch:
        patch.setattr(Model, "encode", lambda *_: pytest.fail("the click had to wait"))
        client.post(
            f"{api}/edit", json={"kind": "click", "id": 1, "frame": 1, "point": [38, 48]}
        ).raise_for_status()
    server.session.results.track()
    server.session.close()
    assert support.iou(support.read_masks("out") > 0, np.array(masks)) > 0.9
    assert json.loads(Path("out/run.json").read_text())["weights"][0]["weights"] == DEFAULT_WEIGHTS
    later = open_session("clip", Path("later"), None, Setup())
    assert [later.state()[key] for key in ("tracker", "segmenter")] == ["sam2", "segment_sam2"]
    later.close()


def test_a_batch_runs_in_several_processes(cli):
    support.save_dataset("data", "ab", 3)
    cli("batch", "sam2", "--set", "network.size=160", "--data", "data", "--out", "out", "--workers", 2)
    for name in "ab":
        assert (
            support.iou(
                support.read_masks(f"out/{name}")[2] > 0,
                np.asarray(Image.open(f"data/Annotations/{name}/00002.png")) > 0,
            )
            > 0.9
        )


def test_state_and_a_folder_of_0_3_0_go_on():
    shutil.copytree(support.STORED / "0.3.0", ".", dirs_exist_ok=True)
    reds = [support.disc((16, 14 + 2 * t), 9, (48, 80)) for t in range(12)]
    frames = [frame.image for frame in stages.FrameSource()("clip")]
    tracker = Tracker.load("sam2.npz")
    start = tracker.update(frames[2]).index
    *_, last = map(tracker.update, frames[3:])
    assert (start, last.status) == (2, "tracked") and support.iou(last.labels == 1, reds[11]) > 0.85
    with Results("sam2") as results:
        assert results.details()["tracker"] == "sam2"
        results.set_frames(0, 12)
        results.track()
        assert support.iou(results.labels(11) == 1, reds[11]) > 0.85
