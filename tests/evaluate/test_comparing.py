import json
from pathlib import Path

import numpy as np
import pytest
import support
from scipy.stats import ttest_rel

from tsemd import Pipeline
from tsemd.evaluate.methods import with_seeds
from tsemd.evaluate.scoring import paired_difference


def scores(folder="out"):
    return json.loads(Path(folder, "scores.json").read_text())["methods"]


def test_the_interval_is_the_paired_t_interval():
    first, second = np.random.default_rng(0).uniform(size=(2, 7))
    clips = [
        {k: {"objects": [dict.fromkeys("JFE", j) | {"id": 1, "failed": False}]} for k, j in enumerate(js)}
        for js in (first, second)
    ]
    mean, reach = paired_difference(*clips)
    assert (mean - reach, mean + reach) == pytest.approx(
        tuple(ttest_rel(first, second).confidence_interval())
    )


def test_segmenters_are_scored_on_first_frames(cli):
    support.save_dataset("data", "ab", 3)
    text = cli(
        "eval",
        "--segmenter",
        "segment",
        "--segmenter",
        "chan_vese",
        "--data",
        "data",
        "--out",
        "out",
        "--workers",
        1,
    )
    assert scores()["segment"]["overall"]["J"] > 0.9
    assert scores()["chan_vese"]["clips"]["a"]["objects"][0]["frames"] == [0]
    assert "ms/frame" in text and "(95%: " in text
    again = "eval", "segment", "chan_vese", "--data", "data", "--out", "other", "--workers", 1, "--baseline"
    lines = cli(*again, "chan_vese").splitlines()
    assert [line.split()[1] for line in lines if "(95%: " in line] == ["segment"]
    assert "did you mean 'segment'" in cli(*again, "segmnt", status=2)
    assert Path("out/worst.png").stat().st_size > 10_000
    assert "compare them apart" in cli("eval", "robust", "segment", "--data", "data", status=2)


def test_a_tracker_starts_from_the_chosen_segmenter_with_each_seed(cli):
    support.save_dataset("data", "a", 4)
    options = "--segmenter", "chan_vese", "--prompt", "click", "--seeds", 2, "--workers", 1
    assert "sd over seeds" in cli("eval", "tensor_sift_emd", *options, "--data", "data", "--out", "out")
    assert [one["seed"] for one in scores()["tensor_sift_emd"]["clips"]["a"]["objects"]] == [0, 1]
    record = json.loads(Path("out/tensor_sift_emd_seed=1/a/run.json").read_text())
    assert "Chan and Vese" in record["segmenter"]["description"]
    assert record["pipeline"]["frame"]["nodes"]["features"]["params"]["seed"] == 1


def test_a_seed_reaches_every_random_stage():
    nodes = with_seeds(Pipeline("robust"), 3)._checked.nodes
    assert {node.stage.seed for node in nodes if hasattr(node.stage, "seed")} == {3}


def test_a_stranger_s_picture_is_not_replaced(cli):
    support.save_dataset("data", "a", 3)
    Path("out").mkdir()
    Path("out/worst.png").write_text("mine")
    assert "not tsemd's" in cli("eval", "segment", "--data", "data", "--out", "out", status=2)
