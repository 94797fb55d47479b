"""Reinitialising phi to a signed distance by Sethian's fast marching."""

import numpy as np
from pydantic import Field

from tsemd.graph.stage import Stage
from tsemd.stages._compiled import compiled, compiled_finite, inlined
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
    flat = phi.ravel()
    if _crossings(flat, flat[2 * columns :], band):
        return True
    # In the flat array, the last two pixels of a row pair up with the first two of the next.
    wrapped = 0
    for end in range(columns, rows * columns, columns):
        for i in range(max(end - 2, end - columns), min(end, len(flat) - 2)):
            wrapped += int(_crosses(flat[i], flat[i + 2], band))
    return _crossings(flat, flat[2:], band) > wrapped


@inlined
def _crossings(these: np.ndarray, those: np.ndarray, band: np.float32) -> int:
    count = np.int32(0)
    for i in range(len(those)):
        count = np.int32(count + _crosses(these[i], those[i], band))
    return int(count)


@inlined
def _crosses(a: np.float32, b: np.float32, band: np.float32) -> np.bool_:
    """Whether the front lies between two pixels of which one is outside the band."""
    return (a * b < 0) & (max(abs(a), abs(b)) >= band)


@compiled
def _march(phi: np.ndarray, band: float) -> np.ndarray:
    rows, columns = phi.shape
    width = columns + 2
    # A one-pixel frame that is never opened spares the loop its bounds checks.
    known = np.full((rows + 2) * width, np.inf, np.float32)
    trial = np.zeros((rows + 2) * width, np.float32)
    heap = np.empty(4 * phi.size + 2, np.int64)
    heap[0] = 0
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
            pixel = heap[1] & 0xFFFFFFFF
            size = _pop(heap, size)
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
                    size = _push(heap, size, distance, near)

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


@inlined
def _push(heap: np.ndarray, size: int, distance: np.float32, pixel: int) -> int:
    """Positive floats sort as their bits do, so one integer holds the key and the pixel."""
    entry, slot = np.int64(np.float32(distance).view(np.int32)) << 32 | pixel, size + 1
    while heap[slot >> 1] > entry:  # Slot 0 holds a zero, which stops the climb.
        heap[slot], slot = heap[slot >> 1], slot >> 1
    heap[slot] = entry
    return size + 1


@inlined
def _pop(heap: np.ndarray, size: int) -> int:
    slot, child, last = 1, 2, heap[size]
    while child < size:
        child += heap[child + 1] < heap[child]
        if heap[child] >= last:
            break
        heap[slot], slot, child = heap[child], child, 2 * child
    heap[slot] = last
    return size - 1
