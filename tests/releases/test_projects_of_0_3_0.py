"""Folders that 0.3.0 wrote, with their history, also where they used a tracker that is gone."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import support

from tsemd import Prompt, Results

STORED = support.STORED / "0.3.0"
REDS = np.array([support.disc((16, 14 + 2 * t), 9, (48, 80)) for t in range(12)])
BLUES = np.array([support.disc((33, 64 - 2 * t), 8, (48, 80)) for t in range(12)])


@pytest.fixture(autouse=True)
def _stored(_in_an_empty_folder):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)


def labels(results):
    return np.array([results.labels(t) for t in results.frames])


def test_corrections_a_swap_classes_and_export_options_are_kept(cli):
    with Results("corrected") as results:
        assert (results.objects, results.categories) == ({1: "red", 2: "синий"}, {1: "ball", 2: "marble"})
        assert np.array_equal(labels(results), support.read_masks(STORED / "corrected"))
        assert results.details()["redoes"]["text"] == "the scale"
        results.undo()
        assert support.iou(results.labels(11) == 1, REDS[11]) > 0.85, "the swap is taken back"
        results.redo()
    for name in ("coco.json", "soft/1/00004.png"):
        assert Path("corrected", name).read_bytes() == (STORED / "corrected" / name).read_bytes()
    assert "object 1 has been removed" in cli("correct", "corrected", "--remove", 1, status=2)


def test_a_frozen_tracker_is_taken_over_also_in_the_history(caplog):
    with Results("frozen") as results:
        assert np.array_equal(labels(results), support.read_masks(STORED / "frozen"))
        assert results.details()["tracker"] == "fast"
        results.undo()
        assert results.details()["tracker"] == "robust" and results.complete
        results.prompt(Prompt(BLUES[6], frame=6, id=2))
        results.track()
        assert support.iou(labels(results)[6:] == 2, BLUES[6:]) > 0.85
    caplog.clear()
    Results("frozen").close()
    assert not caplog.text, "the user is told once"


def test_a_migration_that_is_killed_at_any_write_loses_nothing(monkeypatch):
    real, kills = os.replace, []

    def copying(*arguments):
        kills.append(shutil.copytree("frozen", f"killed-{len(kills)}"))
        real(*arguments)

    with monkeypatch.context() as patch, Results("frozen") as results:
        patch.setattr(os, "replace", copying)
        results.rename(1, "ball")
    assert len(kills) > 2
    for folder in kills:
        with Results(folder) as results:
            assert np.array_equal(labels(results), support.read_masks(STORED / "frozen"))
            assert results.details()["tracker"] == "fast" and results.details()["can_undo"]


@pytest.mark.parametrize(
    "command",
    [
        "correct interrupted",
        "run robust --video clip --mask first.png --no-overlay --out interrupted --resume",
    ],
)
def test_an_interrupted_run_goes_on(cli, command):
    cli(*command.split())
    masks = support.read_masks("interrupted")
    assert np.array_equal(masks[:6], support.read_masks(STORED / "interrupted"))
    assert min(support.iou(masks == 1, REDS), support.iou(masks == 2, BLUES)) > 0.85
