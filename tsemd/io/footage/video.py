"""Footage as a video file or URL, through PyAV. Frames are counted by decoding them."""

import struct
import zlib
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import av
import numpy as np

from tsemd.core import limits
from tsemd.core.errors import InputError
from tsemd.io.footage.reader import Raw, Reader

_NETWORK = "http,https,tcp,tls,crypto,rtsp,rtsps,rtp,udp,rtmp,rtmps,srt"
_TEXT_AS_VIDEO = {"tty", "bin", "xbin", "adf", "idf"}
_REVERSE_BYTES = 128 << 20
_REVERSE_FRAMES = 64
_NO_STAMP = -(2**62)


class Video(Reader):
    def __init__(self, source: Path | str) -> None:
        """A string is a URL that the user gave. Nothing in a local file may open a connection."""
        super().__init__(str(source))
        local = isinstance(source, Path)
        self._url = f"file:{Path(source).absolute()}" if local else str(source)
        self._options = {
            "protocol_whitelist": "file" if local else _NETWORK,
            "max_pixels": str(limits.FRAME_PIXELS),
        }
        with self._opened() as stream:
            self.length = stream.frames or None
            self._rate = float(stream.average_rate or stream.guessed_rate or 25)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            container = av.open(self._url, options=self._options, metadata_errors="replace", timeout=30)
        except av.FFmpegError as error:
            cause = (
                error.strerror
                if isinstance(error, OSError)
                else "it is not a video, lacks its index because it was cut short, or points to the network"
            )
            raise InputError(f"{self.label}: cannot be opened: {cause}") from None
        with container:
            cover_art = av.stream.Disposition.attached_pic
            streams = [stream for stream in container.streams.video if not stream.disposition & cover_art]
            if not streams or container.format.name in _TEXT_AS_VIDEO:
                raise InputError(f"{self.label}: the file has no video stream")
            decoder = streams[0].codec_context
            if decoder is None:
                raise InputError(f"{self.label}: there is no decoder for this video's codec")
            if decoder.width:
                limits.check_frame_size(decoder.width, decoder.height, self.label)
            decoder.options = {"max_pixels": self._options["max_pixels"]}
            yield streams[0]

    def read(self, start: int) -> Iterator[Raw]:
        for frame, time in islice(self._timed(), start, None):
            yield Raw(_displayed(frame), time)

    def read_backward(self, last: int, first: int) -> Iterator[Raw]:
        """Decode short runs forward and hand each out in reverse, so that memory stays flat."""
        stamps, sums, times, size = array("q"), array("L"), array("d"), 1
        for frame, time in islice(self._timed(), last + 1):
            stamps.append(_NO_STAMP if frame.pts is None else frame.pts)
            sums.append(_checksum(frame))
            times.append(time)
            size = sum(plane.buffer_size for plane in frame.planes)
        run = min(max(_REVERSE_BYTES // size, 1), _REVERSE_FRAMES)
        for stop in range(len(stamps), first, -run):
            start = max(stop - run, first)
            frames = self._seek(stamps[start], stop - start)
            # Seeking is a shortcut that some files get wrong, so it must reproduce the first pass.
            if [_checksum(frame) for frame in frames] != list(sums[start:stop]):
                frames.clear()
                frames += (frame for frame, _ in islice(self._timed(), start, stop))
            while frames:
                yield Raw(_displayed(frames.pop()), times[start + len(frames)])

    def _seek(self, stamp: int, count: int) -> list[Any]:
        with self._opened() as stream:
            try:
                stream.container.seek(stamp, stream=stream)
                wanted = (
                    frame
                    for frame in stream.container.decode(stream)
                    if frame.pts is None or frame.pts >= stamp
                )
                return list(islice(wanted, count))
            except av.FFmpegError:
                return []

    def _timed(self) -> Iterator[tuple[Any, float]]:
        with self._opened() as stream:
            origin, time, gap, count = None, 0.0, 1 / self._rate, 0
            damage: list[str] = []
            for frame in _decode(stream, damage):
                if damage:
                    self.report(
                        f"the video is damaged near frame {count} ({time:.2f} s); what decodes is kept"
                    )
                    damage.clear()
                stamp = frame.time if frame.time is not None else count / self._rate
                origin = stamp if origin is None else origin
                # Some containers stamp frames in decoding order, or start again.
                step = stamp - origin - time if stamp - origin > time or not count else 1 / self._rate
                time, count = time + step, count + 1
                gap = max(gap, step, float((frame.duration or 0) * stream.time_base))
                yield frame, round(time, 9)
            if not count:
                raise InputError(f"{self.label}: no frame can be decoded{': ' + damage[0] if damage else ''}")
            if damage or time + 2.5 * gap < _declared_seconds(stream) - (origin or 0):
                self.report(
                    f"the video breaks after frame {count - 1} ({time:.2f} s); "
                    "every frame up to there is kept"
                )


def _decode(stream: Any, damage: list[str]) -> Iterator[Any]:
    """Every frame that decodes. Why any did not is added to `damage`."""
    try:
        for packet in stream.container.demux(stream):
            try:
                if packet.is_corrupt:
                    damage.append("a packet is incomplete")
                else:
                    yield from packet.decode()
            except av.FFmpegError as error:
                damage.append(str(error.strerror))
    except av.FFmpegError as error:
        damage.append(str(error.strerror))
        yield from stream.decode(None)


def _declared_seconds(stream: Any) -> float:
    """When the header says that the video ends. It serves only to notice a file that was cut short."""
    if stream.container.format.name == "avi":
        return float(stream.frames * stream.time_base)
    if stream.duration:
        return float(stream.duration * stream.time_base)
    try:
        hours, minutes, seconds = map(float, stream.metadata["DURATION"].split(":"))
        return 3600 * hours + 60 * minutes + seconds
    except (KeyError, ValueError):
        return (stream.container.duration or 0) / av.time_base if len(stream.container.streams) == 1 else 0


def _checksum(frame: Any) -> int:
    plane = frame.planes[0]
    rows = np.frombuffer(plane, np.uint8)[: plane.height * plane.line_size].reshape(plane.height, -1)
    return zlib.crc32(rows[::4, : plane.width].tobytes(), (frame.pts or 0) & 0xFFFFFFFF)


def _displayed(frame: Any) -> np.ndarray:
    components = frame.format.components
    if len(components) == 1 and components[0].bits > 8:
        layout = "grayf32le" if components[0].bits > 16 else "gray16le"
    else:
        layout = "rgba" if frame.format.has_palette or any(part.is_alpha for part in components) else "rgb24"
    pixels = frame.to_ndarray(format=layout)
    # `rotation` alone misreads a mirrored matrix, which front cameras write.
    if (matrix := frame.side_data.get("DISPLAYMATRIX")) is None:
        return pixels
    a, b, _, c, d, *_ = struct.unpack("=9i", bytes(matrix))
    if abs(b) > abs(a):
        pixels, a, d = pixels.swapaxes(0, 1), c, b
    return pixels[:: -1 if d < 0 else 1, :: -1 if a < 0 else 1]
