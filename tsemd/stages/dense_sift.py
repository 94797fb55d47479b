"""SIFT at every pixel (section 3.1), held as orientation planes and cell filters."""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.compiled import compiled_finite, inlined
from tsemd.core.values import AnyImage, blur, floats, grey
from tsemd.graph.stage import Stage

CELLS = 4
ORIENTATIONS = 8


@dataclass(frozen=True)
class SiftField:
    """Descriptor entry (i, j, o) is plane o, filtered by cell i down and cell j across, over the norm."""

    magnitude: np.ndarray
    angle: np.ndarray
    cells: np.ndarray
    """(4, window): the Gaussian weight times each cell's linear share."""
    norm: np.ndarray
    """(rows, columns): the descriptor's L1 norm, plus the floor."""

    @property
    def planes(self) -> np.ndarray:
        """(8, rows, columns): each gradient's magnitude, shared between its two nearest orientations."""
        return self.mixed(np.eye(ORIENTATIONS))

    def mixed(self, weights: np.ndarray) -> np.ndarray:
        """A weighted sum of the planes for each row of `weights`, without storing the planes."""
        if weights.shape[1:] != (ORIENTATIONS,):
            raise ValueError(f"the weights must have {ORIENTATIONS} columns, but are {weights.shape}")
        return _mix(self.magnitude, self.angle, floats(weights))

    def descriptors(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The full (n, 4, 4, 8) descriptors of some pixels."""
        size = self.cells.shape[1]
        offsets = np.arange(size) - size // 2
        down = np.clip(np.add.outer(rows, offsets), 0, self.norm.shape[0] - 1)
        across = np.clip(np.add.outer(columns, offsets), 0, self.norm.shape[1] - 1)
        patches = self.planes[:, down[:, :, None], across[:, None, :]]
        histograms = np.einsum("ia,onab,jb->nijo", self.cells, patches, self.cells, optimize=True)
        return histograms / self.norm[rows, columns][:, None, None, None]

    def sample(self, count: int, phi: np.ndarray | None = None, seed: int = 0) -> np.ndarray:
        """Up to `count` descriptors, drawn from inside `phi` or from everywhere."""
        pixels = np.flatnonzero(phi < 0) if phi is not None and phi.min() < 0 else np.arange(self.norm.size)
        chosen = np.random.default_rng(seed).permutation(pixels)[:count]
        return self.descriptors(*np.divmod(chosen, self.norm.shape[1])).astype(np.float64)


def separable(plane: np.ndarray, down: np.ndarray, across: np.ndarray) -> np.ndarray:
    """Correlate with two filters of one even length, repeating the border. OpenCV's is slower at these."""
    if len(down) != len(across) or len(down) % 2:
        raise ValueError(f"the filters must have one even length, not {len(down)} and {len(across)}")
    return _separable(floats(plane), floats(down), floats(across))


class DenseSIFT(Stage):
    """A normalised 4x4x8 SIFT descriptor at every pixel, with trilinear binning."""

    window: int = Field(default=8, ge=4, le=64, multiple_of=2, description="Side of the sampling window.")
    smoothing: float = Field(default=0.0, ge=0, le=16, description="Gaussian blur before the gradients.")
    floor: float = Field(
        default=0.0,
        ge=0,
        description="Share of the image's mean norm added to each norm. Raise it to mute flat parts.",
    )

    def __call__(self, image: AnyImage) -> SiftField:
        brightness = blur(floats(grey(image)), self.smoothing)
        down, across = (
            cv2.Sobel(brightness, -1, dx, 1 - dx, ksize=1, borderType=cv2.BORDER_REPLICATE) for dx in (0, 1)
        )
        magnitude, angle = cv2.cartToPolar(across, down)
        cells = _cell_filters(self.window)
        norm = separable(magnitude, cells.sum(0), cells.sum(0))
        norm += np.float32((self.floor + 1e-6) * cv2.mean(norm)[0] + 1e-20)
        return SiftField(magnitude, angle, cells, norm)


@cache
def _cell_filters(window: int) -> np.ndarray:
    position = np.arange(window) - (window - 1) / 2
    width = window / CELLS
    centres = (np.arange(CELLS) - (CELLS - 1) / 2) * width
    share = np.maximum(1 - np.abs(position - centres[:, None]) / width, 0)
    return floats(share * np.exp(-0.5 * (position / (window / 2)) ** 2))


@compiled_finite
def _separable(plane: np.ndarray, down: np.ndarray, across: np.ndarray) -> np.ndarray:
    (rows, columns), half = plane.shape, len(down) // 2
    result, padded = np.empty_like(plane), np.empty(columns + 2 * half, np.float32)
    line = padded[half:]
    for r in range(rows):
        for tap in range(0, 2 * half, 2):
            top = r + tap - half
            upper, lower = plane[min(max(top, 0), rows - 1)], plane[min(max(top + 1, 0), rows - 1)]
            _add_taps(line, upper, lower, down, tap, columns)
        for c in range(half):
            padded[c], line[columns + c] = line[0], line[columns - 1]
        for tap in range(0, 2 * half, 2):
            _add_taps(result[r], padded[tap:], padded[tap + 1 :], across, tap, columns)
    return result


@inlined
def _add_taps(
    total: np.ndarray, first: np.ndarray, second: np.ndarray, weights: np.ndarray, tap: int, count: int
) -> None:
    a, b = weights[tap], weights[tap + 1]
    for c in range(count):
        total[c] = (total[c] if tap else np.float32(0)) + a * first[c] + b * second[c]


@compiled_finite
def _mix(magnitude: np.ndarray, angle: np.ndarray, weights: np.ndarray) -> np.ndarray:
    rows, columns = magnitude.shape
    mixed = np.empty((len(weights), rows, columns), np.float32)
    planes = np.empty((ORIENTATIONS, columns), np.float32)  # One row at a time stays in the cache.
    zero, one, turn = np.float32(0), np.float32(1), np.float32(ORIENTATIONS)
    for r in range(rows):
        for o in range(ORIENTATIONS):
            for c in range(columns):
                gap = abs(angle[r, c] * np.float32(ORIENTATIONS / (2 * np.pi)) - np.float32(o))
                planes[o, c] = magnitude[r, c] * max(one - min(gap, abs(turn - gap)), zero)
        for k in range(len(weights)):
            for c in range(columns):
                total = zero
                for o in range(ORIENTATIONS):
                    total += weights[k, o] * planes[o, c]
                mixed[k, r, c] = total
    return mixed
