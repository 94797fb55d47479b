"""Telling a click on another body from a click on a missing part of the same one."""

import cv2
import numpy as np

_WHOLE = 0.6  # A body with this share of the object's usual area could be all of it.


def piece_at(mask: np.ndarray, point: np.ndarray) -> np.ndarray:
    pieces = cv2.connectedComponents(mask.view(np.uint8))[1]
    return mask & (pieces == pieces[tuple(point)])


def touch(first: np.ndarray, second: np.ndarray) -> bool:
    return bool((cv2.dilate(first.view(np.uint8), np.ones((5, 5), np.uint8)).view(bool) & second).any())


def is_other_body(body: np.ndarray, mask: np.ndarray, point: np.ndarray, usual_area: int) -> bool:
    """Whether the `body` at a click is the object in place of its `mask`, and not as well.

    It must be about the object's size. If the two touch, the mask must be that size too, so that it lacks no
    such part, and the click must be in the body's middle.
    """
    if not _WHOLE < np.count_nonzero(body) / usual_area < 1 / _WHOLE:
        return False
    if not touch(body, mask):
        return True
    depth = cv2.distanceTransform(body.view(np.uint8), cv2.DIST_L2, 3)
    return bool(np.count_nonzero(mask) > _WHOLE * usual_area and depth[tuple(point)] > depth.max() / 2)
