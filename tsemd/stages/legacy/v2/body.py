"""An object as a layer: its whole shape and colours, hidden parts included, and how it moves."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import OUTWARD, Image, LevelSet, Region, Window, floats
from tsemd.graph.stage import Stage
from tsemd.stages.features.pictures import any_picture

_HALF = np.float32(0.5)
_HIDDEN = 2  # The most that a known extent reaches beyond what is seen, in square roots of its area.


@dataclass(frozen=True)
class Body:
    window: Window
    image: Image
    """Each part as it was last seen."""
    whole: LevelSet
    seen: LevelSet
    """The part that was in view."""
    velocity: np.ndarray
    """Against the background, in frame pixels per frame."""
    ahead: dict[str, float] = field(default_factory=dict)
    """By each neighbour's id, the evidence so far that this body is the one in front."""
    crowded: bool = False
    misfit: float = 0.0
    """The usual cost of matching it to the next frame, which is high for a body that bends."""
    resting: int = 0
    """For how many frames the background round it has not moved."""
    extent: np.ndarray = field(default_factory=lambda: np.zeros((2, 2)))
    """The corners of a box that shrinks slowly, to take in a part that comes out from behind something."""

    @cached_property
    def region(self) -> Region:
        return Region(self.window, self.whole)

    @cached_property
    def visible(self) -> Region:
        return Region(self.window, self.seen)

    @property
    def has_course(self) -> bool:
        """It has none when it has just been prompted, or has been absent."""
        return bool(self.velocity.any())

    def shifted(self, offset: np.ndarray) -> "Body":
        return replace(self, window=self.window.shifted(offset), extent=self.extent + offset)

    @cached_property
    def _middle(self) -> tuple[float, float]:
        moments = cv2.moments((self.whole < 0).view(np.uint8))
        return moments["m10"] / moments["m00"], moments["m01"] / moments["m00"]

    def turning(self, degrees: float) -> np.ndarray:
        """The 2x3 map that turns its own pixels about its centre of mass."""
        return cv2.getRotationMatrix2D(self._middle, degrees, 1)

    def turned(self, degrees: float) -> "Body":
        turn, size = self.turning(degrees), self.whole.shape[::-1]
        whole, seen = (cv2.warpAffine(phi, turn, size, borderValue=0.5) for phi in (self.whole, self.seen))
        image = cv2.warpAffine(self.image, turn, size, borderMode=cv2.BORDER_REPLICATE)
        return replace(self, image=image, whole=whole, seen=seen) if whole.min() < 0 else self

    def colours(self, window: Window) -> Image:
        return window.sample(self.image, self.window.inverse)


class Remember(Stage):
    """Keep what is seen of the body, and keep the rest of it where it is `covered` by a neighbour.

    With no `body`, this starts one. If the object is not `present`, the body stays as it was. Its
    own extent takes in any `extent` that the whole object is known to have.
    """

    slack: int = Field(default=2, ge=0, le=16, description="Pixels round a neighbour that count as covered.")
    holding: float = Field(
        default=0.95, ge=0, le=1, description="Share of the extent's spare room that is kept each frame."
    )

    @any_picture
    def __call__(
        self,
        window: Window,
        image: Image,
        phi: LevelSet,
        body: Body | None = None,
        covered: LevelSet | None = None,
        ahead: dict | None = None,
        present: bool = True,
        extent: np.ndarray | None = None,
    ) -> Body:
        if body and not present:
            return replace(body, velocity=0 * body.velocity)
        seen = floats(np.clip(phi, -_HALF, _HALF))
        extent = self._extent(Region(window, seen), body, extent)
        if body is None:
            return Body(window, image, seen, seen, np.zeros(2), crowded=covered is not None, extent=extent)
        alone = replace(
            body, window=window, image=image, whole=seen, seen=seen, ahead={}, crowded=False, extent=extent
        )
        if covered is None:
            return alone
        behind = cv2.dilate((covered < 0).view(np.uint8), np.ones((2 * self.slack + 1,) * 2, np.uint8)) > 0
        behind &= seen >= 0
        whole = np.where(behind, np.minimum(body.region.on(window), seen), seen)
        if whole.min() >= 0:
            return body
        colours = cv2.copyTo(body.colours(window), (behind & (whole < 0)).view(np.uint8), image.copy())
        return replace(alone, image=colours, whole=whole, ahead=ahead or {}, crowded=True)

    def _extent(self, seen: Region, body: Body | None, known: np.ndarray | None) -> np.ndarray:
        if body is None or not seen.area:
            return body.extent if body else seen.bounds()
        beyond = np.clip(self.holding * (body.extent - seen.bounds()) * OUTWARD, 0, np.sqrt(seen.area))
        if known is not None:
            beyond = np.maximum(
                beyond, np.minimum((known - seen.bounds()) * OUTWARD, _HIDDEN * np.sqrt(seen.area))
            )
        return seen.bounds() + OUTWARD * beyond
