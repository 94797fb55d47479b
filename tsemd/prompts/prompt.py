"""What the user marks on a frame."""

import os
from collections.abc import Sized
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from tsemd.core import limits
from tsemd.core.errors import InputError
from tsemd.core.text import is_label
from tsemd.prompts import labelme, masks, shapes
from tsemd.prompts.marks import Mark

Picture = ArrayLike | os.PathLike[str]
"""An array or a file's path."""


class Implied(int):
    """A frame that the user did not name, so that a file's own word on it counts."""


_FIRST = Implied(0)


@dataclass(frozen=True, eq=False, repr=False)
class Prompt:
    """One of a mask, a box (X, Y, W, H) and a polygon of (X, Y) points, on one frame, or clicks, or both.

    A mask is an array, a picture file or a LabelMe file, and may hold several objects. `clicks` are (X, Y)
    points on the object, and `avoid` are points that are not on it. `id` is the object's number, from 1.
    A prompt for an object that exists already is a correction, and clicks alone then amend its mask.
    `category` is the object's class, which exports use, and `name` is what it is called.

    For a whole clip, the mask may also be another tool's annotations, which say their own frames.
    `first_number` is what they call the first frame, 0 or 1, if they do not show it. Shapes that
    score under `min_score` are left out; without it, tsemd chooses.
    """

    mask: Picture | None = None
    _: KW_ONLY
    box: ArrayLike | None = None
    polygon: Picture | None = None
    clicks: ArrayLike | None = None
    avoid: ArrayLike | None = None
    frame: int = _FIRST
    id: int | None = None
    category: str | None = None
    name: str | None = None
    first_number: int | None = None
    min_score: float | None = None

    def __post_init__(self) -> None:
        areas = sum(part is not None for part in (self.mask, self.box, self.polygon))
        if areas > 1 or not (areas or has_points(self.clicks) or has_points(self.avoid)):
            raise InputError("a prompt needs exactly one of a mask, a box and a polygon, or clicks")
        if not isinstance(self.frame, Integral) or self.frame < 0:
            raise InputError(f"a prompt's frame must be a whole number from 0, not {self.frame!r}")
        if self.id is not None and not limits.is_id(self.id):
            raise InputError(f"an object's id must be a whole number {limits.IDS}, not {self.id!r}")
        if self.min_score is not None and not (
            isinstance(self.min_score, Real) and np.isfinite(self.min_score)
        ):
            raise InputError(f"the least score must be a number, not {self.min_score!r}")
        if self.first_number not in (None, 0, 1):
            raise InputError(f"the first frame's number is 0 or 1, not {self.first_number!r}")
        for text in (self.category, self.name):
            if text is not None and not is_label(text):
                raise InputError(
                    f"a class or a name is one line of 1 to {limits.NAME_LENGTH} letters, not {text!r}"
                )

    def __repr__(self) -> str:
        given = {key: value for key, value in vars(self).items() if value is not None and value is not _FIRST}
        words = (
            f"{key}=<{value.dtype} {value.shape}>"
            if isinstance(value, np.ndarray) and value.size > 8
            else f"{key}={value!r}"
            for key, value in given.items()
        )
        return f"Prompt({', '.join(words)})"


def has_points(points: Any) -> bool:
    return points is not None and (not isinstance(points, Sized) or len(points) > 0)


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
    marks = _areas(prompt, shape)
    clicks, avoid = (
        shapes.points_of(prompt.clicks, shape, "the click"),
        shapes.points_of(prompt.avoid, shape, "the point to avoid"),
    )
    if both := set(clicks) & set(avoid):
        raise InputError("{1},{0} is both a click and a point to avoid".format(*min(both)))
    if len(marks) > 1 and (prompt.id is not None or prompt.name or clicks or avoid):
        wish = "amended by clicks" if prompt.id is None else f"given the one id {prompt.id}"
        wish = "given one name" if prompt.name else wish
        raise InputError(f"{marks[0].source} holds {len(marks)} objects, so it cannot be {wish}")
    if clicks or avoid:
        marks = [replace(marks[0], clicks=clicks, avoid=avoid, hidden=marks[0].hidden and not clicks)]
    if prompt.category:
        marks = [replace(mark, category=prompt.category.strip()) for mark in marks]
    if name := (prompt.name or "").strip():
        marks = [replace(marks[0], name=name, key=marks[0].key if isinstance(marks[0].key, int) else name)]
    return marks if prompt.id is None else [replace(marks[0], key=int(prompt.id))]


def _areas(prompt: Prompt, shape: tuple[int, int]) -> list[Mark]:
    file, nothing = file_of(prompt), partial(np.zeros, shape, bool)
    if file and is_json(file):
        return labelme.read_marks(file, shape)
    if prompt.box is not None:
        return [Mark(None, partial(shapes.box_mask, prompt.box, shape), "the box", is_box=True)]
    if prompt.polygon is not None:
        return [Mark(None, partial(shapes.polygon_mask, prompt.polygon, shape), "the polygon")]
    if prompt.mask is None:
        return [Mark(None, nothing, "the clicks", only_clicks=True)]
    found, source = labelled(prompt.mask, shape), str(file or "the mask")
    marks = [Mark(key, partial(np.equal, found.labels, label), source) for label, key in found.keys.items()]
    first, *rest = marks or [Mark(None, nothing, source, hidden=True)]
    return [replace(first, background=found.background, doubts=found.doubts), *rest]


def is_json(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return (
            file.read(64).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] in (b"{", b"[")
            or path.suffix.lower() == ".json"
        )
    return False
