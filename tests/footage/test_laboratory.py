"""The times, scales and layouts of laboratories' and phones' files."""

import struct
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
import tifffile

from tsemd import InputError
from tsemd.footage.source import Footage
from tsemd.prompts.masks import read_mask

STACK = np.uint8([np.full((16, 24), 20 * t + 10) for t in range(6)])


def read(source, **options):
    """Each frame's place in STACK, and its time."""
    frames = list((footage := Footage(source, **options)).frames())
    assert not [one for one in footage.reader.problems if "one recording" not in one]
    return [round((frame.image.mean() - 10) / 20) for frame in frames], [frame.time for frame in frames]


def video(name, frames=STACK, rate=25, codec="ffv1", layout="gray", stamps=range(6), tags=None):
    with av.open(name, "w", options={"movflags": "use_metadata_tags"} if tags else {}) as file:
        file.metadata.update(tags or {})
        stream = file.add_stream(codec, rate=rate)
        coder = stream.codec_context
        coder.width, coder.height, coder.pix_fmt = 24, 16, layout
        for stamp, pixels in zip(stamps, frames, strict=False):
            frame = av.VideoFrame.from_ndarray(pixels, format="gray")
            frame.pts = stamp
            file.mux(stream.encode(frame))
        file.mux(stream.encode())
    return name


def every(seconds):
    return list(range(6)), pytest.approx(np.arange(6) * seconds, abs=1e-6)


@pytest.mark.parametrize("rate", [240, Fraction(30000, 1001), 600])
def test_rounded_stamps_are_made_even_and_a_given_rate_overrides_them(rate):
    assert read(video("clip.mkv", rate=rate)) == every(float(1 / rate))
    assert read("clip.mkv", fps=10) == every(0.1)


def test_slow_motion_has_its_true_times_and_is_still_played_slowly():
    video(
        "clip.mp4", rate=30, codec="libx264", layout="yuv420p", tags={"com.android.capture.fps": "240.000000"}
    )
    assert read("clip.mp4") == every(1 / 240)
    assert Footage("clip.mp4").frame(3).played == pytest.approx(0.1)


def test_frames_that_a_capture_dropped_are_no_damage():
    footage = Footage(video("clip.avi", stamps=[0, 1, 2, 40, 41, 42]))
    assert [frame.time for frame in footage.frames()][3] == 1.6 and not footage.reader.problems


@pytest.mark.parametrize(
    "options",
    [
        {
            "imagej": True,
            "resolution": (1, 2),
            "metadata": {"finterval": 0.05, "tunit": "min", "unit": "micron"},
        },
        {
            "imagej": True,
            "truncate": True,
            "byteorder": ">",
            "resolution": (1, 2),
            "metadata": {"finterval": 3, "unit": "um"},
        },
        {
            "ome": True,
            "metadata": {
                "TimeIncrement": 3000,
                "TimeIncrementUnit": "ms",
                "PhysicalSizeX": 1,
                "PhysicalSizeY": 0.5,
            },
        },
        {
            "ome": True,
            "metadata": {
                "Plane": {"DeltaT": list(range(7, 25, 3))},
                "PhysicalSizeX": 1,
                "PhysicalSizeY": 0.5,
            },
        },
    ],
)
def test_a_stacks_own_interval_and_scale(options):
    tifffile.imwrite("stack.tif", STACK, **options | {"metadata": options["metadata"] | {"axes": "TYX"}})
    assert read("stack.tif") == every(3) and read("stack.tif", fps=2) == every(0.5)
    assert ((reader := Footage("stack.tif").reader).scale, reader.aspect) == ((0.5, "um"), 2)


@pytest.mark.parametrize("bigtiff", [False, True])
def test_scanimages_channels_are_not_frames(bigtiff):
    with tifffile.TiffWriter("scan.tif", bigtiff=bigtiff) as file:
        for t in range(12):
            description = f"frameNumbers = {t // 2 + 1}\nframeTimestamps_sec = {t // 2 / 30:.9f}\n"
            software = "SI.VERSION_MAJOR = 2020\nSI.hChannels.channelSave = [1;3]\n"
            file.write(STACK[t // 2] * (t % 2), description=description, software=software, metadata=None)
    with pytest.raises(InputError, match="--channel"):
        Footage("scan.tif")
    assert read("scan.tif", channel=1) == every(1 / 30)


@pytest.mark.parametrize("channels", [1, 3])
def test_an_lsm_file_with_its_thumbnails(channels):
    info = np.zeros(1, tifffile.TIFF.CZ_LSMINFO)
    sizes = {
        "DimensionX": 24,
        "DimensionY": 16,
        "DimensionZ": 1,
        "DimensionChannels": channels,
        "DimensionTime": 6,
    }
    for key, value in {
        "MagicNumber": 67127628,
        "StructureSize": info.nbytes,
        "ScanType": 3,
        "TimeIntervall": 2,
        **sizes,
    }.items():
        info[key] = value
    layout = {"photometric": "rgb", "planarconfig": "separate"} if channels > 1 else {}
    with tifffile.TiffWriter("cells.lsm") as file:
        for t, frame in enumerate(STACK):
            tags = [(34412, "B", info.nbytes, info.tobytes(), True)] * (t == 0)
            file.write(
                np.squeeze([frame, 0 * frame, 0 * frame][:channels]),
                compression="lzw",
                metadata=None,
                extratags=tags,
                **layout,
            )
            file.write(np.zeros((4, 6, 3), np.uint8), compression="lzw", metadata=None, subfiletype=1)
    assert read("cells.lsm", channel=0) == every(2)
    assert Footage("cells.lsm", channel=0).reader._reader.has_channels == (channels > 1)


def test_an_ome_set_is_read_whole_from_any_way_in():
    places = "".join(
        f'<TiffData FirstT="{3 * n}" IFD="0" PlaneCount="3">'
        f'<UUID FileName="set_{n}.ome.tif">urn:uuid:{n}</UUID></TiffData>'
        for n in range(2)
    )
    pixels = 'DimensionOrder="XYCZT" Type="uint8" SizeX="24" SizeY="16"'
    pixels += ' SizeC="1" SizeZ="1" SizeT="6" TimeIncrement="2"'
    Path("set").mkdir()
    for n in range(2):
        head = f'<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="urn:uuid:{n}">'
        text = (
            f'<?xml version="1.0"?>{head}<Image ID="Image:0"><Pixels {pixels}>{places}</Pixels></Image></OME>'
        )
        tifffile.imwrite(
            f"set/set_{n}.ome.tif",
            STACK[3 * n : 3 * n + 3],
            description=text,
            metadata=None,
            photometric="minisblack",
        )
    assert read("set") == read("set/set_0.ome.tif") == every(2)
    Path("set/set_1.ome.tif").unlink()
    assert "3 of the 6 pages" in Footage("set").reader.problems[0]


@pytest.mark.parametrize("suffix", ["tif", "mkv"])
def test_a_recording_in_parts(suffix):
    Path("parts").mkdir()
    for number, part in zip((9, 10, 11), np.split(STACK, [2, 4]), strict=True):
        name = f"parts/rec_{number}.{suffix}"
        video(name, part) if suffix == "mkv" else tifffile.imwrite(name, part, photometric="minisblack")
    assert read("parts") == read(f"parts/rec_*.{suffix}") == every(0.04)
    assert [(one.index, one.image[0, 0, 0]) for one in Footage("parts").backward(4, 3)] == [(4, 90), (3, 70)]
    Path(f"parts/rec_10.{suffix}").unlink()
    assert "a part may be missing" in Footage("parts").reader.problems[-1]
    for number, channel in ((9, 1), (11, 2)):
        Path(f"parts/rec_{number}.{suffix}").rename(f"parts/rec_ch{channel}.{suffix}")
    with pytest.raises(InputError, match="different channels"):
        Footage("parts")


def norpix(format, version):
    data = bytearray(8192 if version == 5 else 1024)
    struct.pack_into("<I24xi", data, 0, 0xFEED, version)
    struct.pack_into("<9Id", data, 548, 24, 16, 8, 8, 384, format, 6, 0, 512, 30)
    for t, frame in enumerate(STACK):
        stamp, packed = struct.pack("<IHH", 10**9, 10 * t, 0), cv2.imencode(".jpg", frame)[1].tobytes()
        data += (
            (frame.tobytes() + stamp).ljust(512)
            if format == 100
            else struct.pack("<I", len(packed) + 4) + packed + stamp
        )
    return data


def fly_movie(head):
    frames = (struct.pack("<d", 10**9 + t / 100) + frame.tobytes() for t, frame in enumerate(STACK))
    return head + struct.pack("<IIQQ", 16, 24, 392, 6) + b"".join(frames)


@pytest.mark.parametrize(
    "data",
    [
        norpix(100, 3),
        norpix(100, 5),
        norpix(102, 3),
        fly_movie(b"\1\0\0\0"),
        fly_movie(struct.pack("<II5sI", 3, 5, b"MONO8", 8)),
    ],
    ids=range(5),
)
def test_a_cameras_own_file_has_its_own_stamps(data):
    Path("clip.fmf").write_bytes(data)
    assert read("clip.fmf") == every(0.01)
    Path("clip.fmf").write_bytes(data[:-200])
    assert "5 of its 6 frames" in Footage("clip.fmf").reader.problems[0]


@pytest.mark.parametrize(
    ("data", "name"), [(norpix(123, 5), "Norpix"), (b"ZISRAWFILE\0", "CZI")], ids=range(2)
)
def test_a_kind_that_is_not_read_is_refused_by_its_name(data, name):
    Path("clip").write_bytes(data)
    with pytest.raises(InputError, match=f"{name}.*convert"):
        Footage("clip")


@pytest.mark.parametrize("inside", [np.s_[:4, :4], np.s_[5:9, 5:9], np.s_[:, 1:]])
def test_an_imagej_mask_is_255_wherever_it_lies(inside):
    mask = np.zeros((16, 24), np.uint8)
    mask[inside] = 255
    tifffile.imwrite(
        "mask.tif", mask, imagej=True, colormap=np.tile(np.uint16(range(255, -1, -1)) << 8, (3, 1))
    )
    assert np.array_equal(read_mask(Path("mask.tif")).labels > 0, mask > 0)
