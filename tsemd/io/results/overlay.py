"""Outlines drawn on the video, encoded so that a browser plays it."""

from fractions import Fraction
from pathlib import Path
from typing import Any

import cv2
import numpy as np

_COLOURS = [(255, 230, 0), (0, 229, 255), (255, 64, 200), (120, 255, 60), (255, 120, 0), (150, 140, 255)]
_LONGEST_SIDE = 3840  # Browsers do not reliably decode more.
_TICK = Fraction(1, 90_000)


def draw_outlines(image: np.ndarray, labels: np.ndarray) -> np.ndarray:
    drawn = image.copy()
    left, top, width, height = cv2.boundingRect(labels)
    patch = labels[top : top + height, left : left + width]
    thickness = 1 + min(labels.shape) // 400
    for label in np.flatnonzero(np.bincount(patch.ravel())[1:]) + 1:
        curves = cv2.findContours(
            (patch == label).view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE, offset=(left, top)
        )[0]
        cv2.drawContours(drawn, curves, -1, (0, 0, 0), thickness + 1)
        cv2.drawContours(drawn, curves, -1, _COLOURS[(label - 1) % len(_COLOURS)], thickness)
    return drawn


class OverlayVideo:
    """H.264 in MP4, with each frame at its true time."""

    def __init__(self, path: Path, shape: tuple[int, int]) -> None:
        import av

        scale = min(_LONGEST_SIDE / max(shape), 1)
        self._size = max(round(shape[1] * scale), 1), max(round(shape[0] * scale), 1)
        self._new_frame = av.VideoFrame.from_ndarray
        self._container = av.open(
            f"file:{path.absolute()}", "w", format="mp4", options={"movflags": "faststart"}
        )
        self._stream: Any = self._container.add_stream(
            "h264", rate=25, options={"preset": "ultrafast", "crf": "24"}
        )
        self._stream.width, self._stream.height = (
            side + side % 2 for side in self._size
        )  # Chroma comes in pairs.
        self._stream.pix_fmt = "yuv420p"
        self._stream.codec_context.time_base = self._stream.time_base = _TICK
        self._stream.codec_context.thread_count = 1
        self._origin: float | None = None
        self._stamp = -1

    def add(self, image: np.ndarray, labels: np.ndarray, time: float) -> None:
        drawn = draw_outlines(image, labels)
        if drawn.shape[1::-1] != self._size:
            drawn = cv2.resize(drawn, self._size, interpolation=cv2.INTER_AREA)
        padded = cv2.copyMakeBorder(drawn, 0, self._size[1] % 2, 0, self._size[0] % 2, cv2.BORDER_REPLICATE)
        frame = self._new_frame(cv2.cvtColor(padded, cv2.COLOR_RGB2YUV_I420), format="yuv420p")
        self._origin = time if self._origin is None else self._origin
        frame.pts = self._stamp = max(round((time - self._origin) / _TICK), self._stamp + 1)
        frame.time_base = _TICK
        self._container.mux(self._stream.encode(frame))

    def close(self) -> None:
        with self._container:
            self._container.mux(self._stream.encode(None))
