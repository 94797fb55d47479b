"""What the appearance model sees at each pixel."""

import cv2
import numpy as np
from pydantic import Field

from tsemd.graph.stage import Stage
from tsemd.stages.colour import lab
from tsemd.stages.values import Features, Image, blur


def wide_blur(array: np.ndarray, sigma: float) -> np.ndarray:
    """A Gaussian blur whose cost does not grow with sigma."""
    if sigma < 3:
        return blur(array, sigma)
    rows, columns = array.shape[:2]
    half = cv2.resize(array, ((columns + 1) // 2, (rows + 1) // 2), interpolation=cv2.INTER_LINEAR)
    return cv2.resize(wide_blur(half, sigma / 2), (columns, rows), interpolation=cv2.INTER_LINEAR)


class Describe(Stage):
    """Lab colour and contrast at three scales, followed by any `texture` features that span 0..255.

    Position is left out on purpose: a model that knows where the object was stops asking what it looks like.
    """

    fine: float = Field(1.5, gt=0, le=64, description="Sigma of the second scale. The first is the pixel.")
    coarse: float = Field(4.0, gt=0, le=64, description="Sigma of the third scale.")
    wide: float = 0
    orient: int = 0
    chroma: float = 2.0

    def __call__(self, image: Image, texture: Features | None = None) -> Features:
        colour = lab(image, self.chroma) * np.float32(1 / 40)
        scales = [
            cv2.split(plane) for plane in (colour, blur(colour, self.fine), wide_blur(colour, self.coarse))
        ]
        lightness = scales[0][0]
        gx, gy = (cv2.Sobel(lightness, -1, dx, 1 - dx, ksize=1) for dx in (0, 1))
        slope = cv2.magnitude(gx, gy)
        planes = [scale[channel] for channel in range(3) for scale in scales]
        planes += [cv2.log(wide_blur(slope, sigma) + np.float32(0.05)) for sigma in (self.fine, self.coarse)]
        if self.wide:
            planes += cv2.split(wide_blur(colour, self.wide))
        if self.orient:
            e = [
                blur(np.abs(g), 2.0)
                for g in (gx, gy, (gx + gy) * np.float32(0.707), (gx - gy) * np.float32(0.707))
            ]
            t = 8 / (e[0] + e[1] + e[2] + e[3] + np.float32(0.1))
            planes += [a * t for a in e]
        if texture is not None:
            planes += list(np.moveaxis(texture, 2, 0) * np.float32(1 / 40))
        # Stored plane by plane, which is how the network multiplies it.
        return np.moveaxis(np.stack(planes), 0, 2)
