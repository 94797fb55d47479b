import json
import shutil
from contextlib import closing
from itertools import count, islice
from pathlib import Path

import numpy as np
import pytest
import support
from support import iou

from tsemd import InputError, Prompt, Results, Tracker
from tsemd.project.folder import mask_files
from tsemd.tracking.mender import Mender

COUNT = 24
GROUND = support.texture(0, (70, 130, 90))


def story():
    """A red disc that turns blue on frame 8, which no tracker can follow, and a yellow one far from it."""
    discs = [support.disc((30, 30 + 3 * t), 14) for t in range(COUNT)]
    others = [support.disc((78, 130 - 2 * t), 10) for t in range(COUNT)]
    frames = [
        support.paint(GROUND, discs[t], (200, 70, 60) if t < 8 else (50, 60, 230), (0, 3 * t))
        for t in range(COUNT)
    ]
    return (
        [support.paint(frames[t], others[t], (230, 220, 60), (0, -2 * t)) for t in range(COUNT)],
        discs,
        others,
    )


FRAMES, DISCS, OTHERS = story()
PROMPTS = [Prompt(DISCS[0], id=1), Prompt(OTHERS[0], id=2), Prompt(DISCS[18], frame=18, id=1)]
RUN = ("run", "robust", "--video", "clip", "--mask", "first.png", "--out", "out")


def labels_of(results):
    return np.array([result.labels for result in results])


def worst(labels):
    return min(iou(labels[t] == 1, DISCS[t]) for t in range(COUNT))


def test_a_correction_mends_the_frames_before_it_unless_the_run_is_causal():
    mended, causal = (labels_of(Tracker().track(FRAMES, PROMPTS, causal=way)) for way in (False, True))
    assert worst(causal) < 0.3 < 0.85 < worst(mended)
    assert np.array_equal(mended[18] == 1, DISCS[18])
    assert min(iou(mended[t] == 1, causal[t] == 1) for t in range(18, COUNT)) > 0.99
    assert np.array_equal(mended == 2, causal == 2)
    assert np.array_equal(labels_of(Tracker().track(iter(FRAMES), PROMPTS)), causal)


@pytest.fixture
def finished(cli):
    support.save_pictures("clip", FRAMES)
    support.Image.fromarray(np.uint8(DISCS[0] + 2 * OTHERS[0])).save("first.png")
    support.save_mask("fix.png", DISCS[18])
    return cli(*RUN, "--export", "mot")


def test_the_summary_names_the_doubtful_stretch(finished):
    assert "Frame 0: object 1, 609 pixels; object 2, 305 pixels; the background of first.png is 0" in finished
    assert "Worth checking: object 1, frames 8 to 23" in finished
    assert "Worth checking: object 2" not in finished


def test_correcting_a_finished_run_redoes_only_its_stretch(cli, finished):
    before, table = support.read_masks("out"), Path("out/mot.txt").read_text()
    cli("correct", "out", "--mask", "fix.png", "--at", 18, "--id", 1)
    assert worst(after := support.read_masks("out")) > 0.85
    assert np.array_equal(after == 2, before == 2)
    assert len(Path("out/mot.txt").read_text().splitlines()) == 2 * COUNT > len(table.splitlines())
    assert [int(row["area"]) for row in support.read_rows("out")[::2]] == list((after == 1).sum(axis=(1, 2)))

    stamps = [path.stat().st_mtime_ns for path in sorted(Path("out/masks").iterdir())]
    assert "Tracked 5 of 24 frames again" in cli("correct", "out", "--click", "93,30", "--at", 21, "--id", 1)
    assert [path.stat().st_mtime_ns for path in sorted(Path("out/masks").iterdir())][:19] == stamps[:19]
    corrected = support.read_masks("out")
    cli(*RUN, "--export", "mot", "--resume")
    assert np.array_equal(support.read_masks("out"), corrected)

    cli("correct", "out", "--remove", "1@18", "--remove", "1@21", "--remove", "2")
    assert iou(support.read_masks("out") > 0, before == 1) > 0.9
    assert [item["id"] for item in json.loads(Path("out/run.json").read_text())["objects"]] == [1]


def test_the_same_from_python(finished):
    with Results("out") as results:
        assert [(prompt.id, prompt.frame) for prompt in results.prompts] == [(1, 0), (2, 0)]
        with pytest.raises(InputError, match="another run is writing"):
            Results("out")
        with pytest.raises(InputError, match="there is no frame 24"):
            results.prompt(Prompt(DISCS[0], frame=24, id=1))
        assert results.prompt(Prompt(clicks=[(84, 30)], frame=18, id=1)) == [1]
    with Results("out") as results:
        assert not results.complete
        results.track()
        assert results.complete
        assert worst(np.array([results.labels(t) for t in range(COUNT)])) > 0.8


@pytest.mark.parametrize(
    ("owner", "name", "calls"),
    [(mask_files, "write_mask", 4), (mask_files, "write_mask", 30), (Mender, "review", 20)],
)
@pytest.mark.slow
def test_resuming_a_run_with_corrections_equals_an_unbroken_one(
    cli, finished, monkeypatch, owner, name, calls
):
    command = (*RUN[:-2], "--mask", "fix.png", "--at", 18, "--id", 1, "--out")
    cli(*command, "whole")
    work, counter = getattr(owner, name), count()

    def failing(*arguments, **options):
        if next(counter) == calls:
            raise OSError(28, "No space left on device")
        return work(*arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(owner, name, failing)
        cli(*command, "broken", status=1)
    cli(*command, "broken", "--resume")
    assert np.array_equal(support.read_masks("broken"), support.read_masks("whole"))
    assert support.read_rows("broken") == support.read_rows("whole")


def test_a_review_that_is_stopped_goes_on_from_where_it_was(finished):
    with Results(shutil.copytree("out", "whole")) as results:
        results.prompt(PROMPTS[2])
        unbroken = list(results.tracking())
    stop = len(unbroken) - unbroken[::-1].index(10)
    assert unbroken[stop - 10 : stop] == list(range(1, 11))
    with Results("out") as results:
        results.prompt(PROMPTS[2])
        with closing(results.tracking()) as frames:
            list(islice(frames, stop))
    with Results("out") as results:
        assert list(results.tracking()) == unbroken[stop:]
    assert np.array_equal(support.read_masks("out"), support.read_masks("whole"))
