"""Comparing an object's pixels with a picture, at every shift."""

import numpy as np

from tsemd.core.compiled import compiled_finite


@compiled_finite
def differences(
    planes: np.ndarray, points: np.ndarray, colours: np.ndarray, size: int, cap: np.float32
) -> np.ndarray:
    """The mean capped colour difference between the points and the image, at each offset."""
    cost = np.zeros((size, size), np.float32)
    share = np.float32(1 / len(points))
    for k in range(len(points)):
        row, column = points[k, 0], points[k, 1]
        red, green, blue = colours[k, 0], colours[k, 1], colours[k, 2]
        for r in range(size):
            reds, greens, blues = (
                planes[0, row + r, column:],
                planes[1, row + r, column:],
                planes[2, row + r, column:],
            )
            for c in range(size):
                cost[r, c] += share * min(
                    abs(reds[c] - red) + abs(greens[c] - green) + abs(blues[c] - blue), cap
                )
    return cost
