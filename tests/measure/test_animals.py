"""Finding animals, and measuring them in true units and true time."""

import csv
import json
from fractions import Fraction
from pathlib import Path

import cv2
import numpy as np
import pytest
import support
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from tsemd import InputError, Prompt, Results
from tsemd.batch.manifest import read_collection
from tsemd.core.scale import scale_of
from tsemd.footage.source import Footage
from tsemd.measure.heading import head_ends
from tsemd.measure.summary import travelled
from tsemd.project.finding import Search, find

SHAPE, COUNT = (120, 200), 24
GROUND = support.texture(0, 128, SHAPE, contrast=25)
PATHS = {
    "swims": lambda t: (30 + 4 * t, 25),
    "swims back": lambda t: (170 - 4 * t, 60),
    "rests": lambda t: (40 + 8 * max(t - 19, 0), 95),
    "sleeps": lambda t: (150, 95),
}


def tank(names, colour=30, count=COUNT):
    frames, labels = np.array([GROUND] * count), np.zeros((count, *SHAPE), np.uint8)
    for t in range(count):
        for id, name in enumerate(names, 1):
            cv2.ellipse(labels[t], PATHS[name](t), (13, 6), 0, 0, 360, id, -1)
    frames[labels > 0] = colour
    return frames, labels


def found_in(frames, count, arena=None):
    return find(Search(count), Footage(frames), range(len(frames)), arena, Path("out"))


@pytest.mark.parametrize("colour", [30, 230, (220, 90, 74)], ids=["dark", "light", "as bright as the ground"])
def test_animals_are_found_though_they_rest_or_never_move(colour, caplog):
    frames, labels = tank(PATHS, colour)
    found = found_in(frames, 4)
    for id in range(1, 5):
        assert max(support.iou(found.labels == one, labels[found.frame] == id) for one in range(1, 5)) > 0.8
    assert "never moves" in caplog.text


def test_a_wrong_count_or_a_moving_camera_is_refused_with_a_picture():
    frames, _ = tank(["swims", "swims back"])
    panned = [np.roll(frame, 2 * t, 1) for t, frame in enumerate(frames)]
    for footage, count, words in (
        (frames, 1, "show 2 apart"),
        (frames, 3, "show 2 apart"),
        (panned, 2, "camera moves"),
    ):
        with pytest.raises(InputError, match=words):
            found_in(footage, count)
        assert [(path.name, Image.open(path).size) for path in Path("out").iterdir()] == [
            ("find.png", (400, 120))
        ]
    Image.new("L", (1, 1)).save("out/find.png")
    with pytest.raises(InputError, match=r"find-2\.png"):
        found_in(frames, 3)


def test_a_batch_finds_measures_and_sums_up(cli):
    frames, labels = tank(["swims", "swims back", "rests"], count=16)
    support.save_video("=a.mp4", frames, options={"crf": "8"})
    support.save_mask("arena.png", (np.indices(SHAPE)[0] < 78) & (np.indices(SHAPE)[1] > 24))
    Path("all.yaml").write_text(
        "defaults: {find: 2, arena: arena.png, scale: 0.05 cm, fps: 100, class: fish}\n"
        "videos: [{video: =a.mp4}]"
    )
    command = ("batch", "fast", "--data", "all.yaml", "--out", "out", "--export", "poses", "--no-overlay")
    assert "Times: 100 frames a second, as given" in cli(*command)
    masks = support.read_masks("out/=a")
    assert not masks[:, :, :25].any() and support.iou(masks > 0, (labels > 0) & (labels < 3)) > 0.85
    with Path("out/measures.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [(row["video"], row["class"], row["frames_tracked"], row["unit"]) for row in rows] == [
        ("'=a", "fish", "16", "cm")
    ] * 2
    assert float(rows[1]["mean_speed"]) == pytest.approx(4 * 0.05 * 100, rel=0.03)
    headings = np.array([float(row["heading"]) for row in support.read_rows("out/=a")]).reshape(16, 2)
    assert (np.cos(np.radians(headings - (0, 180))) > 0.95).all()
    table = list(csv.reader(Path("out/=a/poses.csv").read_text().splitlines()))
    assert [row[:5] for row in table[1:4]] == [
        ["individuals", *["object 1"] * 4],
        ["bodyparts", *["centre"] * 3, "head"],
        ["coords", "x", "y", "likelihood", "x"],
    ]
    assert np.float64(table[4 + 10][1:9])[[0, 3, 6]] == pytest.approx([70, 83, 57], abs=1.5)
    assert "1 skipped" in cli(*command) and "worth_checking" in json.loads(
        Path("out/summary.json").read_text()
    )


def test_a_video_that_is_marked_by_hand_takes_no_default_search():
    Path("all.yaml").write_text(
        "defaults: {find: 2, fps: 9}\nvideos: [{video: a}, {video: b, box: [1, 1, 5, 5]}]"
    )
    assert [sorted(one.measuring) for one in read_collection(Path("all.yaml"))] == [
        ["fps", "search"],
        ["fps"],
    ]


def test_true_measures_allow_for_wide_pixels_and_a_new_scale_tracks_nothing(cli, caplog):
    def widen(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(2)

    rows, columns = np.indices(support.SHAPE)
    balls = [np.hypot(rows - 48, 2 * (columns - 40 - 3 * t)) < 24 for t in range(2)]
    support.save_video(
        "clip.mp4",
        [support.paint(support.texture(0, 90), ball, (220, 60, 60)) for ball in balls],
        prepare=widen,
    )
    support.save_mask("first.png", balls[0])
    cli("run", "color_emd", "--video", "clip.mp4", "--mask", "first.png", "--scale", "2mm", "--out", "out")
    assert "not square" in caplog.text
    with Results("out") as results:
        results.prompt(Prompt(balls[1], frame=1))
        results.track()
    assert "Tracked 0 of" in cli("correct", "out", "--scale", "0.5cm")
    row = support.read_rows("out")[1]
    found = [
        float(row[key])
        for key in ("true_length", "true_width", "true_area", "true_speed", "speed", "minor_axis")
    ]
    assert (
        found == pytest.approx([24, 24, np.pi * 12**2, 3 * 2 * 0.5 * 25, 3 * 25, 24], rel=0.02)
        and row["unit"] == "cm"
    )
    cli("correct", "out", "--undo")
    assert support.read_rows("out")[1]["unit"] == "mm"


@pytest.mark.parametrize("text", ["0.05cm", " 0,05 cm/px", "5e-2CM", ".05 cm per pixel"])
def test_a_scale_as_people_type_it(text):
    assert scale_of(text) == (0.05, "cm")


@pytest.mark.parametrize("text", ["0.05", "1,250um", "0cm", "-1mm", "20px/cm", "=1cm"])
def test_an_unclear_scale_is_refused(text):
    with pytest.raises(InputError, match=r"such as 0\.05cm"):
        scale_of(text)


@given(st.integers(0, 10**6), st.sampled_from([-1, 1]))
def test_a_heading_holds_through_turns_rests_and_backing_up(seed, heavy_end):
    random = np.random.default_rng(seed)
    heading, speed = np.cumsum(random.normal(0, 0.15, 150)), np.repeat([0, 2, 2, -1, 0, 2], 25)
    forward = np.c_[np.sin(heading), np.cos(heading)]
    orientation = (heading + np.pi / 2) % np.pi - np.pi / 2
    truth = np.sign(np.cos(heading - orientation))
    centres = np.cumsum(speed[:, None] * forward, axis=0) + random.normal(0, 0.3, (150, 2))
    skew = truth * heavy_end * 0.2 + random.normal(0, 0.2, 150)
    (ends,) = head_ends([np.c_[np.arange(150), centres, orientation, [(30, 10)] * 150, skew]])
    assert np.array_equal(ends, truth)


def test_smoothing_keeps_steady_motion_and_takes_out_most_jitter():
    frames = np.r_[0:50, 70:120]
    assert travelled(np.c_[frames, frames / 10, 3 * frames, 4 * frames]) == pytest.approx((9.8, 490))
    jitter = np.random.default_rng(0).normal(size=(100, 2))
    assert travelled(np.c_[frames, frames, jitter])[1] < np.hypot(*np.diff(jitter, axis=0).T).sum() / 3
