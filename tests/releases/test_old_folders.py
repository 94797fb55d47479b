"""Folders that 0.1.0 and 0.2.0 wrote, finished or not. Their clips are generated frames."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import support

from tsemd import InputError, Prompt, Results

STORED = support.ROOT / "tests" / "stored"
REDS = np.array([support.disc((16, 14 + 2 * t), 9, (48, 80)) for t in range(12)])
BLUES = np.array([support.disc((33, 64 - 2 * t), 8, (48, 80)) for t in range(12)])


@pytest.fixture(autouse=True)
def _stored(_in_an_empty_folder):
    shutil.copytree(STORED / "0.2.0", ".", dirs_exist_ok=True)


def rows_in(folder):
    """The orientation of a perfect circle is only rounding error."""
    rows = [dict(list(row.items())[:19]) for row in support.read_rows(folder)]  # The columns that 0.2.0 had.
    rows = [row | {"time": None, "speed": None} for row in rows]  # It made them up for a folder of pictures.
    return [row | {"orientation": None} if row["major_axis"] == row["minor_axis"] else row for row in rows]


def upgrade():
    with Results("corrected") as results:
        results.track()


def check_is_whole(results):
    assert results.complete and results.objects == {1: "red ball", 2: "синий"}
    assert [(one.id, one.frame) for one in results.prompts] == [(1, 0), (1, 8), (2, 0), (2, 5), (2, 10)]
    assert results.details()["prompts"][3]["clicks"] == ((54, 33),)
    assert np.array_equal(
        [results.labels(t) for t in range(12)], support.read_masks(STORED / "0.2.0/corrected")
    )


def test_a_corrected_run_opens_whole_and_its_edits_can_be_undone():
    with Results("corrected") as results:
        check_is_whole(results)
        results.remove(1, 8)
        results.prompt(Prompt(BLUES[3], frame=3, id=2))
        results.track()
        assert support.iou(np.array([results.labels(t) for t in range(12)]) == 1, REDS) > 0.85
        results.undo()
        results.undo()
        check_is_whole(results)
        with pytest.raises(InputError, match="nothing to undo"):
            results.undo()
    assert Path("corrected/coco.json").read_bytes() == (STORED / "0.2.0/corrected/coco.json").read_bytes()
    assert rows_in("corrected") == rows_in(STORED / "0.2.0/corrected")


def test_an_upgrade_that_is_killed_at_any_write_loses_nothing(monkeypatch):
    real, kills = os.replace, []

    def copying(*arguments):
        kills.append(shutil.copytree("corrected", f"killed-{len(kills)}"))
        real(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", copying)
        upgrade()
    assert {json.loads(Path(folder, "run.json").read_text())["version"] for folder in kills} == {1, 3}
    for folder in kills:
        with Results(folder) as results:
            check_is_whole(results)


@pytest.mark.parametrize("upgraded", [False, True])
def test_a_read_only_folder_can_be_read(monkeypatch, upgraded):
    if upgraded:
        upgrade()
    Path("corrected/.tsemd-lock").touch()
    files = {path: path.read_bytes() for path in Path("corrected").rglob("*") if path.is_file()}
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)
    with Results("corrected") as results:
        check_is_whole(results)
        list(results.drawing())
        assert len(list(results.rows())) == 24
        with pytest.raises(InputError, match="read-only"):
            results.remove(1)
        check_is_whole(results)
    assert {path: path.read_bytes() for path in Path("corrected").rglob("*") if path.is_file()} == files


@pytest.mark.parametrize("table", ["sorted", "semicolons", "deleted"])
def test_a_table_that_was_rewritten_costs_no_mask(table):
    header, *lines = (path := Path("corrected/track.csv")).read_text().splitlines(keepends=True)
    path.write_text(
        "".join([header, *sorted(lines, reverse=True)]).replace(",", ";" if table == "semicolons" else ",")
    )
    path.unlink() if table == "deleted" else None
    with Results("corrected") as results:
        check_is_whole(results)


def test_a_mask_that_is_missing_is_tracked_again(cli):
    Path("corrected/masks/00003.png").unlink()
    cli("correct", "corrected")
    labels = support.read_masks("corrected")[3]
    assert min(support.iou(labels == 1, REDS[3]), support.iou(labels == 2, BLUES[3])) > 0.85


def test_work_that_was_stopped_in_the_app_goes_on():
    masks = support.read_masks("stopped")
    with Results("stopped") as results:
        assert not results.complete and results.objects == {1: "object 1", 2: "blue"}
        assert np.array_equal([results.labels(t) for t in range(3, 8)], masks)
        results.track()
    masks = support.read_masks("stopped")
    assert (
        min(support.iou(masks[t] == id, truth[t]) for t in range(12) for id, truth in ((1, REDS), (2, BLUES)))
        > 0.8
    )


def test_an_interrupted_run_goes_on_from_its_last_masks(cli):
    command = ("run", "robust", "--video", "clip", "--mask", "first.png", "--no-overlay")
    assert "finish it with --resume" in cli("correct", "interrupted", status=2)
    rows, stamp = rows_in("interrupted"), Path("interrupted/masks/00004.png").stat().st_mtime_ns
    assert "6/12" in cli(*command, "--out", "interrupted", "--resume")
    assert rows_in("interrupted")[:12] == rows
    assert Path("interrupted/masks/00004.png").stat().st_mtime_ns == stamp
    assert support.iou(support.read_masks("interrupted") == 2, BLUES) > 0.85


@pytest.mark.parametrize(
    ("folder", "command"),
    [
        ("unfinished-paper", "tensor_sift_emd --mask first.png"),
        ("unfinished-robust", "robust --box 6,8,33,33 --no-overlay"),
    ],
)
def test_a_run_that_0_1_0_left_unfinished_goes_on(cli, tmp_path, monkeypatch, folder, command):
    monkeypatch.chdir(shutil.copytree(STORED / "0.1.0", tmp_path / "older"))
    words, before = (
        [*command.split()[1:], "--video", "clip", "--out", folder, "--resume"],
        support.read_masks(folder),
    )
    assert "differs in its pipeline" in cli("run", "color_emd", *words, status=2)
    cli("run", command.split()[0], *words)
    masks, truths = support.read_masks(folder), support.scene(8, lambda t: (24, 22 + 2 * t), (48, 64))[1]
    assert np.array_equal(masks[:4], before) and support.iou(masks > 0, np.array(truths)) > 0.7


def test_a_finished_run_is_complete_already(cli, caplog, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED / "0.1.0", tmp_path / "older"))
    cli(
        *[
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
        ]
    )
    assert "complete already" in caplog.text
