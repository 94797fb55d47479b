"""Whether an imported shape is a tracked object, and whether it says anything new of it."""

from collections.abc import Mapping

import cv2
import numpy as np

from tsemd.core.result import Outline
from tsemd.formats.annotations import Shape

_LEAST = 0.3  # The overlap, of a shape and an object, that makes them one.
_OTHER_CLASS = 0.4  # Taken from it if their classes differ. Detectors do change their minds.
_AGREEMENT = 0.9
Claim = tuple[int | None, Shape]
"""A shape, with its object if that is known."""


def matched(claims: list[Claim], shown: Mapping[int, Outline], categories: Mapping[int, str]) -> list[Claim]:
    """Pair the shapes that have no object with the objects that have no shape, for the most overlap."""
    from scipy.optimize import linear_sum_assignment

    free = [id for id, one in shown.items() if one.area and id not in [id for id, _ in claims]]
    loose = [place for place, (id, _) in enumerate(claims) if id is None]
    scores = np.zeros((len(loose), len(free)))
    for row, place in enumerate(loose if free else ()):
        drawn = Outline.of((shape := claims[place][1]).draw())
        for column, id in enumerate(free):
            is_other = shape.category and categories.get(id, shape.category) != shape.category
            scores[row, column] = np.mean(_overlaps(drawn, shown[id])) - _OTHER_CLASS * bool(is_other)
    pairs = zip(*linear_sum_assignment(scores * (scores >= _LEAST), maximize=True), strict=True)
    found = {loose[row]: free[column] for row, column in pairs if scores[row, column] >= _LEAST}
    return [(found.get(place, id), shape) for place, (id, shape) in enumerate(claims)]


def lies_on(shape: Shape, outline: Outline) -> bool:
    return _overlaps(Outline.of(shape.draw()), outline)[0] >= _LEAST


def agrees(shape: Shape, outline: Outline | None) -> bool:
    """A mask must be the same. A polygon may be a pixel off, and have bridges, as tsemd's own have."""
    if not (outline and outline.area):
        return False
    drawn = shape.draw()
    if shape.kind == "box":
        return _overlaps(Outline.of(drawn), outline)[0] >= _AGREEMENT
    mask = outline.on(0, 0, drawn.shape).view(np.uint8)
    if shape.kind == "mask":
        return np.array_equal(drawn, mask)
    square = np.ones((3, 3), np.uint8)
    missed = cv2.erode(mask, square, borderValue=0).view(bool) & ~drawn
    added = cv2.erode(drawn.view(np.uint8), square[1:, 1:], borderValue=0) > cv2.dilate(mask, square)
    return not (missed.any() or added.any())


def _overlaps(first: Outline, second: Outline) -> tuple[float, float]:
    """Of their boxes: as a share of the union, and of the smaller."""
    boxes = np.array([cv2.boundingRect((one.phi < 0).view(np.uint8)) for one in (first, second)], float)
    low, size = boxes[:, :2] + [(one.left, one.top) for one in (first, second)], boxes[:, 2:]
    common, areas = np.maximum((low + size).min(axis=0) - low.max(axis=0), 0).prod(), size.prod(axis=1)
    return float(common / (areas.sum() - common)), float(common / areas.min())
