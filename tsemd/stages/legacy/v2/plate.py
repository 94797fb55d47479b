"""A clean plate: a memory of the background that reaches behind the object."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, Image, LevelSet, Window
from tsemd.graph.stage import Stage
from tsemd.stages.features.pictures import any_picture
from tsemd.stages.motion.camera import Affine
from tsemd.stages.motion.cues import mismatch, weighted

_BINS = 16
_FRESH = 100
# What an object's differences from the plate are taken to be, until some have been seen.
_ASSUMED = 50 * np.exp(-0.5 * ((np.arange(_BINS) - 10) / 2.5) ** 2)


@dataclass(frozen=True)
class Plate:
    window: Window
    pixels: np.ndarray
    """RGB, and a fourth channel that is 255 where the background was just seen and fades with age."""


class Compared(NamedTuple):
    evidence: Evidence
    plate: Plate | None


class PlateMatch(Stage):
    """Move the plate with the `camera`, and add evidence by how far each pixel differs from it.

    What a difference means is learned afresh from both sides of `phi`, so this falls silent over
    water, or when the camera's motion is not affine.
    """

    against: float = Field(default=0.5, ge=0, description="Factor on evidence against the object.")
    favour: float = Field(default=0.3, ge=0, description="Factor on evidence for it.")

    @any_picture
    def __call__(
        self,
        evidence: Evidence,
        window: Window,
        image: Image,
        phi: LevelSet,
        plate: Plate | None,
        camera: Affine | None,
    ) -> Compared:
        if plate is None or camera is None:
            return Compared(evidence, None)
        pixels = window.sample(plate.pixels, plate.window.inverse @ camera, outside=0)
        known = pixels[..., 3] > _FRESH
        difference = mismatch(image, cv2.cvtColor(pixels, cv2.COLOR_RGBA2RGB), 1.0)
        index = np.minimum(3 * np.log(difference + 1), _BINS - 1).astype(np.intp)
        inside = np.bincount(index[known & (phi < 0)], minlength=_BINS) + 1 + _ASSUMED
        outside = np.bincount(index[known & (phi > 2) & (phi < 25)], minlength=_BINS) + 1
        cue = weighted(np.log(inside / inside.sum() * outside.sum() / outside), self.against, self.favour)
        return Compared(evidence + cue.take(index) * known, Plate(window, pixels))


class UpdatePlate(Stage):
    """Copy the image into the plate, except near the object. `plate` must be on the same window."""

    margin: int = Field(default=3, ge=0, le=64, description="Pixels round the outline that are not copied.")
    fade: int = Field(default=5, ge=1, le=255, description="A hidden part is trusted for 155 / fade frames.")

    @any_picture
    def __call__(self, window: Window, image: Image, phi: LevelSet, plate: Plate | None = None) -> Plate:
        pixels = cv2.cvtColor(image, cv2.COLOR_RGB2RGBA)
        hidden = cv2.dilate((phi < 0).view(np.uint8), np.ones((2 * self.margin + 1,) * 2, np.uint8))
        old = np.zeros_like(pixels) if plate is None else cv2.subtract(plate.pixels, (0, 0, 0, self.fade))
        return Plate(window, cv2.copyTo(old, hidden, pixels))
