"""Frames by index, from the decoder that the tracker uses, so that page and results agree."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator

import cv2
import numpy as np

from tsemd.core.errors import InputError
from tsemd.footage.source import Frame
from tsemd.project.results import Results

_CACHE_BYTES = 96 << 20
_WORTH_READING_ON = 24  # Frames. Further ahead, seeking is quicker.


class Frames:
    def __init__(self, results: Results) -> None:
        self._results, self._lock = results, threading.Lock()
        self._cache: OrderedDict[int, tuple[bytes, float]] = OrderedDict()
        self._size, self._next = 0, 0
        self._reading: Iterator[Frame] | None = None

    def get(self, index: int) -> tuple[bytes, float]:
        """A JPEG, and when to show it."""
        with self._lock:
            if index not in self._cache:
                frame = self._decode(index)
                data = _jpeg(frame.image)
                self._cache[index], self._size = (data, frame.played), self._size + len(data)
            self._cache.move_to_end(index)
            while self._size > _CACHE_BYTES and len(self._cache) > 1:
                self._size -= len(self._cache.popitem(last=False)[1][0])
            return self._cache[index]

    def changed(self, index: int, change: Callable[[Frame], np.ndarray]) -> tuple[bytes, float]:
        with self._lock:
            frame = self._decode(index)
        return _jpeg(change(frame)), frame.played

    def _decode(self, index: int) -> Frame:
        if self._reading is None or not self._next <= index < self._next + _WORTH_READING_ON:
            self._reading = self._results.pictures(index)
        self._next = index + 1
        if (found := next((frame for frame in self._reading if frame.index == index), None)) is None:
            self._reading = None
            raise InputError(f"there is no frame {index}")
        return found


def _jpeg(image: np.ndarray) -> bytes:
    return cv2.imencode(".jpg", image[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 92])[1].tobytes()


def as_runs(labels: np.ndarray) -> list[int]:
    """Start, length and id of each run of object pixels. Browsers do not all read a picture exactly."""
    flat = labels.ravel()
    edges = np.r_[0, np.flatnonzero(flat[1:] != flat[:-1]) + 1, len(flat)]
    runs = np.c_[edges[:-1], np.diff(edges), flat[edges[:-1]]]
    return runs[runs[:, 2] > 0].ravel().tolist()
