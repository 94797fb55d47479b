"""How hard each pixel is to reach from some seeds, in three senses."""

import cv2
import numpy as np

from tsemd.core.compiled import compiled_finite

_FAR, _WALLED, _DISTANT = 2000, 500, 300  # Each distance where there is no seed.
_GRAIN = 2  # A change of colour that is only noise.


def euclidean(seeds: np.ndarray) -> np.ndarray:
    return np.minimum(cv2.distanceTransform((~seeds).view(np.uint8), cv2.DIST_L2, 3), _DISTANT)


def barrier(colour: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """The least range of colours along a path."""
    return np.minimum(np.sum([plane_barrier(plane, seeds) for plane in cv2.split(colour)], axis=0), _WALLED)


def geodesic(planes: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """The cheapest path's cost: one for each pixel, plus every change of colour."""
    if not seeds.any():
        return np.full(seeds.shape, _FAR, np.float32)
    down, across = (np.zeros(seeds.shape, np.float32) for _ in range(2))
    down[1:] = np.sqrt(cv2.transform(np.square(np.diff(planes, axis=0)), np.ones((1, 3))))
    across[:, 1:] = np.sqrt(cv2.transform(np.square(np.diff(planes, axis=1)), np.ones((1, 3))))
    costs = (1 + np.maximum(step - _GRAIN, 0) for step in (down, across))
    return _scan(np.where(seeds, np.float32(0), np.float32(_FAR)), *costs)


@compiled_finite
def _scan(distance: np.ndarray, down: np.ndarray, across: np.ndarray) -> np.ndarray:
    """Raster scans in the four directions in turn. Each round lets a path bend once more."""
    rows, columns = distance.shape
    for _ in range(3):
        for r in range(1, rows):
            for c in range(columns):
                distance[r, c] = min(distance[r, c], distance[r - 1, c] + down[r, c])
        for r in range(rows - 2, -1, -1):
            for c in range(columns):
                distance[r, c] = min(distance[r, c], distance[r + 1, c] + down[r + 1, c])
        for r in range(rows):
            for c in range(1, columns):
                distance[r, c] = min(distance[r, c], distance[r, c - 1] + across[r, c])
            for c in range(columns - 2, -1, -1):
                distance[r, c] = min(distance[r, c], distance[r, c + 1] + across[r, c + 1])
    return distance


@compiled_finite
def plane_barrier(plane: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """By raster scans, in each direction in turn. Each pixel keeps the extremes of its best path so far."""
    rows, columns = plane.shape
    low, high = plane.copy(), plane.copy()
    distance = np.full((rows, columns), np.float32(1e9))
    for scan in range(4):
        step = 1 - 2 * (scan % 2)
        for r in range(0, rows) if step > 0 else range(rows - 1, -1, -1):
            for c in range(0, columns) if step > 0 else range(columns - 1, -1, -1):
                if seeds[r, c]:
                    distance[r, c] = 0
                for i, j in ((r - step, c), (r, c - step)):
                    if 0 <= i < rows and 0 <= j < columns and distance[i, j] < 1e8:
                        least, most = min(low[i, j], plane[r, c]), max(high[i, j], plane[r, c])
                        if most - least < distance[r, c]:
                            distance[r, c], low[r, c], high[r, c] = most - least, least, most
    return distance
