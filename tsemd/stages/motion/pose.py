"""Fitting an affine pose to the flow on an object."""

import numpy as np

from tsemd.stages.motion.camera import Affine

_POINTS, LEAST_POINTS = 200, 12  # That a pose is fitted to.
_STIFFNESS = 0.02  # Against a change of shape that the points say little about.
_OUTLIER = 2  # Window pixels of misfit at which a point counts half.


def pose_points(inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of enough of a mask's pixels to fit its pose to."""
    own = np.flatnonzero(inside)
    return np.divmod(own[:: 1 + len(own) // _POINTS], inside.shape[1])


def fit_affine(points: np.ndarray, moves: np.ndarray) -> Affine:
    """The map that moves the points most nearly so, by least squares with the outliers weighed down."""
    centre, weights = points.mean(axis=0), np.ones((len(points), 1))
    places = np.concatenate([points - centre, weights], axis=1)
    stiffness = np.diag([1, 1, 0]) * (_STIFFNESS * np.square(points - centre).sum() / 2 + 1e-6)
    for _ in range(2):
        pulls = (places * weights / weights.mean()).T
        fit = np.linalg.solve(pulls @ places + stiffness, pulls @ moves)
        weights = 1 / (1 + np.square((places @ fit - moves) / _OUTLIER).sum(axis=1, keepdims=True))
    pose = np.eye(3)
    pose[:2, :2] += fit[:2].T
    pose[:2, 2] = fit[2] - centre @ fit[:2]
    return pose
