"""Outlines drawn on the video, encoded so that a browser plays it."""

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from tsemd.core.drawing import colour_of, draw_outlines, pieces_of
from tsemd.footage.film import BT601, Film
from tsemd.footage.source import Frame
from tsemd.render.movie import Movie

_LONGEST_SIDE = 3840  # Browsers do not reliably decode more.


class Captions:
    """Each object's id and any name, over its topmost pixel, and the frame's number in a corner."""

    def __init__(self, names: Mapping[int, str], size: tuple[int, int]) -> None:
        # Matplotlib's font has many scripts, but Matplotlib itself is slow to import.
        spec = find_spec("matplotlib")
        file = (
            Path(spec.origin or "" if spec else "").with_name("mpl-data") / "fonts" / "ttf" / "DejaVuSans.ttf"
        )
        height = max(min(size) // 36, 9)
        self._font = ImageFont.truetype(file, height) if file.exists() else ImageFont.load_default(height)
        self._names, self._tag_of = names, lru_cache(1024)(self._tag)

    def draw(self, image: np.ndarray, labels: np.ndarray, index: int) -> None:
        for id, left, top, inside in pieces_of(labels):
            name = self._names.get(id, unnamed := f"object {id}")
            tag = self._tag_of(str(id) if name == unnamed else f"{id} {name[:24]}", colour_of(id))
            _paste(image, tag, top - len(tag) - 3, left + int(inside[0].argmax()) - tag.shape[1] // 2)
        _paste(image, self._tag(str(index), (255, 255, 255)), len(image), 0)

    def _tag(self, text: str, colour: tuple[int, ...]) -> np.ndarray:
        _, top, right, bottom = map(int, self._font.getbbox(text))
        tag = Image.new("RGB", (right + 4, bottom - top + 4), colour)
        ImageDraw.Draw(tag).text((2, 2 - top), text, "black", self._font)
        return np.asarray(tag)


def _paste(image: np.ndarray, tag: np.ndarray, top: int, left: int) -> None:
    """Moved as far as it takes to be inside the picture."""
    tag = tag[: image.shape[0], : image.shape[1]]
    top, left = np.clip((top, left), 0, np.subtract(image.shape[:2], tag.shape[:2]))
    image[top : top + tag.shape[0], left : left + tag.shape[1]] = tag


class OverlayVideo:
    """H.264 in MP4, with each frame at its source's time."""

    def __init__(
        self, path: Path, shape: tuple[int, int], aspect: Fraction, names: Mapping[int, str]
    ) -> None:
        scale = min(_LONGEST_SIDE / max(shape), 1)
        self._size = width, height = max(round(shape[1] * scale), 1), max(round(shape[0] * scale), 1)
        self._captions = Captions(names, self._size)
        even = width + width % 2, height + height % 2  # Chroma comes in pairs.
        self._movie = Movie(path, "h264", "yuv420p", BT601, even, Film(aspect), preset="ultrafast", crf="24")

    def add(self, frame: Frame, labels: np.ndarray) -> None:
        drawn = draw_outlines(frame.image, labels)
        if drawn.shape[1::-1] != self._size:
            drawn = cv2.resize(drawn, self._size, interpolation=cv2.INTER_AREA)
            labels = cv2.resize(labels, self._size, interpolation=cv2.INTER_NEAREST)
        self._captions.draw(drawn, labels, frame.index)
        padded = cv2.copyMakeBorder(drawn, 0, self._size[1] % 2, 0, self._size[0] % 2, cv2.BORDER_REPLICATE)
        self._movie.add(cv2.cvtColor(padded, cv2.COLOR_RGB2YUV_I420), "yuv420p", frame.played)

    def close(self) -> None:
        self._movie.close()
