"""A blurred video fails closed, keeps its meaning, and plays as its source does."""

from pathlib import Path

import av
import cv2
import numpy as np
import pytest
import support
from hypothesis import given
from hypothesis import strategies as st

from tsemd import InputError, Prompt, Results
from tsemd.footage.source import Footage
from tsemd.measure.sightings import Sightings
from tsemd.measure.whereabouts import Whereabouts
from tsemd.render.cover import _reasons_to_doubt

GROUND = support.texture(0, (70, 130, 90))
RED, BLUE, PALE = (200, 70, 60), (60, 70, 220), (230, 230, 120)
FAR = support.disc((85, 150), 9)


def filmed(*tracks):
    """Each track has a centre and a colour for each frame. Gives each one's masks."""
    masks = [[support.disc(centre, 10) for centre, _ in track] for track in tracks]
    frames = [GROUND] * len(tracks[0])
    for track, own in zip(tracks, masks, strict=True):
        frames = [support.paint(frames[t], own[t], track[t][1], track[t][0]) for t in range(len(frames))]
    support.save_pictures("clip", frames)
    return masks


def clear_on(masks):
    """The frames on which a mask keeps over a third of its fine detail."""

    def fine(frame):
        grey = frame.image.mean(axis=2)
        return grey - cv2.GaussianBlur(grey, (0, 0), 2)

    pairs = zip(
        map(fine, Footage("clip").frames()), map(fine, Footage("out/blur.mp4").frames()), masks, strict=True
    )
    return [t for t, (old, new, on) in enumerate(pairs) if (old * new)[on].sum() > (old * old)[on].sum() / 3]


def run(cli, *words, status=0):
    return cli("run", "fast", "--video", "clip", "--out", "out", "--no-overlay", *words, status=status)


@pytest.mark.parametrize("way", ["--backward", "--forward-only"])
def test_an_object_is_covered_before_its_first_mark(cli, way):
    (masks,) = filmed([((30, 20 + 3 * t), RED) for t in range(16)])
    run(cli, "--box", "52,20,21,21", "--at", 14, "--fps", 6, "--export", "blur", way)
    assert clear_on(masks) == []
    assert (0 in clear_on([FAR] * 16)) == (way == "--backward"), (
        "only an object that was not followed is anywhere"
    )


def test_an_object_that_changes_its_look_and_wanders_off_stays_covered(cli):
    (masks,) = filmed([((30 + 2 * t, 20 + 5 * t), RED if t < 4 else PALE) for t in range(22)])
    run(cli, "--box", "10,20,21,21", "--fps", 6, "--export", "blur")
    assert clear_on(masks) == []
    assert "could be anywhere" in Path("out/blur-check.csv").read_text()
    cli("correct", "out", "--end", "1@18")
    assert clear_on(masks)[-3:] == [19, 20, 21]


def test_the_picture_is_clear_once_an_object_has_left(cli):
    (masks,) = filmed([((30, 40 - 6 * t), RED) for t in range(20)])
    run(cli, "--box", "30,20,21,21", "--fps", 6, "--export", "blur")
    assert clear_on(masks) == [] and clear_on([FAR] * 20) == list(range(20))


def test_a_track_that_slides_onto_a_stranger_with_full_confidence_is_not_believed(cli):
    own, _ = filmed([((30, 20 + 4 * t), RED) for t in range(12)], [((60, 40), BLUE)] * 12)
    Path("stuck.py").write_text(
        "import numpy as np, tsemd\nfrom tsemd.stages import Image, Mask\n"
        "class Bluest(tsemd.Stage):\n"
        "    def __call__(self, image: Image) -> Mask:\n"
        "        return image[..., 2] > 160\n"
    )
    Path("stuck.yaml").write_text(
        "version: 2\nframe: {nodes: {find: {stage: Bluest, inputs: {image: image}}}, outputs: {region: find}}"
    )
    support.save_mask("first.png", own[0])
    words = [
        "--plugin",
        "stuck.py",
        "--video",
        "clip",
        "--mask",
        "first.png",
        "--fps",
        "6",
        "--out",
        "out",
        "--export",
        "blur",
    ]
    cli("run", "stuck.yaml", *words)
    assert {row["confidence"] for row in support.read_rows("out")} == {"1.0"}
    assert clear_on(own) == []


def believed(lengths, widths, shades):
    """The frames that are trusted, of a confident track that was marked on the first."""
    count = len(lengths)
    boxes = np.array(
        [[(20, 20), (20 + wide, 20 + long)] for long, wide in zip(lengths, widths, strict=True)], float
    )
    looks, none = np.c_[np.cos(shades), np.sin(shades)], np.zeros(count, bool)
    seen = Sightings(
        0, 6, boxes, np.multiply(lengths, widths), looks, ~none, none, np.arange(count) == 0, none
    )
    return np.flatnonzero(~np.any(list(_reasons_to_doubt(seen, (999, 999)).values()), axis=0)).tolist()


def test_a_mask_that_keeps_to_a_strangers_coat_is_not_believed_but_one_that_walks_away_is():
    assert believed([60] * 10 + [36] * 20, [20] * 30, np.zeros(30)) == list(range(10))
    assert believed(np.linspace(60, 30, 30), [20] * 30, np.zeros(30)) == list(range(30))


def test_a_mask_that_swells_must_then_be_very_like_its_prompt():
    swelling, changed = [20] * 10 + [36] * 2 + [20] * 18, [0] * 10 + [0.3] * 20
    assert believed([60] * 30, swelling, changed) == list(range(10))
    assert believed([60] * 30, swelling, np.zeros(30)) == list(range(30))
    assert believed([60] * 30, [20] * 30, changed) == list(range(30))


def test_a_lone_sound_frame_amid_doubt_is_not_believed():
    assert believed([60] * 20, [20] * 20, [0] * 10 + [1] * 4 + [0] + [1] * 5) == list(range(10))


def test_look_alikes_are_both_covered_once_they_have_touched(cli):
    first, second = filmed(
        [((40, 30 + 4 * t), RED) for t in range(24)], [((55, 125 - 4 * t), RED) for t in range(24)]
    )
    run(cli, "--box", "20,30,21,21", "--box", "115,45,21,21", "--export", "blur", "--blur", 1)
    assert clear_on(first) == []
    assert clear_on(second)[:3] == [0, 1, 2] and max(clear_on(second)) < 12
    cli("export", "out", "--export", "blur", "--blur-except", 1)
    assert clear_on(second) == []


def test_every_imported_box_is_covered_and_a_dropped_track_goes_on(cli):
    first, second = filmed([((30, 20 + t), RED) for t in range(8)], [((70, 100), BLUE)] * 8)
    rows = [f"{t + 1},1,{11 + t},21,21,21,1,-1,-1,-1" for t in range(8)]
    rows += [f"{t + 1},2,91,61,21,21,1,-1,-1,-1" for t in range(4)] + ["7,-1,142,77,19,19,0.01,-1,-1,-1"]
    Path("boxes.txt").write_text("\n".join(rows))
    run(cli, "--prompts", "boxes.txt", "--export", "blur")
    assert clear_on(first) == clear_on(second) == []
    assert clear_on([FAR] * 8) == [0, 1, 2, 3, 4, 5, 7]


def test_one_whom_the_detector_loses_far_from_any_edge_stays_covered_there(cli):
    _, second = filmed([((30, 20), RED)] * 40, [((55, 100), BLUE)] * 6 + [((55, 100), (30, 220, 40))] * 34)
    rows = [f"{t + 1},-1,11,21,21,21,1,-1,-1,-1" for t in range(40)]
    rows += [f"{t + 1},-1,91,46,21,21,1,-1,-1,-1" for t in range(6)]
    Path("boxes.txt").write_text("\n".join(rows))
    run(cli, "--prompts", "boxes.txt", "--export", "blur")
    assert max(int(row["frame"]) for row in support.read_rows("out") if row["object"] == "2") < 20
    assert clear_on(second) == [] and clear_on([FAR] * 40) == [*range(40)]


def test_the_choice_of_whom_to_blur_lasts_and_never_passes_to_somebody_else(cli):
    first, second = filmed([((30, 20), RED)] * 3, [((70, 100), BLUE)] * 3)
    run(cli, "--box", "10,20,21,21", "--box", "90,60,21,21", "--export", "blur,mot", "--blur", 1)
    cli("export", "out", "--export", "blur")
    assert (clear_on(first), clear_on(second)) == ([], [0, 1, 2])
    before = Path("out/blur.mp4").read_bytes()
    assert "object 1 has been removed" in cli("correct", "out", "--remove", 1, status=2)
    assert {line.split(",")[1] for line in Path("out/mot.txt").read_text().splitlines()} == {"2"}
    with Results("out") as results:
        results.prompt(Prompt(FAR, id=1))
        with pytest.raises(InputError, match="object 1 has been removed"):
            results.track()
        assert results.export(["coco"])
    assert Path("out/blur.mp4").read_bytes() == before
    cli("export", "out", "--export", "blur", "--blur", "all")
    assert clear_on(second) == []


def test_a_close_up_is_blurred_as_strongly(cli):
    rows, columns = np.indices(support.SHAPE)
    radii = [6] * 12 + [45]
    masks = [np.hypot(rows - 48, columns - 80) < radius for radius in radii]
    stripes = [np.uint8(40 + 200 * ((columns - 80) * 3 // radius % 2)) for radius in radii]
    support.save_pictures(
        "clip",
        [np.where(on[..., None], one[..., None], GROUND) for on, one in zip(masks, stripes, strict=True)],
    )
    support.save_pictures("truth", masks)
    run(cli, "--prompts", "truth", "--export", "blur")
    middles = Footage("out/blur.mp4").frame(12).image[48, 57:117:15, 1].astype(int)
    assert abs(middles[::2].mean() - middles[1::2].mean()) < 40


@given(st.lists(st.tuples(st.integers(-3, 3), st.booleans()), min_size=2, max_size=60), st.integers(0, 59))
def test_a_steady_walker_is_always_within_reach(steps, marked):
    """Whichever frames are sure, and however it drifts sideways."""
    centres = np.c_[200 + 4 * np.arange(len(steps)), 200 + np.cumsum([step for step, _ in steps])]
    sure = np.array([flag or t == marked % len(steps) for t, (_, flag) in enumerate(steps)])
    boxes, nothing = np.stack([centres - 20.0, centres + 20.0], axis=1), np.zeros(len(steps), bool)
    seen = Sightings(
        0, 25, np.where(sure[:, None, None], boxes, np.nan), sure * 1600, sure, sure, *[nothing] * 3
    )
    places = Whereabouts(seen, sure, (480, 854))
    for t in np.flatnonzero(~sure):
        assert any(
            (low <= boxes[t, 0]).all() and (high >= boxes[t, 1]).all() for low, high in places.reach(t)
        )


def with_beep(name, rates=(48_000,), codec="aac", size=(160, 96), picture="libx264"):
    """One second. It flashes white on frame 15, just as the last track beeps."""
    with av.open(name, "w") as file:
        video = file.add_stream(picture, rate=25, options={"g": "6", "bf": "0", "sc_threshold": "0"})
        video.width, video.height = size
        tracks = [file.add_stream(codec, rate=rate, layout="mono") for rate in rates]
        tracks[-1].disposition = av.stream.Disposition.default
        for t in range(25):
            pixels = cv2.resize(GROUND, size) | np.uint8(255 * (t == 15))
            file.mux(video.encode(av.VideoFrame.from_ndarray(pixels, "rgb24")))
            for track, rate in zip(tracks, rates, strict=True):
                tone = (
                    np.sin(np.arange(rate // 25, dtype=np.float32))[None] * (t == 15) * (track is tracks[-1])
                )
                piece = av.AudioFrame.from_ndarray(tone, "fltp", "mono")
                piece.sample_rate, piece.pts = rate, t * rate // 25
                file.mux(track.encode(piece))
        for stream in (video, *tracks):
            file.mux(stream.encode())
    return Path(name)


def spliced(kind):
    if kind == "parts":
        Path("reels").mkdir()
        with_beep("reels/part1.mp4")
        return with_beep("reels/part2.mp4").parent
    if kind == "low mp3":
        return with_beep("clip.mkv", (11_025,), "mp3")
    if kind == "two tracks":
        return with_beep("clip.mp4", (44_100, 48_000))
    data = with_beep("clip.ts").read_bytes()
    with av.open("clip.ts") as file:
        third = [packet.pos for packet in file.demux(video=0)][3]
    Path("clip.ts").write_bytes(data + data if kind == "joined" else data[: 3 * 188] + data[third:])
    return "clip.ts"


@pytest.mark.parametrize("kind", ["parts", "low mp3", "two tracks", "joined", "begun late"])
def test_sound_stays_in_step(cli, kind):
    cli(
        "run",
        "color_emd",
        "--video",
        spliced(kind),
        "--polygon",
        "9,9 30,9 9,30",
        "--frames",
        ":2",
        "--out",
        "out",
        "--export",
        "blur",
    )
    flashes = [frame.played for frame in Footage("out/blur.mp4").frames() if frame.image.mean() > 240]
    with av.open("out/blur.mp4") as file:
        (track,) = (one for one in file.streams.audio if one.disposition & av.stream.Disposition.default)
        frames = list(file.decode(track))
    loud = np.concatenate(
        [one.time + np.flatnonzero(abs(one.to_ndarray()[0]) > 0.3) / one.rate for one in frames]
    )
    assert len(flashes) == 1 + (kind in ("parts", "joined"))
    assert loud[np.diff(loud, prepend=-1) > 0.3] == pytest.approx(flashes, abs=0.03)


def test_odd_sides_are_padded_so_that_any_player_takes_it(cli):
    support.save_pictures("clip", [GROUND[:95, :159]] * 2)
    run(cli, "--polygon", "9,9 30,9 9,30", "--export", "blur")
    with av.open("out/blur.mp4") as file:
        frame = next(file.decode(video=0))
    assert (frame.format.name, frame.width, frame.height) == ("yuv420p", 160, 96)
