"""Animals as ellipses: rows of the centre's x and y, the long axis, the short axis and the angle."""

import numpy as np

_ROUNDS = 6
_EDGE = 6.0  # Steepness of an ellipse's soft edge.
_INERTIA = 0.1  # The weight of the prediction, beside that of the pixels.


def ellipse_of(points: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The one with the same second moments."""
    weights = np.full(len(points), 1 / len(points)) if weights is None else weights / weights.sum()
    offsets = points - (centre := weights @ points)
    (across, mixed), (_, down) = (offsets.T * weights) @ offsets + np.eye(2) / 12
    middle, reach = (across + down) / 2, np.hypot((across - down) / 2, mixed)
    angle = np.arctan2(2 * mixed, across - down) / 2
    return np.array([*centre, 4 * np.sqrt(middle + reach), 4 * np.sqrt(middle - reach), angle])


def radii(points: np.ndarray, ellipses: np.ndarray) -> np.ndarray:
    """For each ellipse and point, the distance from the centre in units of the distance to the edge."""
    x, y, length, width, angle = ellipses.T[:5, :, None]
    right, down, cos, sin = points[:, 0] - x, points[:, 1] - y, np.cos(angle), np.sin(angle)
    return 2 * np.hypot((right * cos + down * sin) / length, (down * cos - right * sin) / width)


def fitted(points: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """Move and turn the ellipses to cover the points, by expectation and maximisation.

    A point under two counts in full for both, since one animal may lie on another. In a mixture model
    they would push each other apart, and bounce where they really cross.
    """
    ellipses = predicted.copy()
    for _ in range(_ROUNDS):
        distances = radii(points, ellipses)
        covers = 0.5 - 0.5 * np.tanh(_EDGE / 2 * (distances - 1))
        nearness = (distances.min(axis=0) + 1e-6) ** 4 / (distances + 1e-6) ** 4
        weights = covers + (1 - covers.max(axis=0)) * nearness / nearness.sum(axis=0) + 1e-9
        for own, before, weight in zip(ellipses, predicted, weights, strict=True):
            new = ellipse_of(points, weight)
            own[:2] = new[:2] + _INERTIA * (before[:2] - new[:2])
            axes = (1 - new[3] / new[2]) * np.exp(2j * new[4]) + _INERTIA * np.exp(2j * before[4])
            own[4] = np.angle(axes) / 2
    return ellipses


def separation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of ellipses row by row: 0 if they coincide, and about 1 if they lie side by side or at right angles."""
    offsets, widths = second[:, :2] - first[:, :2], (first[:, 3] + second[:, 3]) / 2
    lengths, turn = (first[:, 2] + second[:, 2]) / 2, np.sin(first[:, 4] - second[:, 4])
    return np.hypot(
        np.linalg.norm(offsets, axis=1) / np.sqrt(widths * lengths), (1 - widths / lengths) * turn
    )
