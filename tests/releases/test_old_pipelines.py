"""Variants, settings and runs from 0.1.0 and 0.2.0. Each wrote its own folder in stored/."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import support

from tsemd import InputError, Pipeline, Prompt, Tracker, stages
from tsemd.graph.plan import check_taps

FRAMES, MASKS = support.scene(8, lambda t: (24, 22 + 2 * t), (48, 64))
RELEASED = [
    (path.stem, generation)
    for path in support.SHIPPED
    for generation in (1, 2)
    if not path.stem.endswith(("_v1", "_v2")) and Pipeline(path.stem)._as_released(generation)
]


@pytest.fixture
def stored():
    shutil.copytree(support.ROOT / "tests" / "stored" / "0.1.0", ".", dirs_exist_ok=True)


@pytest.mark.parametrize(("name", "generation"), RELEASED)
def test_every_old_node_can_be_set_and_tapped_and_keeps_its_type(name, generation):
    today = Pipeline(name)
    old = today._as_released(generation)._checked
    for value, kind in old.types.items():
        found = today if value in today._checked.types else today._offering([value])
        assert found._checked.types[check_taps(found._checked, [value])[value]] == kind, value
    for node in old.nodes:
        for parameter, value in list(node.stage.model_dump().items())[:1]:
            nodes = today.set(f"{node.name}.{parameter}", value)._checked.nodes
            named = [one.stage for one in nodes if f".{one.name}".endswith(f".{node.name}")]
            assert value in [getattr(stage, parameter, None) for stage in named], node.name


def test_an_old_name_gets_the_old_graph_with_earlier_changes_and_says_so(caplog):
    pipeline = Pipeline("robust").set("steady.least", 0.07)
    assert not caplog.text
    for source in (pipeline, pickle.loads(pickle.dumps(pipeline))):
        expected = Pipeline("robust_v1").set("steady.least", 0.07).set("prior.weight", 1)
        assert source.set("prior.weight", 1).to_dict() == expected.to_dict()
    assert "using robust as it was in tsemd 0.1.0" in caplog.text
    assert Tracker(taps=["first_sift"]).init(FRAMES[0], MASKS[0]).taps["first_sift"].cells.shape == (4, 12)
    with pytest.raises(InputError, match="did you mean 'smoothness'"):
        pipeline.set("cut.smothness", 1)


@pytest.mark.parametrize("name", ["more", "settle"], ids=["new name", "a name that robust now uses"])
def test_a_version_1_variant_that_rewires_robust(name):
    more = {"stage": "ShapePrior", "inputs": {"evidence": "behind.evidence", "phi": "flow.phi"}}
    changes = {"frame": {"nodes": {name: more, "cut": {"inputs": {"evidence": name}}}}}
    Path("mine.yaml").write_text(json.dumps({"extends": "pipelines/robust.yaml"} | changes))
    expected = Pipeline("robust_v1").extend(changes).to_dict()
    assert Pipeline("mine.yaml").to_dict() == Pipeline("robust").extend(changes).to_dict() == expected
    Path("mine.yaml").write_text(json.dumps({"version": 2, "extends": "robust"} | changes))
    with pytest.raises(InputError, match=r"mine\.yaml:1"):
        Pipeline("mine.yaml")


@pytest.mark.parametrize("name", ["robust", "fast"])
def test_a_variant_of_0_2_0_gets_that_releases_graph_and_says_so(name, caplog):
    changes = {"version": 2, "replace": {"keep.trained": {"params": {"steps": 0}}}}
    Path("mine.yaml").write_text(json.dumps({"extends": name} | changes))
    assert Pipeline("mine.yaml").to_dict() == Pipeline(f"{name}_v2").extend(changes).to_dict()
    assert "mine.yaml as it was in tsemd 0.2.0" in caplog.text
    *_, last = Tracker("mine.yaml").track(FRAMES, Prompt(MASKS[0]))
    assert support.iou(last.mask, MASKS[-1]) > 0.85


def test_frozen_stages_are_listed_apart(cli):
    live, frozen = cli("stages").split("\n# Frozen stages\n")
    assert "## Vote\n" in live and "## Judge\n" in frozen and "## WindowFlow\n" in frozen


def test_a_stage_put_in_an_old_node():
    changed = Pipeline("robust").replace("cut", stages.ConvexContour(smoothness=3))
    assert changed.to_dict()["frame"]["nodes"]["cut"]["params"]["smoothness"] == 3


@pytest.mark.parametrize(
    ("folder", "command"),
    [
        ("unfinished-paper", "tensor_sift_emd --mask first.png"),
        (
            "unfinished-robust",
            "robust --box 6,8,33,33 --set learn.samples=60 --set view.object_pixels=500 --no-overlay",
        ),
    ],
)
def test_a_run_left_unfinished_goes_on_with_its_own_pipeline(cli, stored, folder, command):
    before, first = json.loads(Path(folder, "run.json").read_text()), Path(folder, "masks/00003.png").stat()
    rows = support.read_rows(folder)
    assert "differs in its pipeline" in cli(
        "run", "color_emd", *command.split()[1:3], "--video", "clip", "--out", folder, "--resume", status=2
    )
    cli("run", *command.split(), "--video", "clip", "--out", folder, "--resume")
    after = json.loads(Path(folder, "run.json").read_text())
    assert (after["complete"], after["pipeline"]) == (True, before["pipeline"])
    assert Path(folder, "masks/00003.png").stat().st_mtime_ns == first.st_mtime_ns
    assert [row["frame"] for row in support.read_rows(folder)] == list("01234567")
    assert rows[3].items() <= support.read_rows(folder)[3].items()
    assert support.iou(support.read_masks(folder) > 0, np.array(MASKS)) > 0.7


def test_a_finished_run_is_complete_already(cli, stored, caplog):
    cli(
        "run",
        "robust",
        "--video",
        "clip",
        "--mask",
        "first.png",
        "--export",
        "coco,mattes",
        "--out",
        "finished",
        "--resume",
    )
    assert "complete already" in caplog.text
