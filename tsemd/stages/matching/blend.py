"""Letting a signature follow a changing look."""

from dataclasses import replace

from pydantic import Field

from tsemd.graph.stage import Stage
from tsemd.stages.signature import Histogram


class Blend(Stage):
    """Move a signature toward a `new` one, and back toward an `anchor` so that it cannot drift away."""

    rate: float = Field(default=0.1, ge=0, le=1, description="Share that comes from the new one.")
    loyalty: float = Field(default=0.0, ge=0, le=1, description="Share that then comes from the anchor.")

    def __call__(self, old: Histogram, new: Histogram, anchor: Histogram | None = None) -> Histogram:
        weights = old.weights + self.rate * bool(new.mass) * (new.weights - old.weights)
        return replace(
            old, weights=weights + self.loyalty * (anchor.weights - weights) if anchor else weights
        )
