"""Reinitialising phi to a signed distance by Sethian's fast marching.

Pixels wait in buckets 1/128 of a pixel wide, which is much quicker than a heap. Taking two of them in
the wrong order changes a distance only by about the square of that width.
"""

import numpy as np
from pydantic import Field

from tsemd.core.compiled import compiled, compiled_finite, inlined
from tsemd.core.values import LevelSet, floats
from tsemd.graph.stage import Stage
from tsemd.stages.contour.sparse import blank_flags, flagged

_FAR = 1e30
_PER_PIXEL = 128
_BUCKETS = 4 * _PER_PIXEL  # A ring. The waiting distances never span more than two pixels.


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
    # A one-pixel frame that is never opened spares the loops their bounds checks.
    known = np.full((rows + 2) * width, _FAR, np.float32)
    trial = np.zeros((rows + 2) * width, np.float32)
    for r in range(rows):
        line = trial[(r + 1) * width + 1 :]
        for c in range(columns):
            line[c] = band

    front = _beside_front(phi)
    seeds = 0  # They overwrite the start of `front`.
    for k in range(len(front)):
        r, c = divmod(int(front[k]), columns)
        here, up, down = phi[r, c], phi[max(r - 1, 0), c], phi[min(r + 1, rows - 1), c]
        left, right = phi[r, max(c - 1, 0)], phi[r, min(c + 1, columns - 1)]
        if min(min(here * up, here * down), min(here * left, here * right)) < 0 or here == 0:
            pixel = (r + 1) * width + c + 1
            known[pixel], trial[pixel] = _front_distance(here, up, down, left, right), 0
            front[seeds], seeds = pixel, seeds + 1
    _spread(known, trial, front[:seeds], np.uint64(width))

    result = np.empty((rows, columns), np.float32)
    for r in range(rows):
        distances = known[(r + 1) * width + 1 :]
        for c in range(columns):
            distance = min(distances[c], np.float32(band))
            result[r, c] = min(-distance, np.float32(-1e-9)) if phi[r, c] < 0 else distance
    return result


@inlined
def _beside_front(phi: np.ndarray) -> np.ndarray:
    """The flat indices of pixels that may touch the zero level. Wrapping round the sides adds a few."""
    flat, flags = phi.ravel(), blank_flags(phi.size)
    for offset in (1, phi.shape[1]):
        others, their_flags = flat[offset:], flags[offset:]
        for i in range(len(others)):
            flags[i] |= flat[i] * others[i] <= 0
        for i in range(len(others)):
            their_flags[i] |= flat[i] * others[i] <= 0
    return flagged(flags)


@compiled_finite
def _spread(known: np.ndarray, trial: np.ndarray, seeds: np.ndarray, width: np.uint64) -> None:
    """Fix pixels in order of distance from the seeds. `trial` is 0 where fixed, else the best so far."""
    one = np.uint64(1)
    # Each bucket is a linked list of entries, and entry 0 ends it.
    heads, bucket = np.zeros(_BUCKETS, np.uint32), 0
    pixels, following = np.empty(4 * len(known), np.uint32), np.empty(4 * len(known), np.uint32)
    entries, waiting, unused_seeds = one, 0, len(seeds)
    while unused_seeds or waiting:
        if unused_seeds:
            unused_seeds -= 1
            pixel = np.uint64(seeds[unused_seeds])
        else:
            while not heads[bucket % _BUCKETS]:
                bucket += 1
            entry = heads[bucket % _BUCKETS]
            pixel, heads[bucket % _BUCKETS], waiting = np.uint64(pixels[entry]), following[entry], waiting - 1
            if trial[pixel] == 0:  # A stale copy of a pixel that is already known.
                continue
            known[pixel], trial[pixel] = trial[pixel], 0
        for near in (pixel - one, pixel + one, pixel - width, pixel + width):
            if trial[near] > 0:
                a, b = (
                    min(known[near - one], known[near + one]),
                    min(known[near - width], known[near + width]),
                )
                # The upwind solution of |grad d| = 1. With a gap of 1 or more, it uses one axis alone.
                gap = min(abs(a - b), np.float32(1))
                distance = min(a, b) + np.float32(0.5) * (gap + np.sqrt(np.float32(2) - gap * gap))
                if distance < trial[near]:
                    slot = max(int(distance * _PER_PIXEL), bucket) % _BUCKETS
                    trial[near], pixels[entries], following[entries] = distance, near, heads[slot]
                    heads[slot], entries, waiting = entries, entries + one, waiting + 1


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
