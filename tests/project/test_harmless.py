"""An edit changes only what the user meant. Two animals of one size walk in lanes, before a fixed camera."""

import shutil
import tempfile
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
import support
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from PIL import Image
from support import iou

from tsemd import InputError, Pipeline, Prompt, Results
from tsemd.cli import main
from tsemd.project.run import Job, run_job

SHAPE, COUNT = (72, 112), 14
CENTRES = {1: lambda t: (20, 14 + 6 * t), 2: lambda t: (52, 96 - 6 * t)}
NOTHING = np.zeros(SHAPE, bool)
QUICK = ("--set=train.prompt_steps=60", "--set=train.samples=400", "--no-overlay")


def body(id, t):
    return support.disc(CENTRES[id](t), 9, SHAPE)


def picture(t):
    frame = support.texture(0, (170, 200, 180), SHAPE)
    for id, colour in ((1, (130, 30, 30)), (2, (40, 40, 140))):
        frame = support.paint(frame, body(id, t), colour, CENTRES[id](t))
    return frame


def run(home, out, *options):
    assert (
        main(["run", "fast", *QUICK, "--video", f"{home}/clip", "--out", str(out), *map(str, options)]) == 0
    )


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    support.save_pictures(home / "clip", map(picture, range(COUNT)))
    Image.fromarray(np.uint8(body(1, 0) + 2 * body(2, 0))).save(home / "both.png")
    support.save_mask(home / "one.png", body(1, 0))
    for name in ("both", "one"):
        run(home, home / name, "--mask", home / f"{name}.png")
    return home


def opened(folder):
    return Results(shutil.copytree(folder, Path(tempfile.mkdtemp(dir=".")).absolute() / "run"))


def labels_of(results):
    return np.array([results.labels(t) for t in range(COUNT)])


def confidences_of(results):
    return {(int(row["frame"]), int(row["object"])): float(row["confidence"]) for row in results.rows()}


def follows(results, id, animal, frames=range(COUNT)):
    return min(iou(results.labels(t) == id, body(animal, t)) for t in frames) > 0.8


@settings(max_examples=12, phases=[Phase.explicit, Phase.generate])
@given(
    st.sampled_from(["click", "avoid", "box", "hide"]),
    st.integers(1, COUNT - 1),
    st.tuples(st.integers(-5, 5), st.integers(-5, 5)),
    st.integers(6, 26),
)
def test_a_rough_edit_on_a_sound_track_spoils_no_other_frame(home, kind, frame, offset, size):
    x, y = np.add(CENTRES[1](frame)[::-1], offset).tolist()
    gestures = {
        "click": {"clicks": [(x, y + size // 2)]},
        "avoid": {"avoid": [(x, y)]},
        "box": {"box": (x - size // 2, y - size // 2, size, size)},
        "hide": {"mask": NOTHING},
    }
    with opened(home / "both") as results:
        before, sure = labels_of(results), confidences_of(results)
        with suppress(InputError):
            results.prompt(Prompt(**gestures[kind], frame=frame, id=1))
        results.track()
        after, now = labels_of(results), confidences_of(results)
    for t in set(range(COUNT)) - {frame}:
        assert (overlap := iou(before[t] == 1, after[t] == 1)) >= 0.9 or now[t, 1] <= sure[t, 1]
        assert overlap > 0.85 and np.all(after[t][before[t] == 2] == 2)
        assert kind != "hide" or np.array_equal(before[t], after[t])


def test_not_in_view_clears_a_jump_and_stops_where_the_track_was_sound(home):
    with opened(home / "both") as results:
        results.swap(1, 2, 4, 11)
        results.remove(2)
        before = labels_of(results)
        results.prompt(Prompt(NOTHING, frame=7, id=1))
        results.track()
        assert not any((results.labels(t) == 1)[body(2, t)].any() for t in range(4, 11))
        assert np.array_equal(labels_of(results)[[0, 3, 11, 13]], before[[0, 3, 11, 13]])


def test_marking_one_of_two_swapped_objects_mends_both(home):
    with opened(home / "both") as results:
        results.swap(1, 2, 5)
        results.prompt(Prompt(body(1, 9), frame=9, id=1))
        results.track()
        assert follows(results, 1, 1) and follows(results, 2, 2)


def test_a_correction_onto_a_neighbour_takes_its_pixels_on_that_frame_alone(home):
    with opened(home / "both") as results:
        results.prompt(Prompt(body(1, 7) | support.disc(CENTRES[2](7), 8, SHAPE), frame=7, id=1))
        results.track()
        assert follows(results, 2, 2, set(range(COUNT)) - {7})
        (scrap,) = (row for row in results.rows() if (row["frame"], row["object"]) == ("7", "2"))
    assert int(scrap["area"]) > 0 and float(scrap["confidence"]) < 0.5 and scrap["centre_x"] == ""


def test_removing_an_object_gives_its_neighbour_the_track_that_it_would_have_had(home, tmp_path):
    Image.fromarray(np.uint8(body(1, 0)) + support.disc(CENTRES[1](0), 6, SHAPE)).save("two.png")
    run(home, "out", "--mask", "two.png")
    support.save_mask("ring.png", body(1, 0) & ~support.disc(CENTRES[1](0), 6, SHAPE))
    run(home, "alone", "--mask", "ring.png")
    with Results("out") as results:
        results.remove(2)
        assert not results.complete
        results.track()
        assert np.array_equal(labels_of(results), support.read_masks(tmp_path / "alone"))


def test_removing_an_object_that_touched_no_other_tracks_nothing(home):
    with opened(home / "both") as results:
        results.remove(2)
        assert results.complete


def test_a_mark_or_a_find_on_an_existing_object_makes_no_second_one(home):
    with opened(home / "one") as results:
        with pytest.raises(InputError, match="that is object 1 already"):
            results.prompt(Prompt(body(1, 6), frame=6, id=2))
        assert results.find(2) == [2]
        results.track()
        assert results.find(2) == [] and list(results.objects) == [1, 2]
        assert follows(results, 1, 1) and follows(results, 2, 2)


def boxes_of(animal, id):
    rows = (
        (t + 1, id, CENTRES[animal](t)[1] - 7, CENTRES[animal](t)[0] - 7, 17, 17) for t in range(0, COUNT, 4)
    )
    Path("boxes.txt").write_text("".join(",".join(map(str, row)) + ",1,-1,-1,-1\n" for row in rows))
    return Prompt("boxes.txt")


def test_an_imported_id_takes_over_no_object_and_a_second_import_adds_nothing(home):
    with opened(home / "one") as results:
        results.rename(1, "white van")
        assert results.prompt(boxes_of(2, id=1)) == [2]
        assert results.details()["undoes"]["text"] == "the import"
        results.track()
        count = len(results.prompts)
        assert results.prompt(boxes_of(2, id=1)) == [] and len(results.prompts) == count
        assert results.objects[1] == "white van" and follows(results, 1, 1)


def test_another_tracker_keeps_masks_swaps_and_ends_until_it_replaces_them(home):
    with opened(home / "both") as results:
        results.swap(1, 2, 5)
        results.end(2, 11)
        results.track()
        before, sure = labels_of(results), confidences_of(results)
        results.choose("robust")
        assert np.array_equal(labels_of(results), before) and not results.complete
        assert results.details()["undoes"]["text"] == "the choice of tracker"
        results.track()
        assert confidences_of(results) != sure
        assert follows(results, 1, 1, range(5)) and follows(results, 1, 2, range(5, COUNT))
        assert follows(results, 2, 1, range(5, 11)) and not np.any(labels_of(results)[11:] == 2)
        results.undo()
        assert np.array_equal(labels_of(results), before)


def test_another_tracker_takes_over_from_one_that_was_stopped(home):
    with opened(home / "one") as results:
        results.prompt(Prompt(body(2, 6), frame=6, id=2))
        with closing(results.tracking()) as work:
            list(islice(work, 3))
        results.choose("robust")
        results.track()
        assert results.complete and follows(results, 1, 1) and follows(results, 2, 2)


def test_undoing_a_name_leaves_the_tracking_that_came_after_it(home):
    with opened(home / "one") as results:
        results.prompt(Prompt(body(2, 0), id=2))
        results.rename(2, "blue")
        results.set_category(2, "fish")
        results.track()
        tracked, folder = labels_of(results), results.folder
        results.undo()
    with Results(folder) as results:
        results.undo()
        assert results.objects[2] == "object 2" and results.complete
        assert np.array_equal(labels_of(results), tracked)
        results.undo()
        assert list(results.objects) == [1]


def test_moving_the_part_keeps_the_work_outside_it_and_tracks_nothing_between(home):
    run(home, "out", "--mask", home / "one.png", "--frames", "0:4")
    with Results("out") as results:
        first = [results.labels(t) for t in range(4)]
        results.set_frames(9, 13)
        results.prompt(Prompt(body(1, 10), frame=10, id=1))
        assert set(results.tracking()) <= set(range(9, 13))
        assert results.complete and follows(results, 1, 1, range(9, 13))
    with Results("out") as results:
        results.set_frames(0, 4)
        assert results.complete and np.array_equal([results.labels(t) for t in range(4)], first)
        results.set_frames(0, COUNT)
        results.track()
        assert follows(results, 1, 1)


def test_a_box_leaves_a_look_alike_the_pixels_that_it_has():
    first, second = support.disc((48, 60), 20), support.disc((48, 84), 20)
    ground = support.texture(0, (70, 130, 90))
    support.save_pictures("pair", [support.paint(ground, first | second, (200, 70, 60))] * 2)
    prompts = Prompt(first & ~second, id=1), Prompt(second, id=2)
    run_job(Job(Pipeline("fast"), "pair", prompts, Path("pair-out"), overlay=False))
    with Results("pair-out") as results:
        before = results.labels(1) == 2
        results.prompt(Prompt(box=(40, 28, 41, 41), frame=1, id=1))
        assert np.array_equal(results.labels(1) == 2, before)
