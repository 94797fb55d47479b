"""Objects that are linked over the whole clip, and then drawn along their courses."""

import json
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest
import support
import tifffile
from PIL import Image
from support import iou

from tsemd import Prompt, Results
from tsemd.core.courses import Course
from tsemd.core.result import Outline
from tsemd.project.schedule.executor import Executor
from tsemd.stages.linking.support import beyond_its_boxes

FRAMES, LABELS = support.two_objects(14)
LABELS = np.array(LABELS)


def write_boxes(frames_of=lambda id: range(14), more=(), ids=False):
    rows = [
        (t + 1, id if ids else -1, *np.add(cv2.boundingRect(np.uint8(LABELS[t] == id)), (1, 1, 0, 0)), 80)
        for id in (1, 2)
        for t in frames_of(id)
    ]
    np.savetxt("boxes.txt", [(*row, -1, -1, -1) for row in [*rows, *more]], "%d", ",")
    support.save_pictures("clip", FRAMES)


def run(cli, *words, **how):
    return cli("run", "fast", "--video", "clip", "--out", "out", "--no-overlay", *words, **how)


def worst(folder="out", labels=LABELS):
    masks = support.read_masks(folder)
    return min(iou(masks[t] == id, labels[t] == id) for t in range(len(masks)) for id in (1, 2))


@pytest.mark.parametrize("ids", [False, True])
def test_boxes_are_drawn_in_one_pass_and_can_be_repeated_and_undone(cli, monkeypatch, ids):
    steps, advance = [], Executor._advance
    monkeypatch.setattr(Executor, "_advance", lambda *given: steps.append(1) or advance(*given))
    write_boxes(ids=ids)
    assert "Used 28 of 28 boxes, for 2 objects" in run(cli, "--prompts", "boxes.txt")
    assert len(steps) <= 15 and worst() > 0.8
    cli("run", "fast", "--video", "clip", "--prompts-from", "out", "--out", "again", "--no-overlay")
    assert np.array_equal(support.read_masks("again"), support.read_masks("out"))
    with Results("out") as results:
        assert not results.prompts and results.prompt(Prompt("boxes.txt")) == []
        results.undo()
        assert not results.objects and not results.labels(3).any()


def test_an_object_goes_on_past_its_boxes_while_it_is_plain_to_see_and_then_ends(cli):
    write_boxes(lambda id: range(14) if id == 1 else range(3, 8))
    plain = support.scene(14, lambda t: (28, 35 + 3 * t))[0]
    support.save_pictures("clip", [*FRAMES[:11], *plain[11:]])
    run(cli, "--prompts", "boxes.txt", "--export", "mattes")
    assert [int(row["frame"]) for row in support.read_rows("out") if row["object"] == "2"] == [*range(11)]
    assert iou(support.read_masks("out")[:11] == 2, LABELS[:11] == 2) > 0.8
    assert len(list(Path("out/mattes/2").iterdir())) == 11
    Path("out/project.sqlite").unlink()
    cli("export", "out", "--export", "coco")
    assert len(json.loads(Path("out/coco.json").read_text())["annotations"]) == 14 + 11


@pytest.mark.parametrize(("x", "last"), [(20, 39), (70, 99)])
def test_no_track_outlives_its_boxes_for_ever_however_sure_it_is(x, last):
    course = Course(0, np.tile(np.float32([20, 20, 20, 20, 0, 1]), (10, 1)))
    outline = replace(Outline.of(support.disc((20, x), 10)), confidence=1)
    kept = [t for t in range(10, 200) if beyond_its_boxes(outline, outline, course, t, LABELS.shape[1:])]
    assert kept == [*range(10, last + 1)]


def test_a_sure_box_with_no_mask_is_listed_and_its_frame_is_no_training_data(cli):
    write_boxes(more=[(6, -1, 5, 70, 20, 20, 85)])
    assert "no mask covers 1 sure box, on frames 5" in run(cli, "--prompts", "boxes.txt")
    cli("dataset", "out", "--format", "coco", "--out", "set", "--val", 0)
    assert json.loads(Path("set/dataset.json").read_text())["clips"][0]["frames"] == [
        *range(5),
        *range(6, 14),
    ]
    assert "no shape to track" in run(
        cli, "--prompts", "boxes.txt", "--overwrite", "--min-score", 90, status=2
    )


def test_a_marked_object_takes_its_boxes_and_a_swap_outlasts_a_new_tracker(cli):
    write_boxes()
    run(cli, "--click", "35,28", "--id", 1, "--name", "Rex", "--prompts", "boxes.txt")
    with Results("out") as results:
        assert results.objects == {1: "Rex", 2: "object 2"}
        results.swap(1, 2, 6)
        results.choose("robust")
        results.track()
    assert worst(labels=np.r_[LABELS[:6], (3 - LABELS[6:]) % 3]) > 0.8


def test_drawing_goes_on_exactly_after_a_stop(cli):
    write_boxes(lambda id: range(4 * id, 14))
    run(cli, "--prompts", "boxes.txt")
    whole = support.read_masks("out")
    with Results("out") as results:
        results.undo()
        results.prompt(Prompt("boxes.txt"))
    for _ in range(6):
        with Results("out") as results:
            list(zip(range(4), results.tracking(), strict=False))
    assert np.array_equal(support.read_masks("out"), whole) and worst() > 0.8


def test_masks_have_16_bits_only_while_an_id_needs_them(cli):
    write_boxes()
    run(cli, "--prompts", "boxes.txt", "--frames", ":4", "--export", "tiff,coco,overlay,blur")
    with Results("out") as results:
        results.prompt(Prompt(support.disc((80, 20), 8), id=700))
        results.track()
    masks = support.read_masks("out")
    assert masks.dtype == np.uint16 and np.unique(masks[0]).tolist() == [0, 1, 2, 700]
    assert np.array_equal(tifffile.imread("out/labels.tif"), masks)
    masks[2, :5, :5] = 700
    Image.fromarray(masks[2]).save("out/masks/00002.png")
    with Results("out") as results:
        results.track()
        assert np.array_equal(results.labels(2), masks[2])
        results.remove(700)
    assert {Image.open(path).mode for path in Path("out/masks").iterdir()} == {"P"}


def test_hundreds_of_tracks_keep_their_ids_and_have_rows_only_while_they_last(cli):
    support.save_pictures("clip", FRAMES[:10])
    places = [(4 + 16 * (k % 10), 4 + 20 * (k // 10)) for k in range(30)]
    rows = [
        (t + 1, 300 + 30 * t + k, x, y, 12, 12, 1, 1, 1) for t in range(10) for k, (x, y) in enumerate(places)
    ]
    np.savetxt("truth.txt", rows, "%d", ",")
    Path("plain.py").write_text(PLAIN)
    Path("plain.yaml").write_text(
        "version: 2\nsetup: {nodes: {cut: {stage: Whole, inputs: {hints: hints}}}, outputs: {region: cut}}"
    )
    Path("still.yaml").write_text(STILL)
    cli(
        "run",
        "still.yaml",
        "--video",
        "clip",
        "--prompts",
        "truth.txt",
        "--segmenter",
        "plain.yaml",
        "--plugin",
        "plain.py",
        "--out",
        "out",
        "--export",
        "blur",
    )
    assert [(int(row["frame"]) + 1, int(row["object"])) for row in support.read_rows("out")] == [
        row[:2] for row in rows
    ]


PLAIN = """
from tsemd import Stage
from tsemd.stages import Hints, Mask

class Whole(Stage):
    def __call__(self, hints: Hints) -> Mask:
        return hints >= 0
"""
STILL = """
version: 2
setup: {nodes: {start: {stage: MaskRegion, inputs: {mask: mask}}}}
frame: {carries: {region: {first: start}}, nodes: {}, outputs: {region: region}}
"""


def tank(count=60):
    """A dark animal and a pale one meet, stay a while, and each goes back the way that it came."""
    labels, frames = (
        np.zeros((2, count, 80, 200), np.uint8),
        np.array([support.texture(0, 190, (80, 200), 20)] * count),
    )
    for t in range(count):
        for own, way, shade in zip(labels, (-1, 1), (20, 70), strict=True):
            cv2.ellipse(own[t], (100 + way * 3 * max(abs(t - 30) - 3, 0), 40), (12, 6), 0, 0, 360, 1, -1)
            frames[t][own[t] > 0] = shade
    support.save_pictures("clip", frames)
    return labels > 0


def is_right(results, animals, frames):
    return all(
        iou(results.labels(t) == id, own[t]) > 0.8 for t in frames for id, own in enumerate(animals, 1)
    )


def test_animals_are_told_apart_by_their_looks_and_a_mark_on_the_other_one_is_a_swap(cli):
    animals = tank()
    run(cli, "--find", 2)
    with Results("out") as results:
        assert is_right(results, animals, [0, 15, 45, 59])
        here, there = ([0, 15], [45, 59])[:: 1 if results.prompts[0].frame < 30 else -1]
        results.prompt(
            Prompt(clicks=[np.argwhere(animals[1][there[0]]).mean(axis=0)[::-1]], frame=there[0], id=1)
        )
        assert len(set(results.tracking())) < 25
        assert is_right(results, animals, here) and is_right(results, animals[::-1], there)


def test_the_tracker_takes_over_where_a_part_is_widened_past_the_linked_frames(cli):
    animals = tank()
    run(cli, "--find", 2, "--frames", "5:12")
    with Results("out") as results:
        results.set_frames(0, 18)
        results.track()
        assert is_right(results, animals, range(18))
