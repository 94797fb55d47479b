"""Swaps, ends, ranges and corrections, each on the scene that calls for it."""

import json
import shutil
from contextlib import closing
from itertools import islice
from pathlib import Path

import av
import numpy as np
import pytest
import support
from PIL import Image
from support import iou

from tsemd import InputError, Pipeline, Prompt, Results, Stage, Tracker, stages
from tsemd.project.schedule import planning

FRAMES, LABELS = support.two_objects(12)
RUN = ("run", "fast", "--video", "clip", "--mask", "first.png", "--out", "out")


@pytest.fixture
def before(cli):
    support.save_pictures("clip", FRAMES)
    Image.fromarray(LABELS[0]).save("first.png")
    cli(*RUN, "--export", "mattes")
    return support.read_masks("out")


def record():
    return json.loads(Path("out/run.json").read_text())


def test_a_swap_changes_ids_on_its_frames_and_tracks_nothing(cli, before):
    printed = cli("correct", "out", "--swap", "1,2", "--at", 4, "--until", 9)
    assert "Tracked 0 of 12 frames again\nChanged frames: 4 to 8\n" in printed
    expected = before.copy()
    expected[4:9] = np.choose(before[4:9], [0, 2, 1])
    assert np.array_equal(support.read_masks("out"), expected)
    assert np.array_equal(Image.open("out/mattes/1/00005.png"), 255 * (before[5] == 2))
    assert record()["changed"] == [[4, 8]]
    assert "Changed frames: 4 to 8" in cli("correct", "out", "--undo")
    assert np.array_equal(Image.open("out/mattes/1/00005.png"), 255 * (before[5] == 1))


def test_an_object_that_has_ended_stays_gone_and_is_not_doubted(cli, before):
    support.save_mask("fix.png", LABELS[3] == 2)
    assert "Worth checking" not in cli("correct", "out", "--end", "2@6")
    cli("correct", "out", "--mask", "fix.png", "--at", 3, "--id", 2)
    assert [bool((mask == 2).any()) for mask in support.read_masks("out")] == [True] * 6 + [False] * 6
    cli("correct", "out", "--remove", "2@6")
    assert iou(support.read_masks("out")[-1] == 2, LABELS[-1] == 2) > 0.85


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--remove", 2, "--box", "5,5,9,9", "--at", 99, "--id", 1), "there is no frame 99"),
        (("--end", "1@3", "--swap", "1,7", "--at", 2), "there is no object 7"),
        (("--swap", "1,2"), "--swap needs --at"),
        (("--swap", "1,2", "--at", 5, "--until", 5), "is empty"),
        (("--until", 5), "after each --swap"),
        (("--frames", "2:", "--box", "5,5,9,9", "--at", 1, "--id", 1), "there is no frame 1"),
        (("--redo",), "nothing to redo"),
        (("--undo", "--remove", 1), "no other edit"),
    ],
)
def test_a_command_that_is_refused_changes_no_file(cli, before, options, message):
    files = {path: path.read_bytes() for path in Path("out").rglob("*.*")}
    assert message in cli("correct", "out", *options, status=2)
    assert {path: path.read_bytes() for path in Path("out").rglob("*.*")} == files


def test_tracking_after_an_undo_leaves_the_redo(before):
    with Results("out") as results:
        results.prompt(Prompt(LABELS[5] == 1, frame=5, id=1))
        results.prompt(Prompt(LABELS[8] == 1, frame=8, id=2))
        results.track()
        both = [results.labels(t).tolist() for t in range(12)]
        results.undo()
        results.track()
        results.redo()
        assert results.complete and [results.labels(t).tolist() for t in range(12)] == both


def test_layers_that_can_no_longer_be_redone_are_let_go(before):
    with Results("out") as results:
        count = lambda: results._project.database.value("SELECT count(*) FROM layers")  # noqa: E731
        first = count()
        results.prompt(Prompt(LABELS[5] == 1, frame=5, id=1))
        results.track()
        results.undo()
        assert count() > first
        results.rename(1, "red")
        results.track()
        assert count() == first


@pytest.mark.parametrize("how", ["resume", "correct", "manifest"])
def test_a_range_that_is_widened_gives_the_run_that_was_never_limited(cli, how):
    support.save_pictures("clip", FRAMES)
    Image.fromarray(LABELS[5]).save("first.png")

    def run(out, frames, *options):
        entry = f"video: clip, name: {out}, mask: first.png, frame: 5, backward: true, frames: {frames}"
        Path("m.yaml").write_text(f"videos:\n- {{{entry}}}\n")
        single = (*RUN[:-2], "--at", 5, "--backward", "--frames", frames, "--out", f"all/{out}", *options)
        cli(*(("batch", "fast", "--data", "m.yaml", "--out", "all") if how == "manifest" else single))

    run("whole", "0:12")
    run("part", "3:8")
    assert [path.stem for path in sorted(Path("all/part/masks").iterdir())] == [
        f"0000{t}" for t in range(3, 8)
    ]
    cli("correct", "all/part", "--frames", ":") if how == "correct" else run("part", "0:12", "--resume")
    assert np.array_equal(support.read_masks("all/part"), support.read_masks("all/whole"))
    assert support.read_rows("all/part") == support.read_rows("all/whole")
    with av.open("all/part/overlay.mp4") as overlay:
        assert sum(1 for _ in overlay.decode(video=0)) == 12
    cli("correct", "all/part", "--undo")
    assert (len(support.read_masks("all/part")), len(support.read_rows("all/part"))) == (5, 10)


def long_run(count, change_at=None):
    masks = [support.disc((24, 16 + abs(t % 60 - 30)), 9, (48, 64)) for t in range(count)]
    ground = support.texture(0, (70, 130, 90), (48, 64))
    colours = [(200, 70, 60) if change_at is None or t < change_at else (50, 60, 230) for t in range(count)]
    support.save_pictures("clip", [support.paint(ground, *pair) for pair in zip(masks, colours, strict=True)])
    support.save_mask("first.png", masks[0])
    return masks


def test_a_correction_among_good_frames_stops_soon_and_starts_beside_itself(cli):
    masks = long_run(150)
    cli(*RUN, "--no-overlay")
    with Results("out") as results:
        results.prompt(Prompt(clicks=[(31, 24)], frame=75, id=1))
        frames = list(results.tracking())
        assert min(iou(results.labels(t) == 1, masks[t]) for t in range(150)) > 0.85
    assert frames[0] == 75
    assert len(set(frames)) < 30


def test_an_unfinished_pass_that_a_correction_stands_in_for_is_not_run_to_the_end(cli, monkeypatch):
    monkeypatch.setattr(planning, "OVERLAP", 5)
    monkeypatch.setattr("tsemd.project.project.OVERLAP", 5)
    masks = long_run(90, change_at=10)
    cli(*RUN, "--no-overlay", "--frames", ":2")
    with Results("out") as results:
        results.set_frames()
        with closing(results.tracking()) as frames:
            list(islice(frames, 14))
        results.prompt(Prompt(box=(25, 14, 20, 21), frame=12, id=1))
        assert list(results.tracking()).count(80) == 1
    assert iou(support.read_masks("out")[-1] == 1, masks[-1]) > 0.85
    cli(*RUN[:4], "--prompts-from", "out", "--out", "again", "--no-overlay")
    assert np.array_equal(support.read_masks("again"), support.read_masks("out"))


def test_ids_that_change_places_are_doubted_from_where_that_starts(cli):
    """The two discs jump to each other's places on frame 6, which no tracker can see."""
    left, right = support.disc((48, 40), 15), support.disc((48, 120), 15)
    frame = support.paint(support.texture(0, (70, 130, 90)), left | right, (200, 70, 60))
    support.save_pictures("clip", [frame] * 12)
    Image.fromarray(np.uint8(left + 2 * right)).save("first.png")
    cli(*RUN)
    cli("correct", "out", "--click", "120,48", "--at", 8, "--id", 1, "--click", "40,48", "--at", 8, "--id", 2)
    for index in (8, 11):
        assert (
            min(iou(support.read_masks("out")[index] == id, body) for id, body in ((1, right), (2, left)))
            > 0.85
        )
    assert [(one["first"], one["last"], one["worst"]) for one in record()["worth_checking"]] == [
        (1, 7, 1)
    ] * 2


def test_a_click_on_an_unmarked_body_moves_the_id_and_one_on_a_cut_off_half_adds_it():
    left, right = support.disc((48, 40), 15), support.disc((48, 120), 15)
    frame, tracker = (
        support.paint(support.texture(0, (70, 130, 90)), left | right, (200, 70, 60)),
        Tracker("fast"),
    )
    for first, expected in ((left, right), (left | right, left | right)):
        prompts = [Prompt(first), Prompt(left, frame=1), Prompt(clicks=[(120, 48)], frame=2)]
        only_left = prompts if first is left else [prompts[0], Prompt(left, clicks=[(120, 48)], frame=2)]
        assert iou([*tracker.track([frame] * 3, only_left)][2].mask, expected) > 0.8


class KeepOld(Stage):
    def __call__(self, opinions: stages.Opinions) -> stages.Outline:
        return opinions.old


def test_mend_can_be_set_tapped_and_swapped(cli, before):
    prompts = [Prompt(LABELS[0] == 1), Prompt(LABELS[6] == 2, frame=6)]
    changes = {
        "frame": {
            "nodes": {"keep": {"stage": "KeepOld", "inputs": {"opinions": "opinions"}}},
            "outputs": {"merged": "keep"},
        }
    }
    usual, stubborn = (
        list(Tracker("fast", taps=["mend.merge.dispute"], mend=mend).track(FRAMES, prompts))
        for mend in ("mend", Pipeline("mend").extend(changes, [KeepOld]))
    )
    assert iou(usual[9].mask, LABELS[9] == 2) > 0.85 < iou(stubborn[9].mask, LABELS[9] == 1)
    assert usual[9].taps["mend.merge.dispute"].refuted
    support.save_mask("fix.png", LABELS[6] == 1)
    fix = ("--mask", "fix.png", "--at", 6, "--id", 1)
    cli(*RUN, *fix, "--overwrite", "--set", "mend.merge.patience=1", "--tap", "mend.votes")
    assert record()["mend"]["frame"]["nodes"]["merge"]["params"] == {"patience": 1}
    assert np.ptp(np.asarray(Image.open("out/taps/mend.votes/1/00005.png"))) > 100
    assert "this pipeline tracks, but one that mends" in cli(*RUN, "--overwrite", "--mend", "fast", status=2)


def test_a_repeat_has_the_gestures_the_segmenter_and_the_reference(cli):
    support.save_pictures("clip", FRAMES[:4])
    support.save_mask("model.png", LABELS[3] == 1)
    options = ("--segmenter", "chan_vese", "--reference", "clip/00003.png", "--reference-mask", "model.png")
    cli("run", "color_emd", "--video", "clip", "--box", "18,11,35,35", *options, "--out", "out")
    cli("run", "color_emd", "--video", "clip", "--prompts-from", "out", "--out", "again")
    for folder in ("out", "again"):
        cli("correct", folder, "--box", "24,11,35,35", "--at", 2)
    assert support.read_rows("again") == support.read_rows("out")
    assert [item["box"] for item in record()["prompts"]["items"]] == [[18, 11, 35, 35], [24, 11, 35, 35]]


def test_footage_that_changes_is_noticed_and_spoils_nothing(before):
    with Results("out") as results:
        results.prompt(Prompt(clicks=[(50, 28)], frame=5, id=1))
        with pytest.raises(InputError, match="clip has changed"):
            for _ in results.tracking():
                shutil.copy("clip/00000.png", "clip/00007.png")
        support.save_pictures("clip", FRAMES)
        results.track()
    assert iou(support.read_masks("out")[7] == 1, LABELS[7] == 1) > 0.85


@pytest.mark.parametrize(
    ("paint", "message"), [((255, 255, 255), "the colour at 0,0 is no object"), (None, "not a picture")]
)
def test_a_painting_that_cannot_be_read_stops_the_command_and_is_kept(cli, before, paint, message):
    picture = Image.open(path := Path("out/masks/00004.png")).convert("RGB")
    picture.paste(paint or 0, (0, 0, 9, 9))
    picture.save(path) if paint else path.write_text("layers")
    data, printed = path.read_bytes(), cli("correct", "out", "--remove", 2, status=2)
    assert "00004.png" in printed and message in printed
    assert path.read_bytes() == data


def test_a_project_whose_database_is_gone_is_rebuilt_from_its_masks(cli, before):
    rows = support.read_rows("out")
    Path("out/project.sqlite").write_text("junk" * 999)
    assert "move it away" in cli("correct", "out", status=2)
    Path("out/project.sqlite").unlink()
    cli("correct", "out")
    assert np.array_equal(support.read_masks("out"), before)
    assert support.read_rows("out") == rows


def test_the_overlay_shows_names_and_the_frames_number(cli, before):
    def last_frame():
        with av.open("out/overlay.mp4") as overlay:
            return [frame.to_ndarray(format="rgb24") for frame in overlay.decode(video=0)][-1].astype(int)

    plain = last_frame()
    with Results("out") as results:
        results.rename(2, "синий")
    rows, columns = np.nonzero(np.abs(last_frame() - plain).max(axis=2) > 90)
    assert len(rows) > 50 and abs(columns.mean() - 87) < 10 and 40 < rows.mean() < 57
    assert plain[-1, 0].min() > 200
