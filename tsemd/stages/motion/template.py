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


def lowest(cost: np.ndarray) -> np.ndarray:
    """Where the minimum is, between pixels: the tip of a V through it and its two neighbours."""
    row, column = divmod(int(cost.argmin()), cost.shape[1])
    place = np.array([row, column], float)
    for axis, line in enumerate(
        (cost[max(row - 1, 0) : row + 2, column], cost[row, max(column - 1, 0) : column + 2])
    ):
        if len(line) == 3:
            place[axis] += (line[0] - line[2]) / (2 * (line.max() - line[1]) + 1e-6)
    return place
