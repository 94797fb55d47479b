"""What the appearance model sees at each pixel."""

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Features, Image, blur
from tsemd.graph.stage import Stage
from tsemd.stages.features.colour import lab


def _wide_blur(array: np.ndarray, sigma: float) -> np.ndarray:
    """A Gaussian blur whose cost does not grow with sigma."""
    if sigma < 3:
        return blur(array, sigma)
    rows, columns = array.shape[:2]
    half = cv2.resize(array, ((columns + 1) // 2, (rows + 1) // 2), interpolation=cv2.INTER_LINEAR)
    return cv2.resize(_wide_blur(half, sigma / 2), (columns, rows), interpolation=cv2.INTER_LINEAR)


class Describe(Stage):
    """Lab colour and contrast at three scales, followed by any `texture` features that span 0..255.

    Position is left out on purpose: a model that knows where the object was stops asking what it looks like.
    """

    fine: float = Field(
        default=1.5, gt=0, le=64, description="Sigma of the second scale. The first is the pixel."
    )
    coarse: float = Field(default=4.0, gt=0, le=64, description="Sigma of the third scale.")

    def __call__(self, image: Image, texture: Features | None = None) -> Features:
        colour = lab(image) * np.float32(1 / 40)
        scales = [
            cv2.split(plane) for plane in (colour, blur(colour, self.fine), _wide_blur(colour, self.coarse))
        ]
        across, down = (cv2.Sobel(scales[0][0], -1, dx, 1 - dx, ksize=1) for dx in (1, 0))
        # Not cv2.magnitude, whose last digit depends on where in memory the arrays lie.
        slope = np.sqrt(across * across + down * down)
        own = [scale[channel] for channel in range(3) for scale in scales]
        own += [np.log(_wide_blur(slope, sigma) + np.float32(0.05)) for sigma in (self.fine, self.coarse)]
        # Stored plane by plane, which is how the network multiplies it.
        planes = np.empty((len(own) + (0 if texture is None else texture.shape[2]), *slope.shape), np.float32)
        np.stack(own, out=planes[: len(own)])
        if texture is not None:
            np.multiply(texture.transpose(2, 0, 1), np.float32(1 / 40), out=planes[len(own) :])
        return planes.transpose(1, 2, 0)
