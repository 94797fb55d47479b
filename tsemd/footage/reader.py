"""What every kind of footage provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tsemd.core.scale import Scale
from tsemd.footage.film import Film
from tsemd.storage.checksums import crc32_of

DEFAULT_FPS = 25.0
RESTART = 0.1  # Stamps that go back by more seconds than this have started again.
_REVERSE_BYTES = 128 << 20
_REVERSE_FRAMES = 64


class Raw(NamedTuple):
    pixels: np.ndarray
    time: float | None = None
    """Seconds from the first frame, where the footage records it."""


class Reel(NamedTuple):
    """A file that may have sound."""

    path: Path
    shifts: list[float]
    """What turns its stamps into the footage's seconds, for each time that they start again."""


class Reader(ABC):
    files: list[str] | None = None
    """The frames' file names, where each has its own."""
    length: int | None = None
    """Only a guess for a video, and so only for the progress bar."""
    aspect = Fraction(1)
    """A pixel's width over its height."""
    has_channels = False
    """Whether the footage has channels of data, among which the user must choose."""
    channel_numbers: Sequence[int] = ()
    """Where the names of files give them."""
    clock = "the file's own stamps"
    """Where its times come from."""
    is_a_film = False
    """Whether its times are also those at which it is played."""
    pace = 1.0
    """True seconds for each second of those. It is less in slow motion."""
    scale: Scale | None = None

    def __init__(self, label: str) -> None:
        self.label = label
        self.paths: list[Path] = []
        """The files that are read."""
        self.problems: list[str] = []

    @abstractmethod
    def read(self, start: int) -> Iterator[Raw]:
        """The frames from `start` on."""

    def read_backward(self, last: int, first: int) -> Iterator[Raw]:
        """Read short runs forward and hand each out in reverse, so that memory stays flat."""
        raws = [next(self.read(last))]
        run = min(max(_REVERSE_BYTES // np.asarray(raws[0].pixels).nbytes, 1), _REVERSE_FRAMES)
        yield raws.pop()
        for stop in range(last, first, -run):
            start = max(stop - run, first)
            raws += islice(self.read(start), stop - start)
            while raws:
                yield raws.pop()

    def count(self) -> int:
        """The true number of frames. It may take a pass over the footage."""
        return sum(1 for _ in self.read(0)) if self.length is None else self.length

    def checksum(self) -> int | None:
        """Of all the content, or None if it cannot be read twice."""
        return crc32_of(self.paths) if self.paths else None

    def film(self) -> Film | None:
        """Only a video has one."""
        return None

    def reels(self) -> list[Reel]:
        return []

    def take_after(self, other: "Reader") -> None:
        """For a reader that hands on another's frames."""
        for name in ("aspect", "clock", "is_a_film", "pace", "scale"):
            setattr(self, name, getattr(other, name))

    def describe(self, index: int) -> str:
        return f"{self.label}, frame {index}"

    def report(self, problem: str) -> None:
        if f"{self.label}: {problem}" not in self.problems:
            self.problems.append(f"{self.label}: {problem}")
