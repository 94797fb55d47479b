"""When to stop evolving a contour (section 5.1)."""

from operator import mul
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from tsemd.graph.stage import Stage

Curve = Annotated[tuple[float, ...], "Curve"]
Reason = Literal["running", "settling", "flat", "area", "vanished"]


class Stopped(NamedTuple):
    done: bool
    reason: Reason
    history: Curve


class StopCriterion(Stage):
    """Stop when the last costs no longer fall ("flat") or the area strays from `target` ("area").

    The start ellipse is too large on purpose, so both rules wait ("settling") until the area has
    first come within range. With no `target`, only the slope counts.
    """

    window: int = Field(
        default=20, ge=2, le=10_000, description="Number of recent costs that the line is fitted to."
    )
    area_change: float = Field(
        default=0.1, gt=0, description="Largest relative change of area between frames."
    )
    tolerance: float = Field(
        default=0.0, ge=0, description="A fall over the whole window of less than this counts as none."
    )

    def __call__(
        self, cost: float, area: float, target: float | None = None, history: Curve | None = None
    ) -> Stopped:
        history = history or ()
        if area == 0:
            return Stopped(True, "vanished", history)
        if target and abs(area - target) > self.area_change * target:
            return Stopped(True, "area", history) if history else Stopped(False, "settling", history)
        history = (*history[1 - self.window :], cost)
        # The fall of the least-squares line from the first of them to the last.
        times = range(1 - self.window, self.window, 2)
        fall = -6 * sum(map(mul, times, history)) / (self.window * (self.window + 1))
        if len(history) == self.window and fall <= self.tolerance + 1e-12 * abs(cost):
            return Stopped(True, "flat", history)
        return Stopped(False, "running", history)
