"""Undoing sudden changes of brightness, so that what was learned in one light holds in another."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Image, floats, grey
from tsemd.graph.stage import Stage

_THUMBNAIL = (48, 32)
_MOST_GAIN = 8  # Bytes that need more have too few levels left to measure the light by.


@dataclass(frozen=True)
class Light:
    thumbnail: np.ndarray
    gain: float
    colour: np.ndarray | None = None
    """The log of each channel's mean."""


class Steadied(NamedTuple):
    image: Image
    light: Light


class Exposure(Stage):
    """Scale each image to the brightness of the one before, when the whole picture changed by one factor.

    A picture that is too dark or bright to be brought back, such as a black frame, is not remembered. The
    next is compared with the last good one.
    """

    least: float = Field(
        default=0.04, ge=0, description="Relative changes under this are left to the appearance model."
    )
    tint: float = Field(
        default=10.0, ge=0, description="Channels that change this differently were not changed by light."
    )

    def __call__(self, image: Image, light: Light | None = None) -> Steadied:
        sparse = cv2.resize(image, (4 * _THUMBNAIL[0], 4 * _THUMBNAIL[1]), interpolation=cv2.INTER_NEAREST)
        thumbnail = np.log(cv2.resize(floats(grey(sparse)), _THUMBNAIL, interpolation=cv2.INTER_AREA) + 1)
        gain = light.gain if light else 1.0
        colour = np.log(np.array(cv2.mean(sparse)[: 1 if image.ndim == 2 else 3]) + 1)
        if light:
            low, middle, high = _quartiles(light.thumbnail - thumbnail)
            wanted = gain * np.exp(middle)
            is_even = light.colour is None or np.ptp(colour - light.colour) <= self.tint
            # Motion and occluders change cells by different factors, and light changes them alike.
            if is_even and abs(middle) > max(self.least, high - low):
                gain = float(np.clip(wanted, 1 / _MOST_GAIN, _MOST_GAIN))
            if not 1 / _MOST_GAIN <= wanted <= _MOST_GAIN:
                return Steadied(cv2.convertScaleAbs(image, alpha=gain), light)
        if abs(gain - 1) < self.least:
            return Steadied(image, Light(thumbnail, 1.0, colour))
        return Steadied(cv2.convertScaleAbs(image, alpha=gain), Light(thumbnail, gain, colour))


def _quartiles(values: np.ndarray) -> list[float]:
    """On so few values, NumPy's `quantile` spends most of its time on checks."""
    last = values.size - 1
    return np.interp(
        [last / 4, last / 2, 3 * last / 4], np.arange(values.size), np.sort(values, axis=None)
    ).tolist()
