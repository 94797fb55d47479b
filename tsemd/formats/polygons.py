"""Masks as polygons and back. Here a pixel's corners have whole coordinates, as in other tools."""

from collections.abc import Iterable

import cv2
import numpy as np

_ERROR = 0.75  # Pixels that a polygon through the edge pixels may stray from them.
_CUT, _SLACK = 0.3, 1.0  # How far a polygon round the pixels may cut into their corners, and stand off.


def filled(rings: Iterable[np.ndarray], shape: tuple[int, int]) -> np.ndarray:
    """The pixels whose centres are inside an odd number of rings, as COCO, CVAT and ImageJ fill them."""
    flips = np.zeros((shape[0], shape[1] + 1), np.uint8)
    for start in rings:
        end = np.roll(start, -1, axis=0)
        first, stop = np.clip(np.ceil(np.sort([start[:, 1], end[:, 1]], 0) - 0.5), 0, shape[0]).astype(int)
        edges = np.repeat(np.arange(len(start)), stop - first)
        rows = first[edges] + np.arange(len(edges)) - np.searchsorted(edges, edges)
        (x, y), (right, down) = start[edges].T, (end - start)[edges].T
        columns = np.clip(np.floor(x + (rows + 0.5 - y) * right / down + 0.5 + 1e-9), 0, shape[1])
        np.bitwise_xor.at(flips, (rows, columns.astype(int)), 1)
    return np.bitwise_xor.accumulate(flips[:, :-1], axis=1).view(bool)


def painted(ring: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Those too that the ring passes through, as Ultralytics fills it."""
    return cv2.fillPoly(np.zeros(shape, np.uint8), [ring.astype(np.int32)], 1).view(bool)


def pixel_edges(mask: np.ndarray) -> list[np.ndarray]:
    """Closed paths along the pixels' sides, as corners (x, y). They keep the mask on their left."""
    left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
    fine = np.pad(mask[top : top + height, left : left + width], 1).repeat(4, axis=0).repeat(4, axis=1)
    rings = []
    for curve in cv2.findContours(fine.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]:
        corners = (curve[:, 0] + 2) // 4 - 1
        rings.append(corners[(corners != np.roll(corners, 1, axis=0)).any(axis=1)] + (left, top))
    return rings


def covering_polygon(mask: np.ndarray) -> np.ndarray:
    """One polygon that `filled` makes the whole mask of, and at most the pixels next to it."""
    return _joined([_simplified(ring, _CUT, _SLACK) for ring in pixel_edges(mask)])


def edge_polygon(mask: np.ndarray) -> np.ndarray:
    """One polygon of edge pixels, which `painted` makes the mask of to within a pixel of its outline."""
    curves = cv2.findContours(mask.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
    path = _joined([_simplified(curve[:, 0], _ERROR, _ERROR) for curve in curves])
    return np.resize(path, (max(len(path), 3), 2))


def _simplified(ring: np.ndarray, right: float, left: float) -> np.ndarray:
    """Douglas and Peucker's method, with a bound of its own on the points to each side of a chord."""
    points = np.r_[ring, ring[:1]].astype(float)
    farthest = int(np.square(points - points[0]).sum(axis=1).argmax())
    kept, todo = {0, farthest}, [(0, farthest), (farthest, len(ring))]
    while todo:
        first, last = todo.pop()
        if last - first < 2:
            continue
        offsets, chord = points[first + 1 : last] - points[first], points[last] - points[first]
        along = np.clip(offsets @ chord / max(chord @ chord, 1e-9), 0, 1)
        is_left = offsets @ (chord[1], -chord[0]) > 0
        excess = np.linalg.norm(offsets - along[:, None] * chord, axis=1) / np.where(is_left, left, right)
        if excess.max() > 1:
            kept.add(middle := first + 1 + int(excess.argmax()))
            todo += [(first, middle), (middle, last)]
    return ring[sorted(kept)]


def _joined(rings: list[np.ndarray]) -> np.ndarray:
    """Holes and further parts are joined on by bridges that are walked both ways, and so enclose nothing."""
    from scipy.spatial import KDTree

    path, *rest = sorted(rings, key=len, reverse=True)
    for ring in rest:
        distances, nearest = KDTree(path).query(ring)
        start, at = distances.argmin(), nearest[distances.argmin()]
        path = np.r_[path[: at + 1], ring[start:], ring[: start + 1], path[at:]]
    return path
