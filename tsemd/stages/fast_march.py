"""Reinitialising phi to a signed distance by Sethian's fast marching."""

import numpy as np
from pydantic import Field

from tsemd.graph.stage import Stage
from tsemd.stages._compiled import compiled, compiled_finite
from tsemd.stages.values import LevelSet, floats


class FastMarch(Stage):
    """The signed distance to phi's sub-pixel zero level, out to `band`, and constant beyond.

    Given a loop's `iteration`, it marches only every `every` passes and whenever the front comes
    within two pixels of the band's edge. Otherwise it hands phi back as it is.
    """

    band: float = Field(
        default=6.0, ge=2, le=1e6, description="How far from the outline distances are computed."
    )
    every: int = Field(default=50, ge=1, description="Passes between routine reinitialisations.")

    def __call__(self, phi: LevelSet, iteration: int | None = None) -> LevelSet:
        phi = floats(phi)
        if iteration is None or (iteration + 1) % self.every == 0 or _near_edge(phi, np.float32(self.band)):
            return _march(phi, self.band)
        return phi


@compiled_finite
def _near_edge(phi: np.ndarray, band: np.float32) -> bool:
    rows, columns = phi.shape
    hits = 0
    for r in range(rows):
        line, beside, below = phi[r], phi[r, 2:], phi[min(r + 2, rows - 1)]
        for c in range(columns - 2):
            size = abs(line[c])
            hits += (line[c] * beside[c] < 0) & (max(size, abs(beside[c])) >= band)
            hits += (line[c] * below[c] < 0) & (max(size, abs(below[c])) >= band)
    return hits > 0


@compiled
def _march(phi: np.ndarray, band: float) -> np.ndarray:
    rows, columns = phi.shape
    width = columns + 2
    # A one-pixel frame that is never opened spares the loop its bounds checks.
    known = np.full((rows + 2) * width, np.inf, np.float32)
    trial = np.zeros((rows + 2) * width, np.float32)
    keys, pixels = np.empty(4 * phi.size + 1, np.float32), np.empty(4 * phi.size + 1, np.int32)
    front, size, seeds = np.empty(phi.size, np.int32), 0, 0
    for r in range(rows):
        above, line, below = phi[max(r - 1, 0)], phi[r], phi[min(r + 1, rows - 1)]
        for c in range(columns):
            pixel, here = (r + 1) * width + c + 1, line[c]
            up, down, left, right = above[c], below[c], line[max(c - 1, 0)], line[min(c + 1, columns - 1)]
            if min(min(here * up, here * down), min(here * left, here * right)) < 0 or here == 0:
                known[pixel] = _front_distance(here, up, down, left, right)
                front[seeds] = pixel
                seeds += 1
            else:
                trial[pixel] = band

    while seeds or size:
        if seeds:
            seeds -= 1
            pixel = front[seeds]
        else:
            pixel = pixels[0]
            size = _pop(keys, pixels, size)
            if trial[pixel] == 0:  # A stale copy of a pixel that is already known.
                continue
            known[pixel], trial[pixel] = trial[pixel], 0
        for near in (pixel - 1, pixel + 1, pixel - width, pixel + width):
            if trial[near] > 0:
                a, b = min(known[near - 1], known[near + 1]), min(known[near - width], known[near + width])
                gap = abs(a - b)  # The upwind solution of |grad d| = 1 uses one axis or both.
                distance = np.float32(min(a, b) + 1 if gap >= 1 else (a + b + np.sqrt(2 - gap * gap)) / 2)
                if distance < trial[near]:
                    trial[near] = distance
                    size = _push(keys, pixels, size, distance, near)

    result = np.empty((rows, columns), np.float32)
    for r in range(rows):
        distances = known[(r + 1) * width + 1 :]
        for c in range(columns):
            distance = min(distances[c], np.float32(band))
            result[r, c] = min(-distance, np.float32(-1e-9)) if phi[r, c] < 0 else distance
    return result


@compiled
def _front_distance(here: float, up: float, down: float, left: float, right: float) -> float:
    """The distance to the line through the nearest zero crossings on the two axes."""
    if here == 0:
        return 0.0
    inverse = 0.0
    for first, second in ((up, down), (left, right)):
        ratio = min(np.float64(first) / here, np.float64(second) / here)
        if ratio < 0:
            inverse += (1 - ratio) ** 2
    return 1 / np.sqrt(inverse)


@compiled
def _push(keys: np.ndarray, pixels: np.ndarray, size: int, key: np.float32, pixel: int) -> int:
    slot = size
    while slot and keys[(slot - 1) >> 1] > key:
        keys[slot], pixels[slot] = keys[(slot - 1) >> 1], pixels[(slot - 1) >> 1]
        slot = (slot - 1) >> 1
    keys[slot], pixels[slot] = key, pixel
    return size + 1


@compiled
def _pop(keys: np.ndarray, pixels: np.ndarray, size: int) -> int:
    size -= 1
    slot, child = 0, 1
    while child < size:
        child += keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        keys[slot], pixels[slot] = keys[child], pixels[child]
        slot, child = child, 2 * child + 1
    keys[slot], pixels[slot] = keys[size], pixels[size]
    return size
