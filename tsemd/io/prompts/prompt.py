"""What the user marks on a frame."""

import os
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from numbers import Integral
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from tsemd.core import limits
from tsemd.core.errors import InputError
from tsemd.io.prompts import labelme, masks, shapes
from tsemd.io.prompts.marks import Mark

Picture = ArrayLike | os.PathLike[str]
"""An array or a file's path."""


@dataclass(frozen=True, eq=False)
class Prompt:
    """One of a mask, a box (X, Y, W, H) and a polygon of (X, Y) points, on one frame.

    A mask is an array, a picture file or a LabelMe file, and may hold several objects. `id` names the
    object, from 1 to 254. A prompt for an object that exists already is a correction.
    """

    mask: Picture | None = None
    _: KW_ONLY
    box: ArrayLike | None = None
    polygon: Picture | None = None
    frame: int = 0
    id: int | None = None

    def __post_init__(self) -> None:
        if sum(part is not None for part in (self.mask, self.box, self.polygon)) != 1:
            raise InputError("a prompt needs exactly one of a mask, a box and a polygon")
        if not isinstance(self.frame, Integral) or self.frame < 0:
            raise InputError(f"a prompt's frame must be a whole number from 0, not {self.frame!r}")
        if self.id is not None and not (isinstance(self.id, Integral) and 1 <= self.id <= limits.OBJECTS):
            raise InputError(
                f"an object's id must be a whole number from 1 to {limits.OBJECTS}, not {self.id!r}"
            )


def file_of(prompt: Prompt) -> Path | None:
    if isinstance(prompt.mask, str | os.PathLike):
        return Path(prompt.mask)
    if isinstance(prompt.polygon, os.PathLike) or (
        isinstance(prompt.polygon, str) and prompt.polygon.lower().endswith(".json")
    ):
        return Path(prompt.polygon)
    return None


def labelled(mask: Picture, shape: tuple[int, int], what: str = "the mask") -> masks.Labelled:
    if isinstance(mask, str | os.PathLike):
        result, what = masks.read_mask(Path(mask)), os.fspath(mask)
    else:
        result = masks.decode_mask(np.asarray(mask) if isinstance(mask, Image.Image) else mask, what)
    masks.check_mask_size(result.labels.shape, shape, what)
    return result


def marks_of(prompt: Prompt, shape: tuple[int, int]) -> list[Mark]:
    file = file_of(prompt)
    if file and file.suffix.lower() == ".json":
        marks = labelme.read_marks(file, shape)
    elif prompt.box is not None:
        marks = [Mark(None, partial(shapes.box_mask, prompt.box, shape), "the box", is_box=True)]
    elif prompt.mask is None:
        marks = [Mark(None, partial(shapes.polygon_mask, prompt.polygon, shape), "the polygon")]
    else:
        (labels, keys), source = labelled(prompt.mask, shape), str(file or "the mask")
        marks = [Mark(key, partial(np.equal, labels, label), source) for label, key in keys.items()]
        marks = marks or [Mark(None, partial(np.zeros, shape, bool), source, hidden=True)]
    if prompt.id is None:
        return marks
    if len(marks) > 1:
        raise InputError(
            f"{marks[0].source} holds {len(marks)} objects, so it cannot be given the one id {prompt.id}"
        )
    return [replace(marks[0], key=int(prompt.id))]
