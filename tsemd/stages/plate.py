"""A memory of the background, which reaches behind the object."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from tsemd.graph.stage import Stage
from tsemd.stages.follow import Affine
from tsemd.stages.motion_cues import mismatch
from tsemd.stages.values import Evidence, Image, LevelSet, Window, floats

_BINS = 16


@dataclass(frozen=True)
class Plate:
    window: Window
    pixels: np.ndarray
    """RGB, and a fourth channel that is 255 where the background was just seen and fades with age."""


class Compared(NamedTuple):
    evidence: Evidence
    plate: Plate | None


class PlateMatch(Stage):
    weight: float = 0.5
    favour: float = 0.3
    sm: float = 1.0
    least: float = 100

    def __call__(
        self,
        evidence: Evidence,
        window: Window,
        image: Image,
        phi: LevelSet,
        plate: Plate | None,
        camera: Affine,
        carried: Image | None,
    ) -> Compared:
        if plate is None or carried is None:
            return Compared(evidence, None)
        pixels = window.sample(plate.pixels, np.linalg.inv(plate.window.matrix) @ camera, outside=0)
        known = pixels[..., 3] > self.least
        error = mismatch(image, cv2.cvtColor(pixels, cv2.COLOR_RGBA2RGB), self.sm)
        index = np.minimum(cv2.log(error + 1) * 3, _BINS - 1).astype(np.intp)
        inside, outside = (
            np.bincount(index[known & side], minlength=_BINS) + 1.0
            for side in (phi < 0, (phi > 2) & (phi < 25))
        )
        inside = inside + 300 * np.exp(-0.5 * ((np.arange(_BINS) - 10) / 2.5) ** 2) / 6
        ratio = np.clip(np.log(inside / inside.sum() * outside.sum() / outside), -3, 3)
        return Compared(
            evidence + floats(ratio * np.where(ratio > 0, self.favour, self.weight)).take(index) * known,
            Plate(window, pixels),
        )


class UpdatePlate(Stage):
    margin: int = 3
    fade: int = 5

    def __call__(self, window: Window, image: Image, phi: LevelSet, plate: Plate | None = None) -> Plate:
        pixels = cv2.cvtColor(image, cv2.COLOR_RGB2RGBA)
        hidden = cv2.dilate((phi < 0).view(np.uint8), np.ones((2 * self.margin + 1,) * 2, np.uint8))
        old = np.zeros_like(pixels) if plate is None else cv2.subtract(plate.pixels, (0, 0, 0, self.fade))
        return Plate(window, cv2.copyTo(old, hidden, pixels))
