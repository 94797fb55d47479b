"""Outlines drawn on the video, encoded so that a browser plays it."""

from fractions import Fraction
from pathlib import Path

import cv2
import numpy as np

from tsemd.io.results.movie import BT601, Movie

_COLOURS = [
    "ffe600",
    "00e5ff",
    "ff40c8",
    "78ff3c",
    "ff7800",
    "968cff",
    "ff4d4d",
    "00c896",
    "ffb3de",
    "3d8bff",
    "c8a064",
    "d9ffb3",
    "b84dff",
    "9be7ff",
    "ffc08a",
    "a0b400",
]
_LONGEST_SIDE = 3840  # Browsers do not reliably decode more.


def colour_of(id: int) -> tuple[int, ...]:
    return tuple(bytes.fromhex(_COLOURS[(id - 1) % len(_COLOURS)]))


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
        cv2.drawContours(drawn, curves, -1, colour_of(int(label)), thickness)
    return drawn


class OverlayVideo:
    """H.264 in MP4, with each frame at its true time."""

    def __init__(self, path: Path, shape: tuple[int, int], aspect: Fraction) -> None:
        scale = min(_LONGEST_SIDE / max(shape), 1)
        self._size = width, height = max(round(shape[1] * scale), 1), max(round(shape[0] * scale), 1)
        even = width + width % 2, height + height % 2  # Chroma comes in pairs.
        self._movie = Movie(path, "h264", "yuv420p", BT601, even, aspect, preset="ultrafast", crf="24")

    def add(self, image: np.ndarray, labels: np.ndarray, time: float) -> None:
        drawn = draw_outlines(image, labels)
        if drawn.shape[1::-1] != self._size:
            drawn = cv2.resize(drawn, self._size, interpolation=cv2.INTER_AREA)
        padded = cv2.copyMakeBorder(drawn, 0, self._size[1] % 2, 0, self._size[0] % 2, cv2.BORDER_REPLICATE)
        self._movie.add(cv2.cvtColor(padded, cv2.COLOR_RGB2YUV_I420), "yuv420p", time)

    def close(self) -> None:
        self._movie.close()
