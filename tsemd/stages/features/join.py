"""Colour beside texture."""

import numpy as np
from pydantic import Field

from tsemd.core.values import Features, Image, blur
from tsemd.graph.stage import Stage
from tsemd.stages.features.colour import lab


class WithColour(Stage):
    """Each pixel's Lab colour, followed by its `texture`. Grey footage has no chroma to split a bin."""

    texture: float = Field(default=0.6, ge=0, description="Factor on the texture, which spans 0..255.")
    smoothing: float = Field(default=0.5, ge=0, le=16, description="Blur on the colour.")

    def __call__(self, image: Image, texture: Features) -> Features:
        return np.dstack([blur(lab(image), self.smoothing), np.float32(self.texture) * texture])
