"""What every kind of footage provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np


class Raw(NamedTuple):
    pixels: np.ndarray
    time: float | None = None
    """Seconds from the first frame, where the footage records it."""


class Reader(ABC):
    files: list[str] | None = None
    """The frames' file names, where each has its own."""
    length: int | None = None
    """Only a guess for a video, and so only for the progress bar."""

    def __init__(self, label: str) -> None:
        self.label = label
        self.problems: list[str] = []

    @abstractmethod
    def read(self, start: int) -> Iterator[Raw]:
        """The frames from `start` on."""

    def read_backward(self, last: int, first: int) -> Iterator[Raw]:
        for index in range(last, first - 1, -1):
            yield next(self.read(index))

    def describe(self, index: int) -> str:
        return f"{self.label}, frame {index}"

    def report(self, problem: str) -> None:
        if f"{self.label}: {problem}" not in self.problems:
            self.problems.append(f"{self.label}: {problem}")
