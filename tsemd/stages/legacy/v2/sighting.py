"""What the tracker remembers of an object, to know when it is gone and when it is back."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from pydantic import Field

from tsemd.core.values import Features, LevelSet, Region
from tsemd.graph.stage import Stage
from tsemd.stages.legacy.v2.body import Body
from tsemd.stages.matching.look import Look, measure
from tsemd.stages.matching.partition import Partition, Tree

_SHRINKING = 0.96  # How fast the usual area may fall. What falls faster is being hidden.
_MOST_ZOOM = 1.4  # Of the area, in one frame.
_TROUBLE = 0.5  # Under this share of the usual area, the rest of the object may be elsewhere.
_WHOLE = 0.85  # Over this share, nothing much is hidden.
_PROMPT_HANDICAP = 0.03  # The prompt is one old view, so a recent look that is as near counts for more.
_RATE = 0.15  # The usual change of look follows about the last seven frames.


def unlikeness(from_whole: float, from_prompt: float) -> float:
    """One EMD from two: that from the last whole view, and that from the prompt."""
    return min(from_whole, from_prompt + _PROMPT_HANDICAP)


@dataclass(frozen=True)
class Sighting:
    region: Region
    """Where the object was last seen."""
    look: Look
    whole: Region
    """The last time that it was seen whole."""
    whole_look: Look
    prompted_look: Look
    tree: Tree
    area: float
    """Its usual area, which follows growth quickly and shrinking slowly."""
    change: float = 0.2
    """The usual EMD from one frame to the next."""
    age: int = 0
    missing: int = 0
    """Frames since it was last seen."""
    shot: int | None = None
    """The shot that it was last seen in."""
    from_prompt: float = 0.0
    """The EMD from the prompt's look, when it was last seen."""
    prompted_area: float = 0.0

    @property
    def troubled(self) -> bool:
        return self.missing > 0 or self.region.area < _TROUBLE * self.area

    def measure(self, distance: Stage | None) -> Callable[[Look, Look], float]:
        """How unlike a look is to a remembered one: by the EMD, or by the stage in the slot `distance`."""
        return measure(self.tree, distance)

    def missed(self) -> "Sighting":
        return replace(self, age=self.age + 1, missing=self.missing + 1)

    def as_prompted(self) -> "Sighting":
        """Without the looks that it has had since, which may have been another thing's."""
        return replace(self, look=self.prompted_look, whole_look=self.prompted_look)

    def zoomed(self, zoom: float, area: float) -> "Sighting":
        """The usual area, moved toward this `area` by no more than the factor `zoom`."""
        low, high = sorted((self.area, self.area * min(max(zoom, 1 / _MOST_ZOOM), _MOST_ZOOM)))
        return replace(self, area=min(max(area, low), high))

    def seen(self, region: Region, look: Look, change: float) -> "Sighting":
        area = region.area
        rate = 0 if self.missing else max(_RATE, 1 / (self.age + 2))
        base = replace(self, whole=region, whole_look=look) if area > _WHOLE * self.area else self
        return replace(
            base,
            region=region,
            look=look,
            area=max(area, _SHRINKING * self.area) if area < self.area else (area + self.area) / 2,
            change=self.change + rate * (change - self.change),
            age=self.age + 1,
            missing=0,
        )


class FirstSighting(Stage):
    """Start remembering an object from a prompt: its `region`, and its `features` inside `phi`.

    What is hidden of its `body` counts toward its usual area.
    """

    channels: int = Field(default=0, ge=0, description="Its look uses so many features, or with 0 all.")

    def __call__(
        self, region: Region, features: Features, phi: LevelSet, body: Body | None = None
    ) -> Sighting:
        tree = Partition(depth=5)(features[phi < 0][None, :, : self.channels or None]).tree
        look = Look.of(features, phi < 0, tree)
        area = region.area + (body.region.area - body.visible.area if body else 0)
        return Sighting(region, look, region, look, look, tree, area, prompted_area=area)
