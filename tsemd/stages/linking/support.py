"""Weighing an outline against the course that it is drawn along."""

from dataclasses import replace

import numpy as np

from tsemd.core.courses import FILLED, STILL, Course, overlaps
from tsemd.core.result import DISPUTED, DOUBTFUL, Outline

_FITS = 0.5  # The overlap of a mask's box with a detector's at which the two agree.
_LOST_BACKWARD = 30
_MOVING = 3  # How many times as long a thing that moves may go without a box as one that stays.


def corners_of(outline: Outline) -> np.ndarray:
    """Left, top, right and bottom of its pixels."""
    rows, columns = outline.keeping(outline.phi < 0).patch
    return np.array([columns.start, rows.start, columns.stop, rows.stop])


def fit_of(outline: Outline, course: Course, frame: int) -> float:
    return float(overlaps(corners_of(outline), course.corners(frame))[0][0, 0])


def needs_its_box(outline: Outline | None, course: Course, frame: int) -> bool:
    return course.support(frame) > FILLED and (outline is None or fit_of(outline, course, frame) < _FITS)


def judged(outline: Outline, course: Course, frame: int) -> Outline:
    """A detected box knows better than the tracker how sure an outline is. A filled one can only vouch.

    Where the detector has looked in vain and the tracker is in doubt, the object is taken to be hidden.
    """
    fit = fit_of(outline, course, frame)
    if fit >= _FITS:
        return replace(outline, confidence=min(DOUBTFUL + fit - _FITS + outline.confidence / 4, 1))
    if course.support(frame) <= FILLED and outline.area:
        if outline.confidence >= DOUBTFUL or course.leeway != 0:
            return outline
        outline = outline.keeping(np.zeros(outline.phi.shape, bool))
    return replace(outline, confidence=min(outline.confidence, DISPUTED + fit / 2))


def beyond_its_boxes(
    outline: Outline, last: Outline, course: Course, frame: int, shape: tuple[int, int]
) -> Outline | None:
    """An object on a frame before its first box or after its last, or None if it has ended.

    Where a detector has looked and not found it, only a tracker that has been sure all along keeps it.
    Scenery that was once taken for an object is tracked surely for ever, so even that has a limit. It is
    longer for what moves, though under a moving camera that too may be scenery.
    """
    end = course.frames[-1 if frame >= course.start else 0]
    away, is_lost = abs(frame - end), outline.status == "lost"
    if course.leeway is None:
        return None if is_lost and frame < end - _LOST_BACKWARD else outline
    if away <= course.leeway:
        return None if is_lost else outline
    outline, corners = (
        replace(outline, confidence=min(outline.confidence, last.confidence)),
        corners_of(outline),
    )
    is_leaving = (
        away <= STILL and min(*corners[:2], *(shape[::-1] - corners[2:])) <= 1
    )  # No tracker is sure there.
    has_moved = fit_of(outline, course, end) <= 1 / 3
    is_scenery = away > max(STILL, len(course.rows)) * (_MOVING if has_moved else 1)
    return (
        outline
        if outline.area and (is_leaving or outline.confidence >= DOUBTFUL) and not is_scenery
        else None
    )
