"""One explicit step of the level-set equation in a narrow band (eq. 32-34, corrected)."""

from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from tsemd.core.compiled import compiled_finite, inlined
from tsemd.core.values import Force, LevelSet, check_same_grid, floats
from tsemd.graph.stage import Stage
from tsemd.stages.contour.sparse import blank_flags, flagged_runs, whole_vectors


class Stepped(NamedTuple):
    phi: LevelSet
    time: float


class LevelSetStep(Stage):
    """Advance phi_t = (force + smoothness * curvature) |grad phi| by the longest stable time."""

    smoothness: float = Field(
        default=0.5, ge=0, description="Alpha. Raise it for a smoother outline that shrinks more."
    )
    band: float = Field(default=6.0, ge=2, description="Only pixels with |phi| under this move.")
    cfl: float = Field(default=0.9, gt=0, le=1, description="The step, as a share of the stability bound.")

    def __call__(self, phi: LevelSet, force: Force) -> Stepped:
        check_same_grid(phi, force)
        return Stepped(*_step(floats(phi), floats(force), self.smoothness, self.band, self.cfl))


@compiled_finite
def _step(
    phi: np.ndarray, force: np.ndarray, smoothness: float, band: float, cfl: float
) -> tuple[np.ndarray, float]:
    rows, columns = phi.shape
    alpha, edge, flat, speeds = np.float32(smoothness), np.float32(band), phi.ravel(), force.ravel()
    result, near = np.empty(phi.size, np.float32), blank_flags(phi.size)
    top = np.int32(0)  # Positive floats sort as their bits do, and a maximum of integers vectorises.
    for i in range(phi.size):
        result[i], near[i] = flat[i], abs(flat[i]) < edge
        top = max(top, np.float32(abs(speeds[i]) * np.float32(abs(flat[i]) < edge)).view(np.int32))
    fastest = np.int32(top).view(np.float32)
    time = np.float32(cfl / max(np.sqrt(2) * fastest + 4 * alpha, 1e-12))  # Eq. 34.

    # The band as flat runs, which vectorise. They wrap round at the sides, so the border is redone.
    runs, one, two = flagged_runs(near), np.uint64(1), np.uint64(2)
    above, line, below = flat, flat[columns:], flat[2 * columns :]
    inner, inner_speeds = result[columns + 1 :], speeds[columns + 1 :]
    for k in range(0, len(runs), 2):
        start, stop = max(int(runs[k]) - columns - 1, 0), int(runs[k + 1]) - columns - 1
        for j in range(min(whole_vectors(stop - start), len(below) - 2 - start)):
            at: Any = np.uint64(start + j)  # Numba's check for negative indices would stop it vectorising.
            inner[at] = _moved(
                above, line, below, at, at + one, at + two, inner_speeds[at], alpha, time, edge
            )
    for r in range(rows):
        for c in range(0, columns, max(columns - 1, 1) if 0 < r < rows - 1 else 1):
            if abs(phi[r, c]) < edge:
                above, line, below = phi[max(r - 1, 0)], phi[r], phi[min(r + 1, rows - 1)]
                left, right = max(c - 1, 0), min(c + 1, columns - 1)
                result[r * columns + c] = _moved(
                    above, line, below, left, c, right, force[r, c], alpha, time, edge
                )
    return result.reshape(rows, columns), float(time)


@inlined
def _moved(
    above: np.ndarray,
    line: np.ndarray,
    below: np.ndarray,
    left: int,
    c: int,
    right: int,
    force: np.float32,
    alpha: np.float32,
    time: np.float32,
    edge: np.float32,
) -> np.float32:
    """The new value of line[c]."""
    here, zero, half = line[c], np.float32(0), np.float32(0.5)
    back_x, ahead_x = here - line[left], line[right] - here
    back_y, ahead_y = here - above[c], below[c] - here

    # Upwind: a rising phi takes its slope from higher neighbours, a falling one from lower.
    sign = np.float32(1) if force > 0 else np.float32(-1)
    slope_x = max(max(-sign * back_x, sign * ahead_x), zero)
    slope_y = max(max(-sign * back_y, sign * ahead_y), zero)

    x, y = half * (back_x + ahead_x), half * (back_y + ahead_y)
    xy = half * half * (below[right] - below[left] - above[right] + above[left])
    bending = (ahead_x - back_x) * y * y - (x + x) * y * xy + (ahead_y - back_y) * x * x
    curvature = bending / (x * x + y * y + np.float32(1e-8))  # Already times |grad phi|.

    rate = force * np.sqrt(slope_x * slope_x + slope_y * slope_y) + alpha * curvature
    moved = min(max(here + time * rate, -edge), edge)
    return moved if abs(here) < edge else here
