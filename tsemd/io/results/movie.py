"""Writing a video with its source's times and pixel shape."""

from fractions import Fraction
from pathlib import Path
from types import TracebackType
from typing import Any

import numpy as np

_TICK = Fraction(1, 90_000)
BT709, BT601 = 1, 6
_LIMITED_RANGE = 1


class Movie:
    def __init__(
        self,
        path: Path,
        codec: str,
        layout: str,
        matrix: int,
        size: tuple[int, int],
        aspect: Fraction,
        **options: str,
    ) -> None:
        import av  # Slow to load.

        self._new_frame, self._layout, self._matrix = av.VideoFrame.from_ndarray, layout, matrix
        kind = "mp4" if codec == "h264" else "mov"
        self._container = av.open(
            f"file:{path.absolute()}", "w", format=kind, options={"movflags": "faststart"}
        )
        self._stream: Any = self._container.add_stream(codec, rate=25, options=options)
        coder: Any = self._stream.codec_context
        (coder.width, coder.height), coder.pix_fmt, coder.sample_aspect_ratio = size, layout, aspect
        # Untagged, players guess the matrix from the picture's size, and shift the colours.
        coder.colorspace, coder.color_primaries, coder.color_trc, coder.color_range = (
            matrix,
            BT709,
            BT709,
            _LIMITED_RANGE,
        )
        coder.time_base = self._stream.time_base = _TICK
        coder.thread_count = 1
        self._origin: float | None = None
        self._stamp, self._step = -1, round(1 / (25 * _TICK))

    def add(self, pixels: np.ndarray, layout: str, time: float) -> None:
        frame = self._new_frame(pixels, format=layout)
        if layout != self._layout:
            frame = frame.reformat(
                format=self._layout,
                dst_colorspace="ITU709" if self._matrix == BT709 else "ITU601",
                dst_color_range="MPEG",
            )
        self._origin = time if self._origin is None else self._origin
        stamp = max(round((time - self._origin) / _TICK), self._stamp + 1)
        self._step = stamp - self._stamp if self._stamp >= 0 else self._step
        frame.pts, frame.time_base, self._stamp = stamp, _TICK, stamp
        self._mux(frame)

    def close(self) -> None:
        with self._container:
            self._mux(None)

    def _mux(self, frame: Any) -> None:
        for packet in self._stream.encode(frame):
            packet.duration = self._step  # It counts only for the last frame.
            self._container.mux(packet)

    def __enter__(self) -> "Movie":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close()
