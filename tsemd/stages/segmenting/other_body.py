"""Telling a click on another body from a click on a missing part of the same one."""

from collections.abc import Iterable

import cv2
import numpy as np

from tsemd.core.result import Outline
from tsemd.stages.segmenting.clicks import Clicks

_WHOLE = 0.6  # A body with this share of the object's usual area could be all of it.
_SPANNED, _LEFT = 0.6, 0.25  # Least shares of a box, and of its mask, without a neighbour.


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


def outside_neighbours(
    mask: np.ndarray, box: np.ndarray, others: Iterable[Outline], clicks: Clicks | None
) -> np.ndarray:
    """A box round one object often holds a part of the next, which then keeps its pixels.

    It does not if it was clicked, or if too little would be left for the box to be about anything else.
    """
    for other in (one.on(0, 0, mask.shape) for one in others if one.area):
        rest = mask & ~other
        spanned = np.prod(cv2.boundingRect(rest.view(np.uint8))[2:]) / box.sum()
        if (
            spanned > _SPANNED
            and rest.sum() > _LEFT * mask.sum()
            and not (clicks and other[*clicks.on.T].any())
        ):
            mask = rest
    return mask
