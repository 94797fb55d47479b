"""Runs of frame numbers."""

from collections.abc import Iterable
from itertools import groupby


def stretches_of(numbers: Iterable[int]) -> list[list[int]]:
    """The first and last of each run of numbers."""
    runs = groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0])
    return [[run[0], run[-1]] for run in ([number for _, number in pairs] for _, pairs in runs)]


def as_stretches(numbers: Iterable[int]) -> str:
    return ", ".join(
        f"{first} to {last}" if last > first else str(first) for first, last in stretches_of(numbers)
    )
