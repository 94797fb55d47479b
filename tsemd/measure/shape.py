"""An object's shape in numbers, defined as scikit-image's `regionprops` defines them."""

import math

import cv2
import numpy as np

# Benkrid and Crookes's estimate: each border pixel adds a length that depends on its border neighbours.
_NEIGHBOURS = np.array([[10, 2, 10], [2, 1, 2], [10, 2, 10]], np.float32)
_LENGTHS = np.zeros(50)
_LENGTHS[[5, 7, 15, 17, 25, 27]], _LENGTHS[[21, 33]], _LENGTHS[[13, 23]] = (
    1,
    math.sqrt(2),
    (1 + math.sqrt(2)) / 2,
)
_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


def shape_of(inside: np.ndarray) -> tuple[float, float, float, float]:
    """The orientation, the major and minor axis lengths, and the perimeter of a mask that is not empty."""
    mask = np.pad(inside, 1).view(np.uint8)
    moments = cv2.moments(mask)
    across, down, mixed = (moments[name] / moments["m00"] for name in ("mu20", "mu02", "mu11"))
    middle, reach = (across + down) / 2, math.hypot((down - across) / 2, mixed)
    border = mask - cv2.erode(mask, _CROSS)
    perimeter = _LENGTHS[
        cv2.filter2D(border, -1, _NEIGHBOURS, borderType=cv2.BORDER_CONSTANT)[border > 0]
    ].sum()
    orientation = 0.5 * math.atan2(2 * mixed, down - across)
    return orientation, 4 * math.sqrt(middle + reach), 4 * math.sqrt(max(middle - reach, 0)), float(perimeter)


def lopsidedness(inside: np.ndarray, orientation: float) -> tuple[float, float, float]:
    """Along the major axis: the mask's skewness, and how far it reaches ahead of its centre and behind."""
    rows, columns = np.nonzero(inside)
    along = columns * math.sin(orientation) + rows * math.cos(orientation)
    along -= along.mean()
    squares = along * along
    return (
        float(squares @ along / len(along) / (squares.mean() + 1e-9) ** 1.5),
        float(along.max()),
        float(-along.min()),
    )
