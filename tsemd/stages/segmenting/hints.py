"""Segmenting from a box, a rough mask or scribbles."""

from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import (
    Evidence,
    Hints,
    Image,
    LevelSet,
    Pyramid,
    Window,
    check_same_grid,
    floats,
    signed_distance,
)
from tsemd.graph.stage import Stage
from tsemd.stages.windows.focus import Focus, MaskRegion

_CERTAIN = 1000.0


class Hinted(NamedTuple):
    window: Window
    image: Image
    hints: Hints
    phi: LevelSet


class FocusHints(Stage):
    """Cut a window round whatever may be the object, and make a first outline from the hints."""

    object_pixels: int = Field(
        default=20_000, ge=50, le=10**7, description="Area that the prompt is scaled to."
    )
    max_pixels: int = Field(default=80_000, ge=1024, le=10**7, description="Cap on the window's area.")
    max_zoom: float = Field(
        default=3.0, gt=0, le=16, description="Cap on how far a small prompt is enlarged."
    )
    margin: float = Field(
        default=0.3, ge=0, le=100, description="Room on each side, in square roots of the area."
    )

    def __call__(self, pyramid: Pyramid, hints: Hints) -> Hinted:
        window = Focus(**self.model_dump()).window(pyramid.shape, MaskRegion()(hints >= 0))
        # A thin stroke or box must survive the change of scale.
        spread = np.ones((int(np.ceil(window.step)),) * 2, np.uint8)
        coarse = np.full(window.shape, -2, np.int8)
        for value in (-1, 0, 1, 2):
            coarse[window.sample(floats(hints >= value), np.eye(3)) > 0.5] = value
        for value in (-2, 2) if is_scribbled(hints) else (2,) if coarse.max() >= 0 else (0, 1, 2):
            coarse[window.sample(cv2.dilate(floats(hints == value), spread), np.eye(3)) > 0.25] = value
        return Hinted(window, pyramid.crop(window), coarse, signed_distance(_first_guess(coarse)))


def is_scribbled(hints: np.ndarray) -> bool:
    """Strokes alone leave the frame's whole edge open, where a box closes it."""
    edge = np.concatenate([hints[0], hints[-1], hints[:, 0], hints[:, -1]])
    return bool(hints.max() == 2 and np.mean(edge == 0) > 0.5)


def _first_guess(hints: np.ndarray) -> np.ndarray:
    if is_scribbled(hints):
        return signed_distance(hints == 2) < signed_distance(hints == -2)
    guess = hints > 0 if (hints == 1).any() else hints >= 0
    return (
        np.pad(guess[2:-2, 2:-2], 2) if guess.all() else guess
    )  # A box round everything needs some outside.


class Anchor(Stage):
    """Hold `evidence` to the hints: sure ones overrule it, and a box or rough mask favours its middle.

    `extra` evidence is added after the cap.
    """

    cap: float = Field(default=4.0, gt=0, description="Largest size of the incoming evidence.")
    middle: float = Field(
        default=1.0, ge=0, description="Evidence gained from the prompt's edge to its middle."
    )
    bias: float = Field(default=-0.8, description="Evidence at a box's edge.")

    def __call__(self, evidence: Evidence, hints: Hints, extra: Evidence | None = None) -> Evidence:
        check_same_grid(evidence, hints)
        result = np.clip(evidence, -self.cap, self.cap) + (0 if extra is None else extra)
        if (hints == 1).any():
            depth = -signed_distance(hints > 0)
            result += 2 * self.middle * np.clip(2 * depth / max(depth.max(), 1), -4, 1)
        elif not is_scribbled(hints):
            left, top, width, height = cv2.boundingRect((hints >= 0).view(np.uint8))
            down, across = (
                np.abs(2 * (np.arange(size) + 0.5 - start) / extent - 1)
                for size, start, extent in ((len(hints), top, height), (hints.shape[1], left, width))
            )
            result += self.bias + self.middle * (1 - np.hypot(down[:, None], across))
        return np.where(np.abs(hints) == 2, np.float32(_CERTAIN) * hints, result)
