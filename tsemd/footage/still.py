"""One picture to segment, of any depth and any number of channels."""

import os
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import ArrayLike

from tsemd.core.errors import InputError
from tsemd.core.mixing import Mixing
from tsemd.footage import pictures, pixels
from tsemd.footage.channels import Channel, check_is_a_picture, choice_of, chosen, composite
from tsemd.footage.kinds import kind_of

_UNLIKE = 8  # Colours have about one range. Channels whose ranges differ by this factor are data.


class Still(NamedTuple):
    pixels: np.ndarray
    is_data: bool
    """Whether it has several channels that are not colours and alpha."""

    def rgb(self, prompted: np.ndarray | None = None) -> np.ndarray:
        """Bytes, on a scale that suits the `prompted` pixels and their surroundings."""
        array, near = self.pixels, np.s_[:, :] if prompted is None else _round_about(prompted)
        if self.is_data:
            array = composite(array, Mixing.of(array[near], 3, None if prompted is None else prompted[near]))
        if not pixels.needs_levels(array):
            return pixels.to_rgb(array)
        levels = pixels.measure_levels([array])
        return pixels.to_rgb(
            array, levels if levels in ((0, 1), (0, 255)) else pixels.measure_levels([array[near]])
        )


def _round_about(mask: np.ndarray) -> tuple[slice, slice]:
    left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
    room = max(width, height, min(mask.shape) // 4)
    return np.s_[max(top - room, 0) : top + height + room, max(left - room, 0) : left + width + room]


def read_still(image: ArrayLike | os.PathLike[str], channel: Channel | None = None) -> Still:
    choice = choice_of(channel)
    if isinstance(image, str | os.PathLike):
        what, (array, is_data) = os.fspath(image), _read(Path(image), choice is not None)
    else:
        what, array = "the image", pixels.checked(image, "the image", any_depth=True)
        is_data = array.shape[2] > 4
        if not (choice or is_data):
            check_is_a_picture(array, what)
    if choice:
        array = chosen(array, choice, what)
        return Still(array, array.shape[2] > 1)
    if array.shape[2] == 3 and pixels.needs_levels(array):
        spreads = np.nan_to_num(array, posinf=0, neginf=0).std(axis=(0, 1), dtype=float)
        is_data |= bool(spreads.max() > _UNLIKE * spreads.min() > 0)
    return Still(array, is_data)


def _read(path: Path, as_channels: bool) -> tuple[np.ndarray, bool]:
    if kind_of(path) == "tiff":
        from tsemd.footage.laboratory.stack import TiffStack  # Slow to load, and seldom needed.

        stack = TiffStack(path, as_channels=True)
        if stack.length != 1:
            raise InputError(f"{path} has {stack.length} pages, where one picture is expected")
        if stack.is_data:
            return pixels.checked(next(stack.read(0)).pixels, path, any_depth=True), True
    pictures.displayed_shape(path)
    return pixels.checked(pictures.read_picture(path, as_channels), path, any_depth=True), False
