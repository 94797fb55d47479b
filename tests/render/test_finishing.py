"""Blurred videos, soft mattes, and what an editor needs of a ProRes file."""

from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
import roifile
import support
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from tsemd.footage.film import Film
from tsemd.footage.source import Footage
from tsemd.render.matting import Plate, finished, steadied

RATE = Fraction(30000, 1001)
FRAMES, LABELS = support.two_objects(12)
LUMA = np.array([0.3, 0.59, 0.11])
TONE = np.int16(8000 * np.sin(np.arange(19200) / 10))[None]


def film(name, sound="aac", fields=None):
    with av.open(name, "w") as file:
        flags = {"flags": "+ildct+ilme"} if fields else {}
        video = file.add_stream("libx264", rate=RATE, options={"crf": "4"} | flags)
        video.width, video.height = 160, 96
        video.metadata["timecode"] = "01:00:59;28"
        audio = file.add_stream(sound, rate=48000, layout="mono")
        graph = av.filter.Graph()
        source = graph.add_buffer(width=160, height=96, format=av.VideoFormat("rgb24"), time_base=1 / RATE)
        graph.link_nodes(source, graph.add("setfield", fields or "prog"), graph.add("buffersink")).configure()
        for pixels in FRAMES:
            graph.push(av.VideoFrame.from_ndarray(pixels, format="rgb24"))
            file.mux(video.encode(graph.pull()))
        samples = av.AudioFrame.from_ndarray(TONE, format="s16", layout="mono")
        samples.rate, samples.pts = 48000, 0
        file.mux([*audio.encode(samples), *video.encode(), *audio.encode()])
    return name


def marked(cli, video, start=0, lost=()):
    """Every frame is given its true mask, but that object 1 is said to be hidden on some."""
    support.save_pictures(
        "truth",
        [
            np.where((t in lost) & (labels == 1), 0, labels).astype(np.uint8)
            for t, labels in enumerate(LABELS)
        ],
    )
    cli(
        "run",
        "color_emd",
        "--video",
        video,
        "--frames",
        f"{start}:",
        "--prompts",
        "truth",
        "--out",
        "out",
        "--no-overlay",
    )


def detail_left(mask_of):
    """On each frame, the share of the source's fine detail that is still there, inside a mask."""
    fine = [
        [one @ LUMA - cv2.GaussianBlur(one @ LUMA, (0, 0), 2) for one in pair]
        for pair in zip(FRAMES, (frame.image for frame in Footage("out/blur.mp4").frames()), strict=True)
    ]
    return np.array(
        [
            (old * new)[mask_of(t)].sum() / np.square(old)[mask_of(t)].sum()
            for t, (old, new) in enumerate(fine)
        ]
    )


@pytest.mark.parametrize("sound", ["aac", "pcm_s16le"])
def test_blur_covers_through_a_loss_and_keeps_sound_size_and_rate(cli, caplog, sound):
    marked(cli, film("clip.mov", sound), start=2, lost=(6, 7, 8))
    cli("export", "out", "--export", "blur", "--blur", 1)
    assert detail_left(lambda t: LABELS[t] == 1).max() < 0.1
    other = detail_left(lambda t: LABELS[t] == 2)
    assert other[:2].max() < 0.1 and other[2:6].min() > 0.7
    assert Path("out/blur-check.csv").read_text().splitlines()[1:] == [
        "0,1,,not tracked; all is blurred",
        "6,8,1,no mask",
    ]
    assert "6 to 8 (object 1, no mask)" in caplog.text
    with av.open("out/blur.mp4") as file:
        stream = file.streams.video[0]
        assert (stream.width, stream.height, stream.average_rate) == (160, 96, RATE)
        heard = np.hstack([frame.to_ndarray()[0] for frame in file.decode(audio=0)])
    assert np.corrcoef(heard[:19200], TONE[0])[0, 1] > 0.98


def test_all_but_an_object_is_blurred_and_the_choice_outlasts_an_edit(cli):
    marked(cli, film("clip.mov"))
    assert "no object 7" in cli("export", "out", "--export", "blur", "--blur", 7, status=2)
    assert "goes with the export blur" in cli("export", "out", "--export", "mot", "--blur", 1, status=2)
    cli("export", "out", "--export", "blur", "--blur-except", 2)
    cli("correct", "out", "--end", "2@9")
    assert detail_left(lambda t: LABELS[t] != 2).max() < 0.1
    clear = detail_left(lambda t: cv2.erode(np.uint8(LABELS[t] == 2), None, iterations=4) > 0)
    assert clear[:9].min() > 0.7 and clear[9:].max() < 0.1


@pytest.mark.parametrize("fields", [None, "tff", "bff"])
def test_prores_has_the_sources_rate_fields_and_timecode(cli, fields):
    marked(cli, film("clip.mov", fields=fields), start=3)
    cli("export", "out", "--export", "alpha")
    assert Footage("out/alpha/1.mov").film() == Film(1, RATE, fields or "prog", 1, 1, "01:01:00;03")
    with av.open("out/alpha/1.mov") as file:
        packets = [packet for packet in file.demux(video=0) if packet.size]
    assert set(np.diff([packet.pts * packet.time_base for packet in packets])) == {1 / RATE}
    assert tuple(bytes(packets[0])[22:25]) == (1, 1, 1)


@given(st.integers(0, 200_000), st.sampled_from([(RATE, ";"), (2 * RATE, ";"), (Fraction(25), ":")]))
def test_a_timecode_equals_counting_the_labels(index, kind):
    rate, mark = kind
    nominal, dropped, left = round(rate), round(rate) // 15 * (mark == ";"), index
    for minute in range(10**4):
        skipped = dropped * (minute % 10 > 0)
        if left < 60 * nominal - skipped:
            break
        left -= 60 * nominal - skipped
    second, frame = divmod(left + skipped, nominal)
    start = Film(rate=rate, timecode=f"00:00:00{mark}00")
    assert (
        start.from_frame(index).timecode
        == f"{minute // 60:02d}:{minute % 60:02d}:{second:02d}{mark}{frame:02d}"
    )
    assert start.from_frame(index).from_frame(77) == start.from_frame(index + 77)


def test_a_matte_on_a_plain_background_is_steady_with_no_specks_or_fringe():
    random, plates, truths = np.random.default_rng(0), [], []
    for t in range(10):
        truths.append(np.clip(20.5 - (distance := support.distance_from((48, 50 + 2 * t))), 0, 1))
        image = np.uint8(truths[t][..., None] * (40, 30, 120) + (1 - truths[t][..., None]) * 230)
        plates.append(Plate(image, (distance < 20.5 + random.uniform(-1, 1)) | support.disc((80, 50), 1.5)))
    for plate, truth in zip(steadied(plates), truths, strict=True):
        *colour, alpha = np.moveaxis(finished(plate, 0, 0), 2, 0)
        assert np.abs(alpha / 255 - truth).sum() < 0.015 * truth.sum() and not alpha[75:].any()
        assert (colour[0] * (alpha / 255)).max() < 60, "over black, the edge is no paler than the object"


def test_choke_and_feather(cli):
    marked(cli, film("clip.mov"))
    mattes = []
    for options in ((), ("--choke", 2), ("--choke", -1.5), ("--choke", 0, "--feather", 4), ()):
        cli("export", "out", "--export", "soft", *options)
        mattes.append(np.asarray(Image.open("out/soft/1/00005.png")) / 255)
    radii = np.sqrt(np.sum(mattes, axis=(1, 2)) / np.pi)
    assert radii == pytest.approx(16 + np.array([0, -2, 1.5, 0, 0]), abs=0.4)
    assert np.array_equal(mattes[4], mattes[3]), "options last"
    assert np.count_nonzero(np.abs(mattes[3] - 0.5) < 0.4) > 2 * np.count_nonzero(
        np.abs(mattes[0] - 0.5) < 0.4
    )


def test_a_frame_one_pixel_wide_a_name_with_an_emoji_and_a_killed_exports_draft(cli):
    column = np.uint8(np.arange(40) // 10 == 1)[:, None]
    support.save_pictures("clip", [column * np.uint8(200)] * 2)
    support.save_mask("first.png", column > 0)
    cli(
        "run",
        "color_emd",
        "--video",
        "clip",
        "--mask",
        "first.png",
        "--name",
        "fish \U0001f41f",
        "--out",
        "out",
        "--export",
        "tiff,imagej,mattes",
    )
    assert np.array_equal(tifffile.imread("out/labels.tif").squeeze(), support.read_masks("out").squeeze())
    assert roifile.roiread("out/RoiSet.zip")[0].name == "fish \U0001f41f 1"
    for name in (".labels.tif.12-34.part", "mattes/1/.00001.png.12-34.part", ".mine.part"):
        Path("out", name).touch()
    cli("correct", "out")
    assert [path.name for path in Path("out").rglob("*.part")] == [".mine.part"]


def test_dv_has_its_frames_rate_and_not_its_clocks():
    with av.open("clip.dv", "w") as file:
        stream = file.add_stream("dvvideo", rate=RATE)
        stream.width, stream.height, stream.pix_fmt = 720, 480, "yuv411p"
        for _ in range(3):
            file.mux(stream.encode(av.VideoFrame.from_ndarray(np.zeros((480, 720, 3), np.uint8), "rgb24")))
    assert Footage("clip.dv").film().rate == RATE
