"""One explicit step of the level-set equation in a narrow band (eq. 32-34, corrected)."""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from tsemd.graph.stage import Stage
from tsemd.stages._compiled import compiled_finite
from tsemd.stages.values import Force, LevelSet, check_same_grid, floats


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
    zero, half, alpha, edge = np.float32(0), np.float32(0.5), np.float32(smoothness), np.float32(band)
    fastest = zero
    for r in range(rows):
        for c in range(columns):
            fastest = max(fastest, abs(force[r, c]) if abs(phi[r, c]) < edge else zero)
    time = np.float32(cfl / max(np.sqrt(2) * fastest + 4 * alpha, 1e-12))  # Eq. 34.
    result = phi.copy()
    for r in range(rows):
        above, line, below = phi[max(r - 1, 0)], phi[r], phi[min(r + 1, rows - 1)]
        for c in range(columns):
            here = line[c]
            if abs(here) >= edge:
                continue
            left, right = max(c - 1, 0), min(c + 1, columns - 1)
            back_x, ahead_x, back_y, ahead_y = (
                here - line[left],
                line[right] - here,
                here - above[c],
                below[c] - here,
            )

            # Upwind: a rising phi takes its slope from higher neighbours, a falling one from lower.
            sign = np.float32(1 if force[r, c] > 0 else -1)
            slope_x = max(max(-sign * back_x, sign * ahead_x), zero)
            slope_y = max(max(-sign * back_y, sign * ahead_y), zero)

            x, y = half * (back_x + ahead_x), half * (back_y + ahead_y)
            xy = half * half * (below[right] - below[left] - above[right] + above[left])
            bending = (ahead_x - back_x) * y * y - (x + x) * y * xy + (ahead_y - back_y) * x * x
            curvature = bending / (x * x + y * y + np.float32(1e-8))  # Already times |grad phi|.

            rate = force[r, c] * np.sqrt(slope_x * slope_x + slope_y * slope_y) + alpha * curvature
            result[r, c] = min(max(here + time * rate, -edge), edge)
    return result, float(time)
