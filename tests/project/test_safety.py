"""Reading changes nothing, and damage or a lost project is never passed off as finished work."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import support

from tsemd import InputError, Pipeline, Prompt, Results, Tracker

FRAMES, LABELS = support.two_objects(6)


@pytest.fixture
def run(cli):
    support.save_pictures("clip", FRAMES)
    support.save_mask("first.png", LABELS[0] == 1)
    cli(
        "run",
        "fast",
        "--video",
        "clip",
        "--mask",
        "first.png",
        "--frames",
        ":5",
        "--out",
        "run",
        "--no-overlay",
    )


def contents(folder):
    return {
        path: path.read_bytes()
        for path in Path(folder).rglob("*.*")
        if path.is_file() and path.name != ".tsemd-lock"
    }


@pytest.mark.parametrize("release", ["0.1.0/finished", "0.2.0/corrected", "0.3.0/corrected", None])
def test_reading_a_folder_changes_no_byte(cli, run, release):
    shutil.copytree(
        support.STORED / Path(release).parent if release else "run", "copy", copy_function=shutil.copy
    )
    folder = Path("copy", Path(release).name) if release else Path("copy")
    before = contents(folder)
    with Results(folder) as results:
        list(results.drawing())
        assert results.labels(2).any() and list(results.rows()) and results.details()["prompts"]
    cli("dataset", folder, "--format", "coco", "--out", "set", "--keep-doubtful")
    assert contents(folder) == before


def test_a_rebuilt_project_tracks_what_was_waiting(run):
    with Results("run") as results:
        results.prompt(Prompt(LABELS[0] == 2, id=2))
    Path("run/project.sqlite").unlink()
    with Results("run") as results:
        assert not results.complete
        results.track()
    assert support.iou(support.read_masks("run") == 2, np.array(LABELS[:5]) == 2) > 0.85


def test_a_blank_sector_is_refused_or_does_no_harm(run):
    right = support.read_masks("run")
    with Results("run") as results:
        results.end(1, 1)
    data, refused = Path("run/project.sqlite").read_bytes(), 0
    for start in [at for at in range(0, 1 << 16, 512) if any(data[at : at + 512])][:40]:
        folder = shutil.copytree("run", f"copy{start}")
        Path(folder, "project.sqlite").write_bytes(data[:start] + bytes(512) + data[start + 512 :])
        try:
            with Results(folder) as results:
                results.undo()
            assert np.array_equal(support.read_masks(folder), right)
        except InputError as error:
            refused += "damaged" in str(error)
    assert refused > 5


def test_corrections_in_a_part_of_a_clip_keep_no_checkpoints(run):
    before = Path("run/project.sqlite").stat().st_size
    with Results("run") as results:
        for shift in (1, 2, 3):
            results.prompt(Prompt(np.roll(LABELS[3] == 1, shift, 1), frame=3, id=1))
            results.track()
    assert Path("run/project.sqlite").stat().st_size < before + 100_000


def test_the_least_zoom_is_only_coarse():
    tracker = Tracker(Pipeline("robust").set("begin.view.max_zoom", 1e-9))
    assert np.array_equal(tracker.init(FRAMES[0], LABELS[0]).labels, LABELS[0])


def test_times_are_blank_until_the_rate_is_given(cli, run):
    def cells():
        cli("export", "run", "--export", "measures,contours,plots")
        row, (_, summary) = support.read_rows("run")[2], Path("run/measures.csv").read_text().splitlines()
        time = json.loads(Path("run/contours/00002.json").read_text())["time"]
        return row["time"], row["speed"], row["true_speed"], time, *summary.split(",")[6:9:2]

    assert cells() == ("", "", "", None, "", "")
    cli("correct", "run", "--fps", 10)
    assert np.float64(cells()) == pytest.approx([0.2, 30, 30, 0.2, 0.4, 30], rel=0.1)
    cli("correct", "run", "--undo")
    assert cells() == ("", "", "", None, "", "")
