"""The area that a contour is drawn toward."""

from pydantic import Field

from tsemd.core.values import Region
from tsemd.graph.stage import Stage


class ExpectedArea(Stage):
    """The `area` of the last `region` on its window, drawn a little toward that of the `prompted` one.

    Each frame's error in area would otherwise stay, and add to the next.
    """

    loyalty: float = Field(
        default=0.05, ge=0, le=1, description="Share of the way back to the prompt's area, on a log scale."
    )

    def __call__(self, area: float, region: Region, prompted: Region) -> float:
        return float(area * (prompted.area / max(region.area, 1)) ** self.loyalty)
