"""Keeping an object to the box that it is known to be in."""

import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, Window, floats
from tsemd.graph.stage import Each, Stage

Fences = dict[int, np.ndarray]
"""By id, two corners as (x, y)."""


class Fence(Stage):
    """Take evidence away outside an object's fence, and add some in its middle.

    Objects have fences when their outlines are drawn from a detector's boxes.
    """

    outside: float = Field(default=20.0, ge=0, description="Evidence lost for each half width beyond it.")
    middle: float = Field(default=1.5, ge=0, description="Evidence gained at its centre.")

    def __call__(
        self, evidence: Each[Evidence | None], window: Each[Window | None], fences: Fences | None = None
    ) -> Each[Evidence | None]:
        fenced = dict(evidence)
        for id, (low, high) in (fences or {}).items():
            if (own := evidence.get(id)) is not None and (grid := window[id]):
                x, y = (
                    np.abs(start + grid.step * np.arange(size) + 0.5 - (first + last) / 2)
                    / (last - first)
                    * 2
                    for start, size, first, last in zip(
                        (grid.left, grid.top), grid.shape[::-1], low, high, strict=True
                    )
                )
                pull = self.middle * np.maximum(1 - np.hypot(1.5 * x, y[:, None]), 0)
                beyond = np.maximum(x, y[:, None]) - 1
                fenced[id] = floats(
                    np.where(beyond > 0, np.minimum(own, 1) - self.outside * beyond, own + pull)
                )
        return fenced
