"""Strokes that say what is object and what is background."""

import os
from pathlib import Path

import numpy as np

from tsemd.core.errors import InputError
from tsemd.footage import pictures, pixels
from tsemd.prompts.masks import check_mask_size
from tsemd.prompts.prompt import Picture


def read_scribbles(source: Picture, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """Object and background strokes: labels 1 and 2, or pure green and red, drawn on anything."""
    what = os.fspath(source) if isinstance(source, str | os.PathLike) else "the scribbles"
    array = pixels.checked(_read(Path(source)) if isinstance(source, str | os.PathLike) else source, what)
    check_mask_size(array.shape, shape, what)
    if array.shape[2] == 1 and np.isin(array, (0, 1, 2)).all():
        strokes = array[..., 0] == 1, array[..., 0] == 2
    else:
        red, green, blue = np.moveaxis(pixels.to_rgb(array).astype(int), 2, 0)
        strokes = green - np.maximum(red, blue) > 180, red - np.maximum(green, blue) > 180
    if not (strokes[0].any() or strokes[1].any()):
        raise InputError(
            f"{what}: no strokes found; use 1 or pure green on the object, "
            "and 2 or pure red on the background"
        )
    return strokes


def _read(path: Path) -> np.ndarray:
    with pictures.opened(path) as picture:
        shown = pictures.pixels_of(picture)
        if picture.mode != "P":
            return shown
        vivid = np.ptp(shown[..., :3], axis=2).max() > 180
        return shown if vivid else np.asarray(picture)
