"""What each kind of array accepts when a stage is called by hand.

A function gives the array in the form that stages take, or raises ValueError with what that form is.
"""

from typing import Any

import cv2
import numpy as np


def _numbers(value: Any, what: str, *dimensions: int) -> np.ndarray:
    array = np.asarray(value)
    if array.dtype.kind not in "buif" or array.ndim not in dimensions:
        raise ValueError(what)
    if array.dtype.kind == "f" and np.isnan(array).any():
        raise ValueError(f"{what}, with no NaN")
    return array


def _plane(value: Any, what: str) -> np.ndarray:
    array = _numbers(value, what, 2, 3)
    if array.shape[2:] not in ((), (1,)):
        raise ValueError(what)
    return array if array.ndim == 2 else array[..., 0]


def _is_a_mask(array: np.ndarray) -> bool:
    """Whether it has only 0 and one other value, of the kinds that masks are saved with."""
    high = array.max(initial=0)
    return bool(
        (array.dtype.kind != "f" or high in (0, 1, 255))
        and high >= 0
        and ((array == 0) | (array == high)).all()
    )


def as_picture(value: Any) -> np.ndarray:
    array = _numbers(
        value, what := "a grey or RGB picture (ScaleFeatures takes any number of channels)", 2, 3
    )
    if array.shape[2:] not in ((), (1,), (3,)):
        raise ValueError(what)
    return array[..., 0] if array.shape[2:] == (1,) else array


def as_image(value: Any) -> np.ndarray:
    """RGB bytes. By scikit-image's rule, white is 1 for floats and the type's largest value for 16 bits.

    Bytes that are held in a float or in a wide integer are taken as bytes.
    """
    if (array := as_picture(value)).dtype != np.uint8:
        low, high = float(array.min()), float(array.max())
        if array.dtype in (np.uint16, np.int16):
            white = np.iinfo(array.dtype).max
        else:
            white = 1 if array.dtype.kind in "bf" and high <= 1.5 else 255
        if not (-white <= low <= high <= 1.5 * white):
            raise ValueError("a picture in which black and white can be told; scale it to 0..1")
        array = np.rint(np.clip(array * (255 / white), 0, 255)).astype(np.uint8)
    return array if array.ndim == 3 else np.dstack([array] * 3)


def as_mask(value: Any) -> np.ndarray:
    array = _plane(value, what := "a mask of one object, such as phi < 0 or labels == 1")
    if array.dtype != bool and not _is_a_mask(array):
        raise ValueError(what)
    return np.ascontiguousarray(array, bool)


def as_level_set(value: Any) -> np.ndarray:
    """A mask becomes the signed distance to its edge. Floats that are all alike are a level set already."""
    array = _plane(value, what := "a level set that is negative inside the outline, or a mask")
    if _is_a_mask(array) and (array.dtype.kind != "f" or np.ptp(array)):
        return signed_distance(array > 0)
    if array.dtype.kind != "f" and array.min() >= 0:
        raise ValueError(what)
    return array if array.dtype.kind == "f" else array.astype(np.float32)


def as_features(value: Any) -> np.ndarray:
    return np.atleast_3d(_numbers(value, "numbers as (rows, columns, channels)", 2, 3))


def as_field(value: Any) -> np.ndarray:
    if (array := _plane(value, what := "a signed number at each pixel, as (rows, columns)")).dtype == bool:
        raise ValueError(what)
    return array if array.dtype.kind == "f" else array.astype(np.float32)


def as_hints(value: Any) -> np.ndarray:
    array = _plane(value, what := "a whole number from -2 to 2 at each pixel")
    if array.dtype == bool:  # A rough mask.
        return 2 * array.astype(np.int8) - 1
    if not np.isin(array, range(-2, 3)).all():
        raise ValueError(what)
    return array.astype(np.int8, copy=False)


def as_flow(value: Any) -> np.ndarray:
    if (array := _numbers(value, what := "displacements as (rows, columns, 2)", 3)).shape[2] != 2:
        raise ValueError(what)
    return array


def as_vector(value: Any) -> np.ndarray:
    return _numbers(value, "a number for each bin", 1).astype(float, copy=False)


def signed_distance(inside: np.ndarray) -> np.ndarray:
    """A quick chamfer distance to the edge of a mask. `FastMarch` is the sub-pixel one."""
    bytes_ = np.ascontiguousarray(inside, dtype=bool).view(np.uint8)
    left, top, width, height = cv2.boundingRect(bytes_)
    if not width or bytes_.all():
        return np.full(inside.shape, sum(inside.shape) * (-1 if width else 1), np.float32)
    distance = cv2.distanceTransform(1 - bytes_, cv2.DIST_L2, 3)
    box = np.s_[max(top - 1, 0) : top + height + 1, max(left - 1, 0) : left + width + 1]
    distance[box] += bytes_[box] - cv2.distanceTransform(bytes_[box], cv2.DIST_L2, 3)
    distance -= np.float32(0.5)
    return distance
