import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import support
from PIL import Image

from tsemd import Pipeline

RUN = ("run", "robust", "--video", "clip", "--mask", "first.png", "--out", "out")


def test_the_outputs(cli, clip):
    cli(*RUN, "--set", "cut.smoothness=2e0", "--fps", 25)
    assert sorted(path.name for path in Path("out").iterdir()) == [
        ".tsemd-lock",
        "masks",
        "overlay.mp4",
        "project.sqlite",
        "run.json",
        "track.csv",
    ]
    assert Image.open("out/masks/00007.png").mode == "P"
    masks, row = support.read_masks("out"), support.read_rows("out")[-1]
    assert np.array_equal(masks[0], clip[1][0])
    assert support.iou(masks[7] == 1, clip[1][7]) > 0.93
    assert (row["frame"], row["time"], row["status"], int(row["area"])) == (
        "7",
        "0.28",
        "tracked",
        masks[7].sum(),
    )
    measured = [float(row[key]) for key in ("centre_x", "centre_y", "box_x", "box_y", "box_w", "box_h")]
    np.testing.assert_allclose(measured, (56, 48, 41, 33, 31, 31), atol=1.1)
    record = json.loads(Path("out/run.json").read_text())
    assert (record["version"], record["frames"], record["complete"]) == (3, 8, True)
    assert Pipeline(record["pipeline"]).to_dict() == Pipeline("robust").set("cut.smoothness", 2).to_dict()
    assert record["stage_seconds"]["decide.cut"] > 0


def test_the_demo_prints_its_score_and_keeps_earlier_results(cli):
    assert "no failure\nResults are in tsemd-results\n" in cli("run", "tensor_sift_emd", "--frames", ":5")
    assert "Results are in tsemd-results-2" in cli("run", "color_emd", "--frames", ":3")
    assert len(support.read_masks("tsemd-results")) == 5


def test_several_objects_a_range_a_correction_and_backward(cli):
    frames, labels = support.two_objects(10)
    support.save_video("a.mp4", frames)
    support.save_mask("red.png", labels[4] == 1)
    support.save_mask("fix.png", labels[7] == 2)
    prompts = (
        "--mask",
        "red.png",
        "--at",
        4,
        "--box",
        "92,56,27,29",
        "--at",
        5,
        "--id",
        3,
        "--mask",
        "fix.png",
        "--at",
        7,
        "--id",
        3,
    )
    cli("run", "robust", "--video", "a.mp4", "--frames", "2:9", "--backward", "--out", "out", *prompts)
    masks = support.read_masks("out")
    assert [path.stem for path in sorted(Path("out/masks").iterdir())] == [f"0000{t}" for t in range(2, 9)]
    assert np.array_equal(masks[5] == 3, labels[7] == 2)
    assert (
        min(
            support.iou(masks == 1, np.equal(labels[2:9], 1)),
            support.iou(masks == 3, np.equal(labels[2:9], 2)),
        )
        > 0.85
    )


def test_a_box_may_start_left_of_the_frame(cli, clip):
    cli("run", "robust", "--video", "clip", "--box", "-5,30,58,36", "--out", "out", "--no-overlay")
    assert support.iou(support.read_masks("out")[0] == 1, clip[1][0]) > 0.8
    assert not Path("out/overlay.mp4").exists()


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (("--at", 8), "there is no frame 8; the frames are 0 to 7"),
        (("--frames", "5:2"), "is empty"),
        (("--set", "cut.smothness=1"), "did you mean 'smoothness'"),
        (("--set", "cut.smoothness"), "NODE.PARAMETER=VALUE"),
        (("--tap", "pyramd"), "did you mean 'pyramid'"),
        (("--export", "gif"), "unknown format"),
        (("--plugin", "absent.py"), "absent.py"),
        (("--box", "1,1,5,5", "--id", 1, "--box", "9,9,5,5", "--id", 1), "both mark object 1"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, clip, extra, message):
    assert message in cli(*RUN, *extra, status=2)
    assert not Path("out").exists()


def test_an_earlier_result_is_replaced_only_when_asked(cli, clip):
    cli(*RUN)
    Path("out/notes.txt").write_text("mine")
    assert "holds an earlier result" in cli(*RUN, status=2)
    assert "differs in its pipeline" in cli(*RUN, "--resume", "--set", "cut.smoothness=1", status=2)
    assert "would delete it" in cli(*RUN, "--overwrite", "--mask", "out/masks/00003.png", "--at", 3, status=2)
    assert len(support.read_masks("out")) == 8
    cli(*RUN, "--overwrite", "--frames", ":3")
    assert len(support.read_masks("out")) == 3
    assert Path("out/notes.txt").read_text() == "mine"


def test_someone_elses_masks_are_never_deleted(cli, clip):
    support.save_pictures("out/masks", clip[1])
    assert "not from a tsemd run" in cli(*RUN, "--overwrite", status=2)
    assert len(support.read_masks("out")) == 8


def test_taps_are_saved_as_pictures(cli, clip):
    ports = ["features.features", "force", "phi", "match.cost", "bins.bins"]
    cli(
        "run",
        "tensor_sift_emd",
        *RUN[2:],
        "--frames",
        ":2",
        *(word for port in [*ports, "tree"] for word in ("--tap", port)),
    )
    assert all(np.ptp(np.asarray(Image.open(f"out/taps/{port}/1/00001.png"))) > 100 for port in ports)
    costs = json.loads(Path("out/taps/match.cost/1/00001.json").read_text())["values"]
    assert len(costs) == int(support.read_rows("out")[1]["iterations"])
    assert Path("out/taps/tree/1/00001.npz").exists()


def test_a_frame_can_be_saved_to_draw_on(cli, clip):
    cli("frame", "clip", "--at", 5, "--out", "five.png")
    assert np.array_equal(Image.open("five.png"), clip[0][5])


@pytest.mark.parametrize("path", support.SHIPPED, ids=lambda path: path.stem)
def test_shipped_pipelines_check_and_draw(cli, path):
    assert "ok" in cli("check", path)
    assert cli("graph", path.stem).startswith("flowchart TD")


def test_a_name_that_the_terminal_cannot_show_is_escaped(clip):
    command = [sys.executable, "-m", "tsemd", "frame", "clip", "--out", "кот.png"]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert rb"\u043a\u043e\u0442.png" in printed
    assert np.array_equal(Image.open("кот.png"), clip[0][0])


def test_help_imports_nothing_heavy():
    code = "import sys, tsemd.cli; tsemd.cli.build_parser(); print({'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
