"""Writing a video that matches its source: in times, pixel shape, colour tags, fields and timecode."""

import math
from fractions import Fraction
from pathlib import Path
from types import TracebackType
from typing import Any

import numpy as np

from tsemd.footage.film import BT709, Film

_TICKS = 12_000  # At least so many in a second, and a whole number in a frame.
_LIMITED_RANGE = 1


class Movie:
    def __init__(
        self,
        path: Path,
        codec: str,
        layout: str,
        matrix: int,
        size: tuple[int, int],
        film: Film,
        **options: str,
    ) -> None:
        import av  # Slow to load.

        self._new_frame, self._layout, self._matrix, self._film = (
            av.VideoFrame.from_ndarray,
            layout,
            matrix,
            film,
        )
        self._failure = av.FFmpegError
        kind = "mp4" if codec == "h264" else "mov"
        self.container = av.open(
            f"file:{path.absolute()}", "w", format=kind, options={"movflags": "faststart"}
        )
        self._tick = Fraction(1, film.rate.numerator * math.ceil(_TICKS / film.rate.numerator))
        self._fields: Any = None
        if film.fields != "prog":
            options |= {"flags": "+ildct+ilme", "field_order": "tb" if film.fields == "tff" else "bt"}
            self._fields = graph = av.filter.Graph()  # Only a filter can set a frame's flags.
            source = graph.add_buffer(
                width=size[0], height=size[1], format=av.VideoFormat(layout), time_base=self._tick
            )
            graph.link_nodes(source, graph.add("setfield", film.fields), graph.add("buffersink")).configure()
        self._stream: Any = self.container.add_stream(codec, rate=film.rate, options=options)
        self._stream.metadata.update({"timecode": film.timecode} if film.timecode else {})
        coder: Any = self._stream.codec_context
        (coder.width, coder.height), coder.pix_fmt, coder.sample_aspect_ratio = size, layout, film.aspect
        self._tag(coder)
        coder.time_base = self._stream.time_base = self._tick
        coder.thread_count = 1
        self._origin: float | None = None
        self._stamp, self._step = -1, round(1 / (film.rate * self._tick))

    def add(self, pixels: np.ndarray, layout: str, time: float) -> None:
        frame = self._new_frame(pixels, format=layout)
        if layout != self._layout:
            frame = frame.reformat(
                format=self._layout,
                dst_colorspace="ITU709" if self._matrix == BT709 else "ITU601",
                dst_color_range="MPEG",
            )
        if self._fields:
            self._fields.push(frame)
            frame = self._fields.pull()
        self._tag(frame)
        self._origin = time if self._origin is None else self._origin
        stamp = max(round((time - self._origin) / self._tick), self._stamp + 1)
        self._step = stamp - self._stamp if self._stamp >= 0 else self._step
        frame.pts, frame.time_base, self._stamp = stamp, self._tick, stamp
        self._mux(frame)

    def close(self) -> None:
        with self.container:
            self._mux(None)

    def _tag(self, target: Any) -> None:
        """Untagged, players guess from the picture's size, and shift the colours. ProRes tags each frame."""
        target.colorspace, target.color_range = self._matrix, _LIMITED_RANGE
        target.color_primaries, target.color_trc = self._film.primaries, self._film.transfer

    def _mux(self, frame: Any) -> None:
        for packet in self._stream.encode(frame):
            packet.duration = self._step  # It counts only for the last frame.
            self.container.mux(packet)

    def __enter__(self) -> "Movie":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        try:
            self.close()
            if isinstance(error, self._failure):
                raise error
        except self._failure as failure:
            raise OSError(failure.errno, f"it cannot be encoded: {failure.strerror}") from None
