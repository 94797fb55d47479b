"""Colour as a feature."""

from typing import Literal

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Features, Image, floats, grey
from tsemd.graph.stage import Stage

_CENTRING = np.diag([1, 2, 2]) @ np.c_[np.eye(3), np.full(3, -128)]


def lab(image: np.ndarray) -> np.ndarray:
    """CIELAB centred on zero, with lightness spanning 255. Chroma is doubled, as it resists shading."""
    return cv2.transform(cv2.cvtColor(image, cv2.COLOR_RGB2LAB).astype(np.float32), _CENTRING)


def is_grey(image: np.ndarray) -> bool:
    """Whether it has one hue throughout, as a grey picture does, tinted or not."""
    if image.ndim == 2:
        return True
    sparse = cv2.resize(image, (32, 32), interpolation=cv2.INTER_NEAREST)
    return bool(cv2.meanStdDev(cv2.cvtColor(sparse, cv2.COLOR_RGB2YCrCb))[1][1:].max() < 1)


class Colour(Stage):
    """Each pixel's colour."""

    space: Literal["rgb", "lab", "grey"] = Field(default="rgb", description="The colour space.")

    def __call__(self, image: Image) -> Features:
        if self.space == "grey":
            return floats(grey(image))[..., None]
        return lab(image) if self.space == "lab" else floats(image)
