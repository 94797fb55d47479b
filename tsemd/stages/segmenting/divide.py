"""Sharing out the pixels that several objects of one picture claim."""

import numpy as np
from pydantic import Field

from tsemd.core.values import Image, Mask, blur, signed_distance
from tsemd.graph.stage import Stage
from tsemd.stages.features.colour import lab
from tsemd.stages.segmenting import palette

_RARE = 1e-4


class Divide(Stage):
    """Give a contested pixel to the object that has its colour, and that it lies deepest in.

    An object's colours are those of its uncontested pixels, or of all of them if it lies inside another.
    """

    depth: float = Field(
        default=2.0, ge=0, description="Evidence gained from an object's edge to its middle."
    )
    smoothing: float = Field(default=2.0, ge=0, le=16, description="Blur of the evidence from colour.")

    def __call__(self, image: Image, masks: tuple[Mask, ...]) -> tuple[Mask, ...]:
        contested = np.sum(masks, axis=0, dtype=np.uint16) > 1
        if not contested.any():
            return masks
        bins, scores = palette.bins_of(lab(image)), []
        for mask in masks:
            colours = palette.shares(bins, mask * np.where(contested, 0.05, 1))
            depth = -signed_distance(mask)
            score = (
                blur(np.log(colours + _RARE).take(bins), self.smoothing) + self.depth * depth / depth.max()
            )
            scores.append(np.where(mask, score, -np.inf)[contested])
        winner = np.full(contested.shape, -1)
        winner[contested] = np.argmax(scores, axis=0)
        return tuple(mask & ~contested | (winner == k) for k, mask in enumerate(masks))
