"""Looking over the whole frame: for background to learn from, and for an object that has gone missing."""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from tsemd.core.values import (
    LEAST_SIDE,
    Evidence,
    Features,
    Image,
    LevelSet,
    Pyramid,
    Region,
    Window,
)
from tsemd.graph.stage import Stage
from tsemd.stages.legacy.v2.scan import places
from tsemd.stages.legacy.v2.sighting import Sighting
from tsemd.stages.motion.camera import Affine

_MOST_ZOOM = 3  # Enlarging a whole frame further adds cost and no detail.
_UNSURE = 0.5  # Within this many square roots of the area, "background" may be a part that was missed.
_SIZE_PENALTY = 0.1  # EMD per unit of log area, so that a scrap of the right colours does not win.
_BETTER_AREA = 2  # A tracked scrap is left only for something this many times larger.


class Surveyed(NamedTuple):
    window: Window
    image: Image
    clear: LevelSet | None
    """Positive where the object surely is not. None when that is unknown."""


class Survey(Stage):
    """A window on the whole frame, on a prompt, now and then, and whenever the object is in trouble.

    On other frames the window is as small as can be, so the nodes that read it cost almost nothing.
    """

    object_pixels: int = Field(default=6000, ge=50, le=10**7, description="Area the object is scaled to.")
    max_pixels: int = Field(
        default=100_000, ge=1024, le=10**7, description="Cap on the area, doubled in trouble."
    )
    every: int = Field(default=6, ge=1, description="Frames between routine surveys.")

    def __call__(self, pyramid: Pyramid, region: Region, sighting: Sighting | None = None) -> Surveyed:
        troubled, area = (sighting.troubled, sighting.area) if sighting else (False, region.area)
        pixels = self.max_pixels * (2 if troubled else 1)
        step = np.sqrt(max(area / self.object_pixels, np.prod(pyramid.shape) / pixels, 1 / _MOST_ZOOM**2))
        idle = sighting is not None and not troubled and (sighting.age + 1) % self.every > 0
        window = Window(0, 0, step, (LEAST_SIDE, LEAST_SIDE)) if idle else Window.over(pyramid.shape, step)
        if idle or troubled:
            return Surveyed(window, pyramid.crop(window), None)
        room = _UNSURE * np.sqrt(area) + 6
        low, high = np.maximum((region.bounds() + np.array([[-room], [room]])) / step, 0).astype(int)
        clear = np.ones(window.shape, np.float32)
        clear[low[0] : high[0] + 1, low[1] : high[1] + 1] = -1
        return Surveyed(window, pyramid.crop(window), clear)


class Found(NamedTuple):
    region: Region
    previous: Pyramid | None
    camera: Affine | None


class Search(Stage):
    """Where to look for the object: where it was `followed` to, or in trouble the survey's likeliest place.

    The model's `evidence` proposes places and the EMD ranks them. After such a jump, the previous
    frame and the camera's motion say nothing about the object, so they are withheld.
    """

    candidates: int = Field(default=4, ge=0, le=100, description="Places to compare.")
    accept: float = Field(
        default=0.45, ge=0, le=1, description="Largest EMD for leaving a scrap that is still tracked."
    )

    def __call__(
        self,
        sighting: Sighting,
        followed: Region,
        previous: Pyramid | None,
        camera: Affine,
        window: Window,
        features: Features,
        evidence: Evidence,
    ) -> Found:
        if not sighting.troubled:
            return Found(followed, previous, camera)
        found = places(sighting, window, features, evidence, self.candidates)
        emd, best = min(
            ((look.emd(sighting.whole_look), region) for look, region in found),
            key=lambda place: place[0] + _SIZE_PENALTY * abs(np.log(place[1].area / sighting.area)),
            default=(1.0, sighting.whole),
        )
        if sighting.missing or (
            best.area > _BETTER_AREA * sighting.region.area
            and emd < min(self.accept, sighting.look.emd(sighting.whole_look))
        ):
            return Found(best, None, None)
        return Found(followed, previous, camera)
