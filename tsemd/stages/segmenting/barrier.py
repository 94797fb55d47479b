"""Evidence from how hard a pixel is to reach from the background."""

import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, Hints, Image, blur, check_same_grid
from tsemd.graph.stage import Stage
from tsemd.stages.features.colour import lab
from tsemd.stages.segmenting.hints import is_scribbled
from tsemd.stages.segmenting.reach import plane_barrier


class Barrier(Stage):
    """Add evidence from the minimum barrier distance to the sure background.

    A path's barrier is the range of colours along it. Background inside a box can mostly be reached
    from outside with no change of colour, and the object cannot.
    """

    weight: float = Field(default=1.5, ge=0, description="Factor on the log of the distance over its mean.")
    smoothing: float = Field(
        default=1.0, ge=0, le=16, description="Blur before measuring, so that texture is no barrier."
    )

    def __call__(self, image: Image, hints: Hints) -> Evidence:
        check_same_grid(image, hints)
        if hints.min() > -2 or not (hints == 0).any():
            return np.zeros(hints.shape, np.float32)
        planes = np.ascontiguousarray(np.moveaxis(blur(lab(image), self.smoothing), 2, 0))

        def distance(seeds: np.ndarray) -> np.ndarray:
            return np.sum([plane_barrier(plane, seeds) for plane in planes], axis=0) + 2

        outward = distance(hints == -2)
        usual = outward[hints == 0].mean()
        if hints.max() == 2:  # Strokes on the object give a second distance to compare with.
            inward = distance(hints == 2)
            usual = inward if is_scribbled(hints) else np.minimum(inward, usual)
        return self.weight * np.log(outward / usual)
