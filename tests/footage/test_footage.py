import re
import socket
import struct
import wave
import zlib
from pathlib import Path

import av
import numpy as np
import pytest
import support
import tifffile
from PIL import Image

from tsemd import InputError
from tsemd.footage import reader
from tsemd.footage.pictures import read_picture
from tsemd.footage.source import Footage
from tsemd.stages import FrameSource

FRAMES = support.scene(6)[0]


def images(source, **options):
    return np.array([frame.image for frame in FrameSource(**options)(source)])


def error(found, expected):
    assert np.shape(found) == np.shape(expected)
    return np.abs(np.subtract(found, expected, dtype=float)).mean()


@pytest.mark.parametrize(
    ("name", "codec", "layout"),
    [
        ("a.mp4", "libx264", "yuv420p"),
        ("a.MOV", "libx264", "yuv420p"),
        ("ten bits.mkv", "libx264", "yuv420p10le"),
        ("a.avi", "mpeg4", "yuv420p"),
        ("видео %d.webm", "libvpx-vp9", "yuv420p"),
    ],
)
def test_containers(name, codec, layout):
    support.save_video(name, FRAMES, codec, layout)
    assert error(images(name), FRAMES) < 8
    assert [frame.time for frame in FrameSource()(name)] == pytest.approx(np.arange(6) / 25)


def test_gif_frames_have_their_own_times():
    first, *rest = map(Image.fromarray, FRAMES[:3])
    first.save("a.gif", save_all=True, append_images=rest, duration=[50, 200, 50])
    assert error(images("a.gif"), FRAMES[:3]) < 5
    assert [frame.time for frame in FrameSource()("a.gif")] == pytest.approx([0, 0.05, 0.25])


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("turns", range(4))
def test_phone_rotation_is_applied_to_the_pixels(turns, mirrored):
    support.save_video(
        "a.mp4", FRAMES, prepare=lambda stream: stream.set_display_rotation(90 * turns, hflip=mirrored)
    )
    assert error(images("a.mp4"), np.rot90(FRAMES, turns, (1, 2))[:, :, :: -1 if mirrored else 1]) < 8


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif"])
@pytest.mark.parametrize(("orientation", "turns"), [(3, 2), (6, -1), (8, 1)])
def test_exif_orientation_is_applied_to_the_pixels(orientation, turns, suffix):
    exif, fine = Image.Exif(), {"quality": 98, "subsampling": 0} if suffix == "jpg" else {}
    exif[0x0112] = orientation
    Image.fromarray(FRAMES[0]).save(f"0.{suffix}", exif=exif, **fine)
    Image.fromarray(np.rot90(FRAMES[1], turns)).save(f"1.{suffix}", **fine)
    assert error(images("."), np.rot90(FRAMES[:2], turns, (1, 2))) < 2


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
def test_variable_frame_rate(name):
    stamps = [0, 10, 50, 400, 433, 1000]
    support.save_video(name, FRAMES, stamps=stamps)
    footage = Footage(name)
    assert [frame.time for frame in footage.frames()] == pytest.approx(np.divide(stamps, 1000))
    assert not footage.reader.problems


@pytest.mark.parametrize(
    ("name", "codec"), [("a.mp4", "libx264"), ("a.ts", "libx264"), ("a.avi", "mpeg4"), ("a.h264", "libx264")]
)
def test_ranges_and_reversal_land_on_exact_frames(name, codec, monkeypatch):
    monkeypatch.setattr(reader, "_REVERSE_FRAMES", 7)
    support.save_video(name, support.scene(40)[0], codec, options={"g": "12", "bf": "2"})
    whole = images(name)
    assert len(whole) == 40
    assert np.array_equal(images(name, start=17, stop=29), whole[17:29])
    assert np.array_equal([frame.image for frame in Footage(name).backward(35, 3)], whole[35:2:-1])


@pytest.mark.parametrize(("name", "codec"), [("a.mp4", "libx264"), ("a.mkv", "libx264"), ("a.avi", "mpeg4")])
def test_a_truncated_video_keeps_its_good_frames_and_says_where(name, codec, caplog):
    muxer = {"movflags": "faststart"} if name == "a.mp4" else None
    support.save_video(name, support.scene(30)[0], codec, options={"g": "1", "qmax": "4"}, muxer=muxer)
    whole, data = images(name), Path(name).read_bytes()
    assert not caplog.text
    Path(name).write_bytes(data[: len(data) * 2 // 3])
    kept = images(name)
    assert 12 <= len(kept) < 25
    assert np.array_equal(kept, whole[: len(kept)])
    assert f"{name}: the video breaks after frame {len(kept) - 1}" in caplog.text


def test_names_sort_as_numbers_in_any_case():
    Path("кадры [1]").mkdir()
    names = ["frame 1.PNG", "Frame 2.png", "FRAME 10.bmp", "frame 11.tiff"]
    for name, frame in zip(names, FRAMES, strict=False):
        Image.fromarray(frame).save(Path("кадры [1]", name))
    Path("кадры [1]/._frame 1.png").write_text("a resource fork")
    Path("кадры [1]/Thumbs.db").write_text("")
    assert np.array_equal(images("кадры [1]"), FRAMES[:4])
    assert [frame.name for frame in FrameSource()("кадры [1]/*1*")] == ["frame 1", "FRAME 10", "frame 11"]


DEEP = np.array([np.tile(np.arange(1000, 1100, dtype=np.uint16), (20, 1)) + 100 * t for t in range(3)])


def deep_source(kind):
    if kind == "tiff":
        tifffile.imwrite("a.tif", DEEP, photometric="minisblack")
    elif kind == "lzw":
        first, *rest = map(Image.fromarray, DEEP)
        first.save("a.tif", save_all=True, append_images=rest, compression="tiff_lzw")
    elif kind == "folder":
        support.save_pictures("a", DEEP)
    elif kind == "video":
        support.save_video("a.mkv", DEEP, "ffv1", "gray16le")
    elif kind == "colour":
        for index, frame in enumerate(DEEP):
            support.cv2.imwrite(f"a{index}.png", np.dstack([frame] * 3))
    return {"array": DEEP, "iterator": iter(DEEP)}.get(
        kind, "a*.png" if kind == "colour" else next(Path().glob("a*"), None)
    )


@pytest.mark.parametrize("kind", ["tiff", "lzw", "folder", "video", "colour", "array", "iterator"])
def test_sixteen_bits_get_one_scale_for_the_whole_clip(kind):
    np.testing.assert_allclose(images(deep_source(kind))[..., 0], (DEEP - 1000) / 299 * 255, atol=0.51)


def test_a_hot_pixel_does_not_flatten_the_picture():
    frames = DEEP.copy()
    frames[1, 5, 5] = 65535
    found = images(frames)
    assert found[1, 5, 5, 0] == 255 > found[2].max() > found[0].min() + 150


def test_alpha_hides_what_is_under_it():
    rgba = np.dstack([FRAMES[0], support.disc((48, 80), 30) * np.uint8(255)])
    assert np.array_equal(images([rgba])[0], np.where(rgba[..., 3:], FRAMES[0], 128))
    assert np.array_equal(
        images([np.dstack([FRAMES[0], np.full(support.SHAPE, 255, np.uint8)])])[0], FRAMES[0]
    )


@pytest.mark.parametrize("mode", ["RGB", "L", "CMYK"])
@pytest.mark.parametrize("options", [{}, {"subsampling": 0}, {"progressive": True}, {"keep_rgb": True}])
def test_a_jpeg_has_pillows_pixels_and_a_cut_one_is_refused(mode, options):
    Image.fromarray(FRAMES[0][:95, :157]).convert(mode).save("a.jpg", **options)
    with Image.open("a.jpg") as picture:
        assert np.array_equal(read_picture(Path("a.jpg")), picture.convert("L" if mode == "L" else "RGB"))
    Path("cut.jpg").write_bytes(Path("a.jpg").read_bytes()[:-300])
    with pytest.raises(InputError, match=r"cut\.jpg"):
        read_picture(Path("cut.jpg"))


def test_unusable_footage_names_its_cause():
    Path("empty").mkdir()
    Path("notes.txt").write_text("words\n" * 500)
    Path("junk.mp4").write_bytes(b"junk" * 99)
    support.save_pictures("mixed", [FRAMES[0], FRAMES[1][:50]])
    support.save_pictures("twins", FRAMES[:1])
    Image.fromarray(FRAMES[0]).save("twins/00000.jpg")
    tifffile.imwrite("hyper.tif", np.zeros((3, 2, 8, 8), np.uint8), imagej=True, metadata={"axes": "TCYX"})
    with wave.open("sound.wav", "w") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(1600))
    for source, message in {
        "empty": "empty: the folder is empty",
        "absent.mp4": "absent.mp4: no such file",
        "notes.txt": "notes.txt: the file has no video",
        "sound.wav": "sound.wav: the file has no video",
        "junk.mp4": "junk.mp4: cannot be opened",
        "mixed": "00001.png is 160x50, but 00000.png is 160x96",
        "twins": "would share one mask's name",
        "hyper.tif": "hyper.tif has several channels; choose with --channel",
    }.items():
        with pytest.raises(InputError, match=message):
            images(source)


@pytest.mark.parametrize("side", [9000, 60_000])
def test_a_huge_picture_is_refused_from_its_header(side):
    Image.new("L", (1, 1)).save("a.png")
    data = Path("a.png").read_bytes()
    header = b"IHDR" + struct.pack(">II", side, side) + data[24:29]
    Path("a.png").write_bytes(data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:])
    with pytest.raises(InputError, match="over the limit"):
        images("a.png")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{}\n#EXT-X-ENDLIST\n"),
        ("a.mp4", "ffconcat version 1.0\nfile '{}'\n"),
    ],
)
def test_a_playlist_opens_no_connection(name, text):
    with socket.create_server(("127.0.0.1", 0)) as server:
        Path(name).write_text(text.format(f"http://127.0.0.1:{server.getsockname()[1]}/a.ts"))
        with pytest.raises(InputError, match=name):
            images(name)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("kind", ["webp", "avif", "png", "gif"])
def test_every_frame_of_an_animation_whatever_its_name(kind):
    first, *rest = map(Image.fromarray, FRAMES)
    first.save("clip.jpg", kind, save_all=True, append_images=rest, duration=50, quality=95)
    assert error(images("clip.jpg"), FRAMES) < 8
    assert [frame.time for frame in FrameSource()("clip.jpg")] == pytest.approx(np.arange(6) / 20)


@pytest.mark.parametrize(
    "names",
    [
        ["0.0", "0.25", "0.5", "1.125", "10.0"],
        ["cam1.8", "cam1.9", "cam1.10", "cam1.11"],
        ["t_-1.5", "t_-0.5", "t_0.0", "t_0.5"],
        ["shot-8", "shot-9", "shot-10"],
        ["frame", "frame (2)", "frame (3)", "frame (10)"],
    ],
)
def test_names_go_in_the_order_that_is_meant(names):
    for name in names:
        Image.fromarray(FRAMES[0]).save(f"{name}.png")
    assert [frame.name for frame in FrameSource()(".")] == names


def test_strays_and_gaps_among_frames_are_reported(caplog):
    support.save_pictures("a", FRAMES)
    Path("a/00003.png").rename("a/preview.png")
    assert np.array_equal(images("a"), FRAMES[:3] + FRAMES[4:])
    assert "skipped preview.png" in caplog.text
    assert "missing between 00002.png and 00004.png" in caplog.text


@pytest.mark.parametrize(
    "options",
    [
        {"compression": "lzw"},
        {"compression": "zstd", "bigtiff": True},
        {"compression": "zlib", "predictor": True},
    ],
)
@pytest.mark.parametrize("kind", [np.uint16, np.float32])
def test_every_tiff_keeps_its_depth_and_loses_its_extras(options, kind):
    pixels = np.stack([DEEP] * 3 + [DEEP % 2], axis=3).astype(kind)
    with tifffile.TiffWriter("stack.btf", bigtiff=options.get("bigtiff")) as file:
        rest = {key: value for key, value in options.items() if key != "bigtiff"}
        file.write(pixels, photometric="rgb", extrasamples=["unspecified"], metadata=None, **rest)
        file.write(pixels[0, ::2, ::2, :3], photometric="rgb", subfiletype=1, metadata=None)
    np.testing.assert_allclose(images("stack.btf")[..., 1], (DEEP - 1000) / 299 * 255, atol=0.51)


def test_stacks_that_are_not_one_clip():
    tifffile.imwrite("channels.tif", DEEP, imagej=True, metadata={"axes": "CYX"})
    tifffile.imwrite(
        "bands.tif", np.zeros((8, 8, 9), np.uint8), photometric="minisblack", planarconfig="contig"
    )
    with tifffile.TiffWriter("wells.ome.tif") as file:
        for _ in range(2):
            file.write(DEEP, photometric="minisblack", metadata={"axes": "TYX"})
    for name, message in (
        ("channels", "choose with --channel"),
        ("bands", "bands.tif has several channels"),
        ("wells.ome", "2 series"),
    ):
        with pytest.raises(InputError, match=message):
            images(f"{name}.tif")


@pytest.mark.parametrize(
    ("name", "codec", "layout"), [("a.h264", "libx264", "yuv420p"), ("a.mjpeg", "mjpeg", "yuvj420p")]
)
def test_a_bare_stream_takes_the_given_rate(name, codec, layout):
    support.save_video(name, FRAMES, codec, layout)
    assert [frame.time for frame in FrameSource(fps=40)(name)] == pytest.approx(np.arange(6) / 40)


def test_b_frames_in_avi_have_even_times():
    support.save_video("a.avi", FRAMES * 2, options={"x264-params": "bframes=2:b-adapt=0:scenecut=0"})
    assert [frame.time for frame in FrameSource()("a.avi")] == pytest.approx(np.arange(12) / 25)


def test_joined_streams_lose_nothing_even_if_the_size_changes(caplog):
    support.save_video("a.ts", FRAMES[:3])
    support.save_video("b.ts", [frame[::2, ::2].copy() for frame in FRAMES[3:]])
    Path("c.ts").write_bytes(Path("a.ts").read_bytes() + Path("b.ts").read_bytes())
    assert error(images("c.ts"), FRAMES) < 12
    assert "the size changes to 80x48 at frame 3" in caplog.text


@pytest.mark.parametrize(
    ("name", "codec"),
    [("a.mkv", "libx264"), ("a.webm", "libvpx-vp9"), ("a.mp4", "libx264"), ("a.gif", "gif")],
)
def test_damage_in_the_middle_is_reported_with_its_place(name, codec, caplog):
    support.save_video(
        name, support.scene(40)[0], codec, "rgb8" if codec == "gif" else "yuv420p", options={"g": "8"}
    )
    with av.open(name) as file:
        start = sorted(packet.pos for packet in file.demux(video=0) if packet.size)[17] - 30
    data = bytearray(Path(name).read_bytes())
    data[start : start + 150] = bytes(150)
    Path(name).write_bytes(data)
    assert len(images(name)) >= 15
    assert re.search(r"(damaged near|breaks after) frame 1[4-9]", caplog.text)


def test_high_dynamic_range_white_is_shown_as_white():
    def tag(stream):
        stream.codec_context.color_trc, stream.codec_context.color_primaries = 18, 9

    support.save_video("a.mp4", [np.full((32, 32, 3), 191, np.uint8)], prepare=tag)  # 75% is HLG's white.
    assert 235 < images("a.mp4").mean() < 252


@pytest.mark.parametrize(("name", "codec"), [("clip.mts", "libx264"), ("clip.mpg", "mpeg2video")])
def test_a_jump_in_an_mpeg_stream_does_not_decode_from_the_start(monkeypatch, name, codec):
    support.save_video(
        name, support.scene(150, lambda t: (48, 5 + t))[0], codec, options={"g": "15", "bf": "2"}
    )
    footage = Footage(name)
    frames = [frame.image for frame in footage.frames()]
    monkeypatch.setattr(footage.reader, "_from_the_start", lambda: pytest.fail("it started again"))
    for index in (140, 77, 78, 91, 149, 105):
        assert np.array_equal(footage.frame(index).image, frames[index])
