"""Choosing among channels that are data and not colours, and showing several as one picture."""

import re
from collections.abc import Iterable, Iterator, Sequence
from numbers import Integral
from typing import Literal

import numpy as np

from tsemd.core.errors import InputError
from tsemd.core.mixing import Mixing
from tsemd.footage.film import Film
from tsemd.footage.pixels import checked, opacity
from tsemd.footage.reader import Raw, Reader, Reel

Channel = int | str | Iterable[int]
"""As people give it: a number, several, or "all"."""
Choice = list[int] | Literal["all"]
HOW_TO_CHOOSE = "choose with --channel N, or combine with --channel all"
_TO_RGB = np.array([[1, 1, 1], [1, 0, -1], [-1, 2, -1]]) / np.sqrt([[3], [2], [6]])


def choice_of(channel: Channel | None) -> Choice | None:
    if channel is None:
        return None
    if isinstance(channel, str) and channel.strip().lower() == "all":
        return "all"
    given = channel if isinstance(channel, Iterable) else [channel]
    parts = re.findall(r"[^\s,;]+", channel) if isinstance(channel, str) else list(given)
    if not parts or not all(isinstance(one, str | Integral) and str(one).isdecimal() for one in parts):
        raise InputError(f"the channel must be a number from 0, several such as 0,2, or all, not {channel!r}")
    return sorted({int(str(one)) for one in parts})


def check_is_a_picture(pixels: np.ndarray, what: object) -> None:
    """Four channels of bytes are RGBA. In any other array of two or four, the last may as well be data."""
    if opacity(pixels) is not None and (pixels.shape[2], pixels.dtype) != (4, np.uint8):
        raise InputError(
            f"{what}: the last of its {pixels.shape[2]} channels may be alpha or data; "
            "give channel='all' for data, or leave the alpha out"
        )


def chosen(pixels: np.ndarray, choice: Choice, what: object, numbers: Sequence[int] = ()) -> np.ndarray:
    """Channels count from 0, unless they have `numbers` of their own."""
    numbers = list(numbers or range(pixels.shape[2]))
    if choice == "all":
        return pixels
    if missing := [number for number in choice if number not in numbers]:
        raise InputError(f"{what} has no channel {missing[0]}, only {', '.join(map(str, numbers))}")
    return pixels[..., [numbers.index(number) for number in choice]]


def composite(channels: np.ndarray, mixing: Mixing) -> np.ndarray:
    """Float RGB, with the strongest component as brightness and the next two as colour."""
    components = mixing(channels)
    return (components @ _TO_RGB[: components.shape[2]]).astype(np.float32)


class Combined(Reader):
    """Another reader's chosen channels: one as grey, and several mixed as the first frame suggests."""

    def __init__(self, reader: Reader, choice: Choice) -> None:
        super().__init__(reader.label)
        self._reader, self._choice = reader, choice
        self._mixing: Mixing | None = None
        self.paths, self.problems, self.files = reader.paths, reader.problems, reader.files
        self.length = reader.length
        self.take_after(reader)

    def read(self, start: int) -> Iterator[Raw]:
        for index, raw in enumerate(self._reader.read(start), start):
            channels = self._channels(raw, index)
            if channels.shape[2] > 1:
                self._mixing = self._mixing or Mixing.of(self._channels(next(self._reader.read(0)), 0), 3)
                if channels.shape[2] != len(self._mixing.mean):
                    raise InputError(f"{self.describe(index)} has other channels than the first frame")
                channels = composite(channels, self._mixing)
            yield raw._replace(pixels=channels)
        self.length = self._reader.length

    def count(self) -> int:
        self.length = self._reader.count()
        return self.length

    def film(self) -> Film | None:
        return self._reader.film()

    def reels(self) -> list[Reel]:
        return self._reader.reels()

    def checksum(self) -> int | None:
        return self._reader.checksum()

    def describe(self, index: int) -> str:
        return self._reader.describe(index)

    def _channels(self, raw: Raw, index: int) -> np.ndarray:
        pixels = checked(raw.pixels, self.describe(index), any_depth=True)
        return chosen(pixels, self._choice, self.label, self._reader.channel_numbers)
