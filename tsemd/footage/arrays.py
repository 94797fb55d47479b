"""Footage as arrays from Python."""

import tempfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import count
from typing import IO, Any

import numpy as np

from tsemd.core.errors import InputError
from tsemd.footage.pixels import checked, needs_levels
from tsemd.footage.reader import Raw, Reader


class Arrays(Reader):
    def __init__(self, frames: Sequence[Any] | np.ndarray) -> None:
        super().__init__("the frames")
        if isinstance(frames, np.ndarray) and (
            frames.ndim < 3 or (frames.ndim == 3 and frames.shape[2] <= 4)
        ):
            raise InputError(
                f"an array of shape {frames.shape} is one picture; footage is (frames, rows, columns[, "
                "channels])"
            )
        self._frames = frames
        self.length = len(frames)

    def read(self, start: int) -> Iterator[Raw]:
        for index in range(start, len(self._frames)):
            yield Raw(self._frames[index])

    def checksum(self) -> int:
        return reduce(lambda total, frame: zlib.crc32(np.asarray(frame).tobytes(), total), self._frames, 0)


class Stream(Reader):
    """An iterable that can be consumed only once.

    Frames that will be wanted again wait in a temporary file: the first `keep` of them, or all if
    they are deeper than bytes, since their scale comes from a pass over the whole clip.
    """

    is_mixed = False
    """Channels that are mixed come out deeper than bytes."""

    def __init__(self, frames: Iterable[Any], keep: int) -> None:
        super().__init__("the frames")
        self._frames, self._keep = iter(frames), keep
        self._taken = 0
        self._offsets: list[int] = []
        self._spool: IO[bytes] | None = None

    def read(self, start: int) -> Iterator[Raw]:
        for index in count(min(start, self._taken)):
            if (pixels := self._frame(index)) is None:
                return
            if index >= start:
                yield Raw(pixels)

    def _frame(self, index: int) -> np.ndarray | None:
        if self._spool and index < len(self._offsets):
            self._spool.seek(self._offsets[index])
            return np.load(self._spool)
        if index < self._taken:
            raise InputError("an iterator of frames can be read only once; pass a list or a file")
        try:
            pixels = checked(next(self._frames), self.describe(index), any_depth=True)
        except StopIteration:
            return None
        self._taken += 1
        if index == len(self._offsets) and (index < self._keep or self.is_mixed or needs_levels(pixels)):
            self._spool = self._spool or tempfile.TemporaryFile()  # noqa: SIM115  (closed with this reader)
            self._offsets.append(self._spool.seek(0, 2))
            np.save(self._spool, pixels)
        return pixels

    def __del__(self) -> None:
        if self._spool:
            self._spool.close()
