"""Pictures come out in the colours that a player or a compositor shows."""

from pathlib import Path

import av
import cv2
import numpy as np
import pytest
import support

from tsemd.footage.source import Footage


def first_colour(source):
    return Footage(source).frame(0).image[0, 0].tolist()


@pytest.mark.parametrize(("height", "red"), [(720, (63, 102, 240)), (480, (81, 90, 240))])
def test_video_with_no_tags_is_read_by_its_size(height, red):
    """These are pure red in BT.709, and in BT.601."""
    planes = np.repeat(np.uint8(red), np.multiply((4, 1, 1), height * 16)).reshape(-1, 64)
    with av.open("clip.mkv", "w") as file:
        stream = file.add_stream("ffv1", rate=25)
        stream.width, stream.height = 64, height
        file.mux([*stream.encode(av.VideoFrame.from_ndarray(planes, "yuv420p")), *stream.encode()])
    assert first_colour("clip.mkv") == pytest.approx([255, 0, 0], abs=3)


def test_a_16_bit_plate_is_not_stretched():
    plate = support.texture(0, (90, 70, 60), contrast=20)
    cv2.imwrite("plate.png", plate[..., ::-1].astype(np.uint16) * 257)
    assert np.array_equal(Footage("plate.png").frame(0).image, plate)


def test_a_linear_plate_is_shown_as_srgb():
    coder = av.CodecContext.create("exr", "w")
    coder.width, coder.height, coder.pix_fmt = 16, 16, "gbrpf32le"
    frame = av.VideoFrame.from_ndarray(np.full((16, 16, 3), (0.18, 0.5, 4), np.float32), "gbrpf32le")
    Path("plate.exr").write_bytes(bytes(coder.encode(frame)[0]))
    assert first_colour("plate.exr") == [118, 188, 255]


def test_a_wmv_whose_sound_outlasts_its_picture_is_not_damaged():
    with av.open("clip.wmv", "w") as file:
        video, sound = file.add_stream("wmv2", rate=25), file.add_stream("wmav2", rate=44_100, layout="mono")
        video.width, video.height, sound.bit_rate = 160, 96, 64_000
        for pixels in support.scene(10)[0]:
            file.mux(video.encode(av.VideoFrame.from_ndarray(pixels, "rgb24")))
        tone = av.AudioFrame.from_ndarray(np.sin(np.arange(88_200, dtype=np.float32))[None], "fltp", "mono")
        tone.sample_rate, tone.pts = 44_100, 0
        file.mux([*video.encode(), *sound.encode(tone), *sound.encode()])
    footage = Footage("clip.wmv")
    assert (footage.reader.count(), footage.reader.problems) == (10, [])
