"""Position embeddings. They depend only on the size of a grid, so each is made once."""

from functools import lru_cache

import numpy as np

Shape = tuple[int, int]
_PERIOD = 10_000  # Of the slowest wave, over the quickest's.


def frequencies(count: int) -> np.ndarray:
    return _PERIOD ** -(np.arange(count) / count)


def centres(shape: Shape) -> np.ndarray:
    """Each cell's (x, y), as shares of the grid's sides."""
    return (np.indices(shape).reshape(2, -1).T[:, ::-1] + 0.5) / shape[::-1]


def fourier(points: np.ndarray, waves: np.ndarray) -> np.ndarray:
    """Of such shares, along random directions."""
    angles = 2 * np.pi * (2 * points - 1) @ waves
    return np.concatenate([np.sin(angles), np.cos(angles)], axis=1).astype(np.float32)


@lru_cache(32)
def sinusoids(shape: Shape, depth: int) -> np.ndarray:
    """For each cell, waves of its row and then of its column."""
    far_edges = centres(shape)[:, ::-1] + 0.5 / np.array(shape)
    angles = 2 * np.pi * far_edges[..., None] * frequencies(depth // 4)
    return np.stack([np.sin(angles), np.cos(angles)], axis=-1).reshape(-1, depth).astype(np.float32)


@lru_cache(32)
def rotations(shape: Shape, depth: int) -> np.ndarray:
    """For each cell, the cosines and the sines of the angles that its pairs of channels are turned by."""
    cells = centres(shape) * shape[::-1] - 0.5
    angles = (cells[..., None] * frequencies(depth // 4)).reshape(len(cells), -1)
    return np.array([np.cos(angles), np.sin(angles)], np.float32)
