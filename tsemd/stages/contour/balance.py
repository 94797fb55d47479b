"""The paper's force made independent of the object's size, with a pressure that holds its area."""

import numpy as np
from pydantic import Field

from tsemd.core.compiled import compiled_finite
from tsemd.core.values import Force, LevelSet, blur, check_same_grid, floats
from tsemd.graph.stage import Stage

_NO_FORCE = 1e-30  # Scaling up less than this would overflow.


class Balance(Stage):
    """Scale a force to unit strength along the outline, and cap it at one.

    Given a `target` area, the force's mean along the outline is replaced by a pressure toward that
    area. The functional cannot choose the area: any part with the object's distribution minimises it.
    """

    pressure: float = Field(default=5.0, ge=0, description="Speed per unit of relative error in area.")
    growth: float = Field(
        default=0.0,
        ge=0,
        le=1,
        description="Share of the force's mean that is kept. Raise it to let the area adapt.",
    )

    pooling: float = Field(
        default=0.0,
        ge=0,
        le=16,
        description="Blur on the force, so that single pixels do not snag the outline.",
    )

    def __call__(self, force: Force, phi: LevelSet, target: float | None = None) -> Force:
        check_same_grid(force, phi)
        balanced = _balance(
            blur(floats(force), self.pooling).ravel(),
            floats(phi).ravel(),
            float(target or 0),
            self.pressure,
            self.growth,
        )
        return balanced.reshape(phi.shape)


@compiled_finite
def _balance(force: np.ndarray, phi: np.ndarray, target: float, pressure: float, growth: float) -> np.ndarray:
    zero, one = np.float32(0), np.float32(1)
    count = total = squares = area = zero
    for i in range(len(phi)):
        near = one if abs(phi[i]) < np.float32(1.5) else zero
        count += near
        total += near * force[i]
        squares += near * force[i] * force[i]
        area += one if phi[i] < zero else zero
    gain = np.float32(np.sqrt(count / squares)) if squares > _NO_FORCE else zero
    offset = zero
    if target > 0:
        offset = np.float32(pressure * (area / target - 1) - (1 - growth) * gain * total / max(count, one))
    result = np.empty(len(phi), np.float32)
    for i in range(len(phi)):
        result[i] = min(max(gain * force[i] + offset, -one), one)
    return result
