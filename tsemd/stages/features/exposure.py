"""Undoing sudden changes of brightness, so that what was learned in one light holds in another."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Image, floats, grey
from tsemd.graph.stage import Stage

_THUMBNAIL = (48, 32)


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
    """Scale each image to the brightness of the one before, when the whole picture changed by one factor."""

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
        if light and (light.colour is None or np.ptp(colour - light.colour) <= self.tint):
            low, middle, high = _quartiles(light.thumbnail - thumbnail)
            # Motion and occluders change cells by different factors, and light changes them alike.
            if abs(middle) > max(self.least, high - low):
                gain = float(np.clip(gain * np.exp(middle), 1 / 8, 8))
        if abs(gain - 1) < self.least:
            return Steadied(image, Light(thumbnail, 1.0, colour))
        return Steadied(cv2.convertScaleAbs(image, alpha=gain), Light(thumbnail, gain, colour))


def _quartiles(values: np.ndarray) -> list[float]:
    """On so few values, NumPy's `quantile` spends most of its time on checks."""
    last = values.size - 1
    return np.interp(
        [last / 4, last / 2, 3 * last / 4], np.arange(values.size), np.sort(values, axis=None)
    ).tolist()
