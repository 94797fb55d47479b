"""Looking beyond the window: for background to learn from, and for an object that has gone missing."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, Features, Image, Pyramid, Region, Window, blur, floats, grey
from tsemd.graph.stage import Stage
from tsemd.stages.legacy.v2.body import Body
from tsemd.stages.legacy.v2.crowd import Crowd
from tsemd.stages.legacy.v2.sighting import Sighting, unlikeness
from tsemd.stages.matching.look import Look
from tsemd.stages.motion.shots import Shot
from tsemd.stages.windows.focus import Focus

_MOST_ZOOM = 1.8  # Enlarging further adds cost and no detail.
# A missing object is sought nearby on each of its first frames away, and everywhere on every third frame.
_EAGER, _PATIENT = 4, 3
_ENLARGED = 1000  # Nor does enlarging an object beyond this area.
_SIZE_PENALTY = 0.1  # EMD per unit of log area, so that a scrap of the right colours does not win.
_DISTANCE_PENALTY, _FAR = 0.04, 4  # EMD per object's size that it must have moved each frame, up to a limit.
_VAST = 8  # A blob of this many times the area is scenery.
_BETTER_AREA = 2  # A tracked scrap is left only for something this many times larger.
_BOX_REACH = 0.7  # A little over half the object's size each way, since the peak is seldom its centre.
# A small object with this share of its area in view needs no room for hidden parts. It may turn too fast
# for its extent to be known, and a wider window would only take in its neighbours.
_SMALL, _ALL_THERE = 1500, 0.7
_CHANGE, _STIRRING = 12, 0.05  # So many grey levels, on this share of the area, show that something moves.
_LEAST_SHARE = 0.03  # A place with less of the usual area is a speck.


class Scanned(NamedTuple):
    window: Window
    image: Image
    routine: bool
    """Whether this shows the surroundings of an object that is being followed."""
    searching: bool
    """Whether this shows the whole frame, because the object is in trouble."""
    made: bool
    """Whether it is either. If not, the window and the image are empty."""


class Scan(Stage):
    """A wide window: round the object on a prompt and now and then, or on the whole frame in trouble.

    If nothing there has moved since the `previous` frame but the object and its `crowd`, there is no new
    background to learn and no look-alike on its way, so most routine scans are left out. A frame on which
    the object is marked `hidden` is searched whole.
    """

    object_pixels: int = Field(default=4000, ge=50, le=10**7, description="Area the object is scaled to.")
    max_pixels: int = Field(
        default=55_000, ge=1024, le=10**7, description="Cap on the area, doubled in trouble."
    )
    margin: float = Field(default=2.5, ge=0, description="Room on each side, in square roots of the area.")
    every: int = Field(default=5, ge=1, description="Frames between routine scans.")
    still: int = Field(default=3, ge=1, description="Where all is still, only one in so many is made.")

    def __call__(
        self,
        pyramid: Pyramid,
        region: Region,
        sighting: Sighting | None = None,
        shot: Shot | None = None,
        previous: Pyramid | None = None,
        crowd: Crowd | None = None,
        hidden: bool = False,
    ) -> Scanned:
        window, routine, searching = Window(0, 0, 1, (0, 0)), False, False
        is_anywhere = hidden or bool(shot and shot.cut)
        if sighting and (sighting.troubled or is_anywhere):
            is_due = is_anywhere or sighting.age % _PATIENT == 0
            searching = is_due or sighting.missing <= _EAGER
            if is_anywhere or (is_due and sighting.missing > 1):
                areas = sighting.area / self.object_pixels, np.prod(pyramid.shape) / (2 * self.max_pixels)
                window = Window.over(pyramid.shape, np.sqrt(max(*areas, 1 / _MOST_ZOOM**2)))
            elif searching:
                window = self._round(
                    sighting.whole.shifted(sighting.region.centre - sighting.whole.centre), 2, pyramid
                )
        elif sighting is None or sighting.age % self.every == 0:
            around = self._round(region, 1, pyramid)
            may_wait = sighting and sighting.age % (self.every * self.still)
            if not (may_wait and previous and crowd and _is_still(around, region, crowd, pyramid, previous)):
                window, routine = around, True
        made = routine or searching
        image = pyramid.crop(window) if made else np.empty((0, 0, 3), np.uint8)
        return Scanned(window, image, routine, searching, made)

    def _round(self, region: Region, width: int, pyramid: Pyramid) -> Window:
        sizes = {"object_pixels": self.object_pixels, "max_pixels": width * self.max_pixels}
        return Focus(
            **sizes, enlarged_pixels=_ENLARGED, max_zoom=_MOST_ZOOM, margin=width * self.margin
        ).window(pyramid.shape, region)


def _is_still(window: Window, own: Region, crowd: Crowd, pyramid: Pyramid, previous: Pyramid) -> bool:
    """Whether the picture is as it was, further from each object than the root of this one's area."""
    coarse = Window(window.top, window.left, 2 * window.step, (window.shape[0] // 2, window.shape[1] // 2))
    changed = cv2.absdiff(*(blur(grey(one.crop(coarse)), 1) for one in (pyramid, previous))) > _CHANGE
    area, taken = own.area / coarse.step**2, crowd.on(coarse) | (own.on(coarse) < 0)
    wakes = cv2.dilate(taken.view(np.uint8), np.ones((1 + 2 * round(np.sqrt(area)),) * 2, np.uint8))
    return bool(np.count_nonzero(changed & (wakes == 0)) <= _STIRRING * area)


class Located(NamedTuple):
    region: Region
    previous: Pyramid | None
    """Withheld after a jump, since that frame then says nothing about the object."""
    extent: np.ndarray | None = None
    followed: bool = False


class Locate(Stage):
    """Where to look for the object: where it was `followed` to, or when `searching`, the likeliest place.

    The model's `evidence` proposes places that no other object holds, and the EMD ranks them.
    """

    candidates: int = Field(default=4, ge=0, le=100, description="Places to compare.")
    accept: float = Field(
        default=0.45, ge=0, le=1, description="Largest EMD for leaving a scrap that is still tracked."
    )

    def __call__(
        self,
        sighting: Sighting,
        followed: Body,
        previous: Pyramid | None,
        searching: bool,
        window: Window,
        features: Features | None,
        evidence: Evidence | None,
        crowd: Crowd,
        distance: Stage | None = None,
    ) -> Located:
        is_gone = sighting.missing > 0 or previous is None
        is_all_there = _ALL_THERE * sighting.area < followed.visible.area and sighting.area < _SMALL
        stay = Located(
            followed.region, previous, None if is_all_there else followed.extent, previous is not None
        )
        if not searching or features is None or evidence is None:
            return Located(sighting.whole, None) if sighting.missing else stay
        # A missing object has seldom gone far, though in time it may be anywhere.
        reach = np.sqrt(sighting.area) * (1 + sighting.missing) if previous or sighting.missing else np.inf

        def remoteness(points: np.ndarray) -> np.ndarray:
            return np.minimum(np.linalg.norm(points - sighting.region.centre, axis=-1) / reach, _FAR)

        def price(place: tuple[float, Region]) -> float:
            unlike = place[0] + _SIZE_PENALTY * abs(np.log(place[1].area / sighting.area))
            return float(unlike + _DISTANCE_PENALTY * remoteness(place[1].centre))

        _, blobs, stats, _ = cv2.connectedComponentsWithStats((evidence > 0).view(np.uint8))
        vast = stats[:, cv2.CC_STAT_AREA] * window.step**2 > _VAST * sighting.area
        taken = cv2.dilate(crowd.on(window).view(np.uint8), np.ones((5, 5), np.uint8))
        evidence = np.where(taken | vast[blobs], np.minimum(evidence, -3), evidence)
        nearness = 1 / (
            1 + remoteness(window.to_frame(np.moveaxis(np.indices(window.shape), 0, 2)[::8, ::8])) / _FAR
        )
        weights = cv2.resize(floats(nearness), window.shape[::-1])
        between = sighting.measure(distance)
        found = (
            (unlikeness(between(look, sighting.whole_look), between(look, sighting.prompted_look)), region)
            for look, region in places(sighting, window, features, evidence, self.candidates, weights)
        )
        emd, best = min(found, key=price, default=(1.0, sighting.whole))
        is_larger = best.area > _BETTER_AREA * sighting.region.area
        if is_gone or (is_larger and emd < min(self.accept, between(sighting.look, sighting.whole_look))):
            return Located(best, None)
        return stay


def places(
    sighting: Sighting,
    window: Window,
    features: np.ndarray,
    evidence: np.ndarray,
    count: int,
    weights: np.ndarray | float = 1.0,
) -> Iterator[tuple[Look, Region]]:
    """The object-sized boxes with the most evidence, each as its look and the region inside it."""
    size = np.maximum(np.ptp(sighting.whole.bounds(), axis=0) / window.step, 3).astype(int)
    mass = cv2.blur(
        np.tanh(0.5 * np.maximum(evidence, 0)), size[::-1].tolist(), borderType=cv2.BORDER_CONSTANT
    )
    mass = cv2.blur(mass, (size[::-1] // 2 + 1).tolist()) * weights
    solid = blur(np.clip(evidence, -3, 3), 1.0) > 0
    for _ in range(count):
        peak = np.array(np.unravel_index(mass.argmax(), mass.shape))
        low, high = (
            np.maximum(peak - _BOX_REACH * size, 0).astype(int),
            (peak + _BOX_REACH * size + 1).astype(int),
        )
        box = np.s_[low[0] : high[0], low[1] : high[1]]
        mass[box] = 0
        top, left = window.to_frame(low).tolist()
        region = Region(Window(top, left, window.step, solid[box].shape), 0.5 - floats(solid[box]))
        if region.area > _LEAST_SHARE * sighting.area:
            yield Look.of(features[box], solid[box], sighting.tree), region
