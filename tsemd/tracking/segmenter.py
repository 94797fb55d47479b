"""Segmenting one picture, on the same engine and stages as tracking."""

import os
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tsemd.core.errors import InputError, StageError
from tsemd.core.threads import serial_blas
from tsemd.core.values import Region
from tsemd.graph.plan import Plan, Timings
from tsemd.io.footage import pictures, pixels
from tsemd.io.prompts.prompt import Picture, Prompt, marks_of
from tsemd.io.prompts.scribbles import read_scribbles
from tsemd.stages.windows.focus import MaskRegion
from tsemd.tracking.pipeline import SEGMENTING, PipelineLike, as_pipeline

DEFAULT_SEGMENTER = "segment"


def segment(
    image: Picture,
    *,
    box: ArrayLike | None = None,
    mask: Picture | None = None,
    scribbles: Picture | None = None,
    pipeline: PipelineLike = DEFAULT_SEGMENTER,
) -> np.ndarray:
    """A boolean mask of the object in `image`, an array or a file.

    Prompt with a tight `box` (X, Y, W, H) or a rough `mask`, with `scribbles`, or with scribbles and
    one of the others. Scribbles are 1 or green on the object, and 2 or red on the background.
    """
    segmenter, rgb = Segmenter(pipeline), read_image(image)
    return segmenter(rgb, make_hints(rgb.shape[:2], box, mask, scribbles))[0]


def read_image(image: Picture) -> np.ndarray:
    if isinstance(image, str | os.PathLike):
        pictures.displayed_shape(Path(image))
        return pixels.to_rgb(pixels.checked(pictures.read_picture(Path(image)), image))
    return pixels.to_rgb(pixels.checked(image, "the image"))


def box_hints(inside: np.ndarray) -> np.ndarray:
    return np.where(inside, np.int8(0), np.int8(-2))


def make_hints(
    shape: tuple[int, int], box: ArrayLike | None, mask: Picture | None, scribbles: Picture | None
) -> np.ndarray:
    if box is not None and mask is not None:
        raise InputError("give a box or a rough mask, not both")
    hints = np.zeros(shape, np.int8)
    if box is not None or mask is not None:
        mark, *others = marks_of(Prompt(mask, box=box), shape)
        if others or mark.hidden:
            raise InputError(
                f"{mark.source} must hold one object, but holds {len(others) + (not mark.hidden)}"
            )
        hints = box_hints(mark.draw()) if mark.is_box else np.where(mark.draw(), np.int8(1), np.int8(-1))
    elif scribbles is None:
        raise InputError("segmenting needs a box, a rough mask or scribbles")
    if scribbles is not None:
        on_object, on_background = read_scribbles(scribbles, shape)
        if box is None and mask is None and not (on_object.any() and on_background.any()):
            raise InputError("scribbles on their own need strokes on both the object and the background")
        hints[on_object], hints[on_background] = 2, -2
    if hints.max() < 0:
        raise InputError("the background scribbles cover the whole prompt")
    return hints


class Segmenter:
    def __init__(self, pipeline: PipelineLike, taps: Iterable[str] = ()) -> None:
        self.pipeline = as_pipeline(pipeline, SEGMENTING)._offering(taps)
        self.plan = Plan(self.pipeline._checked, taps)

    @serial_blas
    def __call__(
        self, image: np.ndarray, hints: np.ndarray, timings: Timings | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """The mask and the tapped values. Where nothing stands out, the mask is the prompt itself."""
        own: Timings = defaultdict(float)
        done = self.plan.run("setup", {"image": image, "hints": hints}, own)
        if timings is not None:
            timings["segmenter"] += sum(own.values())
        region = as_region(self.plan.outputs(done)["region"], hints.shape)
        top, left, (rows, columns) = int(region.window.top), int(region.window.left), region.window.shape
        mask = np.zeros(hints.shape, bool)
        mask[top : top + rows, left : left + columns] = region.phi < 0
        mask = (mask | (hints == 2)) & (hints != -2)
        return mask if mask.any() else hints >= 0, done.tapped


def as_region(output: Region | np.ndarray, shape: tuple[int, ...]) -> Region:
    """A pipeline's `region` output, on the frame's own pixels."""
    if not isinstance(output, Region):
        if np.shape(output) != shape[:2]:
            raise StageError(f"the output mask has shape {np.shape(output)}, but the frame has {shape[:2]}")
        output = MaskRegion()(np.asarray(output, bool))
    return output.at_full_size((shape[0], shape[1]))
