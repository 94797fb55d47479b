"""What the appearance model sees at each pixel."""

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Features, Image, blur, floats
from tsemd.graph.stage import Stage

_OWN = 11  # Three scales of each of L, a and b, and two of contrast.
_SCALED = floats(np.outer([1, 2, 2], np.arange(256) - 128)) * np.float32(1 / 40)
"""For each byte of each Lab channel, the value that `lab` gives it, in units of about one deviation."""


def _wide_blur(array: np.ndarray, sigma: float, out: np.ndarray | None = None) -> np.ndarray:
    """A Gaussian blur whose cost does not grow with sigma."""
    if sigma < 3:
        return blur(array, sigma, out)
    rows, columns = array.shape[:2]
    half = cv2.resize(array, ((columns + 1) // 2, (rows + 1) // 2))
    return cv2.resize(_wide_blur(half, sigma / 2), (columns, rows), out)


class Describe(Stage):
    """Lab colour and contrast at three scales, followed by any `texture` features that span 0..255.

    Position is left out on purpose: a model that knows where the object was stops asking what it looks like.
    """

    fine: float = Field(
        default=1.5, gt=0, le=64, description="Sigma of the second scale. The first is the pixel."
    )
    coarse: float = Field(default=4.0, gt=0, le=64, description="Sigma of the third scale.")

    def __call__(self, image: Image, texture: Features | None = None) -> Features:
        # Stored plane by plane, which is how the network multiplies it.
        count = _OWN + (0 if texture is None else texture.shape[2])
        planes = np.empty((count, *image.shape[:2]), np.float32)
        for index, channel in enumerate(cv2.split(cv2.cvtColor(image, cv2.COLOR_RGB2LAB))):
            sharp, fine, coarse = planes[3 * index : 3 * index + 3]
            cv2.LUT(channel, _SCALED[index], sharp)
            if not sharp.any():  # Grey footage has no chroma to blur.
                fine[:] = coarse[:] = 0
                continue
            blur(sharp, self.fine, fine)
            _wide_blur(sharp, self.coarse, coarse)
        across, down = (cv2.Sobel(planes[0], -1, dx, 1 - dx, ksize=1) for dx in (1, 0))
        # Not cv2.magnitude, whose last digit depends on where in memory the arrays lie.
        slope = np.sqrt(across * across + down * down)
        for plane, sigma in zip(planes[_OWN - 2 : _OWN], (self.fine, self.coarse), strict=True):
            np.log(_wide_blur(slope, sigma) + np.float32(0.05), out=plane)
        if texture is not None:
            np.multiply(texture.transpose(2, 0, 1), np.float32(1 / 40), out=planes[_OWN:])
        return planes.transpose(1, 2, 0)
