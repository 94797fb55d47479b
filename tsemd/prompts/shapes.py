"""Boxes and polygons, from numbers or text, as masks. A pixel's centre has whole coordinates."""

import re
from typing import Any

import cv2
import numpy as np

from tsemd.core.errors import InputError
from tsemd.footage.pixels import size_text

_FARTHEST = 1e6


def numbers(value: Any, what: object) -> np.ndarray:
    """Coordinates, given as numbers or as text with any usual separators and brackets."""
    if isinstance(value, str):
        if re.search(r",\s*,", value):
            raise InputError(f"{what}: a number is missing in '{value}'")
        value = re.sub(r"[,;()\[\]]", " ", value).split()
    try:
        array = np.array(value, dtype=float)
    except OverflowError:
        array = np.array(np.inf)
    except (TypeError, ValueError):
        raise InputError(f"{what}: expected numbers, not {str(value)[:60]}") from None
    if not (np.abs(array) <= _FARTHEST).all():
        raise InputError(f"{what}: coordinates must be finite and within {_FARTHEST:,.0f}")
    return array


def box_mask(box: Any, shape: tuple[int, int], what: object = "the box") -> np.ndarray:
    values = numbers(box, what).ravel()
    if len(values) != 4:
        raise InputError(f"{what}: a box is four numbers, X,Y,W,H, but this has {len(values)}")
    text = ",".join(f"{value:g}" for value in values)
    if values[2:].min() <= 0:
        raise InputError(f"{what}: {text} is empty; the last two numbers are its width and height")
    if values.max() <= 1 and (values % 1).any():
        raise InputError(f"{what}: {text} looks like fractions of the frame; give pixels")
    first = np.floor(values[:2] + 0.5)
    (left, top), (right, bottom) = np.maximum(
        [first, np.maximum(np.floor(values[:2] + values[2:] + 0.5), first + 1)], 0
    ).astype(int)
    mask = np.zeros(shape, bool)
    mask[top:bottom, left:right] = True
    if not mask.any():
        raise InputError(f"{what}: {text} lies outside the {size_text(shape)} frame")
    return mask


def polygon_mask(polygon: Any, shape: tuple[int, int], what: object = "the polygon") -> np.ndarray:
    """Of several rings, one that lies within the others is a hole."""
    if not _has_rings(polygon):
        return _ring_mask(polygon, shape, what)
    mask = np.zeros(shape, bool)
    for ring in sorted(
        (polygon_mask(ring, shape, what) for ring in polygon), key=np.count_nonzero, reverse=True
    ):
        mask = mask | ring if (ring & ~mask).any() else mask & ~ring
    return mask


def _has_rings(polygon: Any) -> bool:
    """An item of one ring is a point, or OpenCV's list of one point."""

    def count(item: Any) -> int:
        return sum(map(count, item)) if isinstance(item, list | tuple) else int(np.size(item))

    return (
        isinstance(polygon, list | tuple | np.ndarray)
        and np.iterable(polygon)
        and len(polygon) > 0
        and min(map(count, polygon)) >= 6
    )


def points_of(value: Any, shape: tuple[int, int], what: str) -> tuple[tuple[int, int], ...]:
    """(X, Y) points as pixels, each (row, column)."""
    if value is None:
        return ()
    is_text = isinstance(value, list | tuple) and all(isinstance(item, str) for item in value)
    groups = [numbers(item, what) for item in value] if is_text else [numbers(value, what)]
    for values in groups:
        if values.size % 2 or (values.ndim > 1 and values.size and values.shape[-1] != 2):
            raise InputError(
                f"{what}: each is two numbers, X,Y, but this has {values.shape[-1] if values.ndim else 1}"
            )
    points = [point for values in groups for point in values.reshape(-1, 2).tolist()]
    for x, y in points:
        if not (-0.5 <= x < shape[1] and -0.5 <= y < shape[0]):
            raise InputError(f"{what}: {x:g},{y:g} lies outside the {size_text(shape)} frame")
    return tuple((min(int(y + 0.5), shape[0] - 1), min(int(x + 0.5), shape[1] - 1)) for x, y in points)


def _ring_mask(polygon: Any, shape: tuple[int, int], what: object) -> np.ndarray:
    values = numbers(polygon, what)
    if values.size < 6 or values.size % 2 or (values.ndim > 1 and values.shape[-1] not in (2, values.size)):
        raise InputError(f"{what}: a polygon is three or more X,Y points, but this has {values.size} numbers")
    points = values.reshape(-1, 2)
    if np.linalg.matrix_rank(points - points[0], tol=1e-6) < 2:
        raise InputError(f"{what}: its points lie on one line, so it is empty")
    if np.abs(points).max() <= 1 and (points % 1).any():
        raise InputError(f"{what}: its points look like fractions of the frame; give pixels")
    mask = cv2.fillPoly(np.zeros(shape, np.uint8), [np.rint(points * 16).astype(np.int32)], 1, shift=4)
    if not mask.any():
        raise InputError(f"{what}: it lies outside the {size_text(shape)} frame")
    return mask.view(bool)
