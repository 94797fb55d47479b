"""Footage as a video file or URL, through PyAV. Frames are counted by decoding them."""

import re
import threading
import zlib
from array import array
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import av
import numpy as np

from tsemd.core import limits
from tsemd.core.errors import InputError
from tsemd.footage.film import Film
from tsemd.footage.reader import DEFAULT_FPS, RESTART, Raw, Reader, Reel
from tsemd.footage.video.decoding import Decoding, decoder_of, is_bare
from tsemd.footage.video.display import displayed, is_on_its_side

_NETWORK = "http,https,tcp,tls,crypto,rtsp,rtsps,rtp,udp,rtmp,rtmps,srt"
_TEXT_AS_VIDEO = {"tty", "bin", "xbin", "adf", "idf"}
_NO_STAMP = -(2**62)
_WORTH_SEEKING = 16
_LEADS = 0, 20, 64, 300, 1200  # Frames before the one that is wanted.
_UNSPECIFIED, _ORDINARY = 2, (1, 4, 5, 6, 7, 13, 14, 15)  # Transfers that are neither HDR nor unknown.
_BEFORE_19 = int(av.__version__.split(".")[0]) < 19


class Video(Reader):
    is_a_film = True

    def __init__(self, source: Path | str, fps: float | None = None) -> None:
        """A string is a URL that the user gave. Nothing in a local file may open a connection."""
        local = isinstance(source, Path)
        # A URL may hold a password or a token, and the label is written to disk.
        super().__init__(str(source) if local else f"{str(source).partition('://')[0]} stream")
        self.paths = [Path(source)] if local else []
        self._source = Path(source).absolute() if local else str(source)
        # Of the frames decoded so far. Seeking is a shortcut that some files get wrong, so it is checked.
        self._stamps, self._sums, self._times = array("q"), array("L"), array("d")
        self._lock, self._size, self._ended = threading.Lock(), (0, 0), False
        self._lead = 0
        with self._opened() as stream:
            self.length = stream.frames or None
            self._is_linear, self._tick = stream.codec_context.name == "exr", float(stream.time_base or 0)
            own = stream.codec_context.framerate if is_bare(stream) else stream.average_rate
            # FFmpeg says 25 of a bare stream that records no rate.
            self._untimed = is_bare(stream) and (bool(fps) or own in (None, 0, DEFAULT_FPS))
            self._rate = float(own or stream.guessed_rate or DEFAULT_FPS)
            if is_bare(stream):
                self.clock = f"the stream's own rate, {self._rate:g} frames a second"
            elif (captured := _captured_rate(stream)) > 1.5 * self._rate or 0 < captured < self._rate / 1.5:
                self.pace = round(self._rate) / captured
                self.clock = (
                    f"the file's tag, which says that it was captured at {captured:g} frames a second"
                )
            self._stored_aspect = Fraction(
                stream.sample_aspect_ratio or stream.codec_context.sample_aspect_ratio or 1
            )

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            container = open_container(self._source)
        except av.FFmpegError as error:
            guess = "it is not a video, lacks its index because it was cut short, or points to the network"
            raise InputError(
                f"{self.label}: cannot be opened: {error.strerror if isinstance(error, OSError) else guess}"
            ) from None
        with container:
            extras = av.stream.Disposition.attached_pic | av.stream.Disposition.timed_thumbnails
            streams = [stream for stream in container.streams.video if not stream.disposition & extras]
            if not streams or container.format.name in _TEXT_AS_VIDEO:
                raise InputError(f"{self.label}: the file has no video stream")
            stream = max(streams, key=_preference)
            if (decoder := stream.codec_context) is None:
                raise InputError(f"{self.label}: there is no decoder for this video's codec")
            if decoder.width:
                limits.check_frame_size(decoder.width, decoder.height, self.label)
            decoder.options = {"max_pixels": str(limits.FRAME_PIXELS)}
            yield stream

    def read(self, start: int) -> Iterator[Raw]:
        index = start
        if self.paths and _WORTH_SEEKING <= start < len(self._sums):
            for index, frame in enumerate(self._after_seeking(start), start + 1):
                yield self._raw(frame, index - 1)
            if self._ended and index == self.length:
                return
        for position, frame in islice(enumerate(self._from_the_start()), index, None):
            yield self._raw(frame, position)

    def count(self) -> int:
        return sum(1 for _ in self._from_the_start())

    def reels(self) -> list[Reel]:
        self.count()
        stamped = [pair for pair in zip(self._stamps, self._times, strict=True) if pair[0] != _NO_STAMP]
        firsts = stamped[:1] + [
            now for last, now in pairwise(stamped) if (last[0] - now[0]) * self._tick > RESTART
        ]
        return [
            Reel(path, [time - stamp * self._tick for stamp, time in firsts] or [0.0]) for path in self.paths
        ]

    def film(self) -> Film | None:
        if self._untimed:
            return None
        first, *rest = islice(self._from_the_start(), 5)
        with self._opened() as stream:
            tags = (
                one.metadata.get("timecode") for one in (stream, stream.container, *stream.container.streams)
            )
            timecode = next(filter(None, tags), None)
            rates = [self._rate, float(stream.guessed_rate or 0), float(stream.codec_context.framerate or 0)]
        # A header may give a clock's rate for the frames', as DV's does.
        seen = 1 / float(np.median(np.diff(self._times[: 1 + len(rest)]))) if rest else rates[1] or rates[0]
        rate = min(rates, key=lambda rate: round(abs(rate / seen - 1), 3))
        film = Film(self.aspect, Fraction(rate).limit_denominator(1001) or Fraction(1), timecode=timecode)
        if first.interlaced_frame and not is_on_its_side(first):
            film = replace(film, fields="tff" if _is_top_first(first) else "bff")
        if int(first.color_trc) in _ORDINARY and int(first.color_primaries) != _UNSPECIFIED:
            film = replace(film, primaries=int(first.color_primaries), transfer=int(first.color_trc))
        return film

    def _raw(self, frame: Any, index: int) -> Raw:
        pixels = displayed(frame, self._size, self.report, self._is_linear)
        return Raw(pixels, None if self._untimed else self._times[index])

    def _after_seeking(self, start: int) -> Iterator[Any]:
        """In MPEG streams FFmpeg lands on a packet and not on a key frame, so it may have to aim earlier."""
        for lead in (lead for lead in _LEADS if self._lead <= lead <= start):
            frames = self._seen_before(start, start - lead)
            if (first := next(frames, None)) is not None:
                self._lead = min(lead, _LEADS[2])
                yield first
                yield from frames
                return

    def _seen_before(self, start: int, aim: int) -> Iterator[Any]:
        """Frames from `start`, for as long as they come out the same as when they were first decoded."""
        with self._opened() as stream, suppress(av.FFmpegError, IndexError):
            stream.container.seek(self._stamps[aim], stream=stream)
            decoder, index = decoder_of(stream), start
            for packet in stream.container.demux(stream):
                try:
                    frames = decoder.decode(packet)
                except av.InvalidDataError:  # As is usual before the first key frame.
                    continue
                for frame in frames:
                    if index == start and frame.pts is not None and frame.pts < self._stamps[start]:
                        continue
                    if index == len(self._sums) or _checksum(frame) != self._sums[index]:
                        return
                    yield frame
                    index += 1

    def _from_the_start(self) -> Iterator[Any]:
        with self._opened() as stream:
            try:
                for index, (frame, time) in enumerate(Decoding(stream, self._rate, self.report)):
                    self._note(index, frame, time)
                    yield frame
            except ValueError as error:
                raise InputError(f"{self.label}: no frame can be decoded: {error}") from None
        self.length, self._ended = index + 1, True

    def _note(self, index: int, frame: Any, time: float) -> None:
        with self._lock:
            if index < len(self._sums):
                return
            if not index:
                self._size = self._latest_size = frame.width, frame.height
                self.aspect = 1 / self._stored_aspect if is_on_its_side(frame) else self._stored_aspect
            elif (size := (frame.width, frame.height)) != self._latest_size:
                self._latest_size = size
                self.report(
                    f"the size changes to {size[0]}x{size[1]} at frame {index}; "
                    "frames are scaled to the first's"
                )
            self._stamps.append(_NO_STAMP if frame.pts is None else frame.pts)
            self._times.append(time)
            self._sums.append(_checksum(frame))


def open_container(source: Path | str) -> Any:
    options = {"protocol_whitelist": "file" if isinstance(source, Path) else _NETWORK}
    if not _BEFORE_19:
        return av.open(source, container_options=options, timeout=30)
    # These must be told that a file's name is no pattern, and that tags need not be UTF-8.
    forgiving: dict[str, Any] = {"metadata_errors": "replace"}
    url = f"file:{source}" if isinstance(source, Path) else source
    return av.open(url, container_options=options | {"pattern_type": "none"}, timeout=30, **forgiving)


def _is_top_first(frame: Any) -> bool:
    """PyAV does not show the flag, but a filter can select by it."""
    graph = av.filter.Graph()
    source = graph.add_buffer(
        width=frame.width, height=frame.height, format=frame.format, time_base=Fraction(1)
    )
    graph.link_nodes(
        source, graph.add("select", "eq(interlace_type,TOPFIRST)"), graph.add("buffersink")
    ).configure()
    graph.push(frame)
    with suppress(av.BlockingIOError):
        return graph.pull() is not None
    return False


def _captured_rate(stream: Any) -> float:
    """Of a phone's slow motion or time lapse, which is stored at an ordinary rate. 0 if it has no tag."""
    text = (stream.container.metadata | stream.metadata).get("com.android.capture.fps", "")
    return float(text) if re.fullmatch(r"\d{1,6}(\.\d*)?", text.strip()) else 0


def _preference(stream: Any) -> tuple[int, ...]:
    """As players choose: a moving picture, then the one marked as the default, then the largest."""
    decoder = stream.codec_context
    is_default = bool(stream.disposition & av.stream.Disposition.default)
    return (
        decoder is not None,
        stream.frames != 1,
        is_default,
        decoder.width * decoder.height if decoder else 0,
    )


def _checksum(frame: Any) -> int:
    plane = frame.planes[0]
    rows = np.frombuffer(plane, np.uint8)[: plane.height * abs(plane.line_size)].reshape(plane.height, -1)
    return zlib.crc32(rows[::4, : plane.width].tobytes(), (frame.pts or 0) & 0xFFFFFFFF)
