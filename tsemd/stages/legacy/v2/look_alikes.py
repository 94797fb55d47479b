"""Finding look-alikes that nobody marked, and background that is safe to learn."""

import math
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import (
    Evidence,
    Features,
    LevelSet,
    Region,
    Window,
    blur,
    floats,
    signed_distance,
)
from tsemd.graph.stage import Stage
from tsemd.stages.legacy.v2.crowd import Crowd
from tsemd.stages.legacy.v2.sighting import Sighting
from tsemd.stages.matching.look import Look
from tsemd.stages.motion.scene_flow import SceneMotion

_SIZES = 0.2, 5  # A look-alike's area is within these shares of the object's.
_PART = 0.03  # Smaller blobs are specks.
_UNSURE = 0.5  # Within this many square roots of the area, "background" may be a part that was missed.
_KNOWN = 0.3  # A blob with this much of it on a known look-alike is that one.
_WEAKER = 1  # A blob whose mean evidence is this much under the object's is scenery.
_MOST = 6  # Blobs to compare.


class Spotted(NamedTuple):
    look_alikes: tuple[Region, ...]
    clear: LevelSet | None
    """Positive on background that is safe to learn. None if there is none."""


class Spot(Stage):
    """On a `routine` scan, sort out the blobs that the model takes for the object.

    One that the EMD finds alike, and that is on a course of its own, is a look-alike. One that keeps pace
    with the object is no danger, and may be a part of it that an occluder has cut off. Those `known` from
    the frame before need no second proof of likeness.
    """

    likeness: float = Field(default=0.38, ge=0, le=1, description="Largest EMD from the object's signature.")
    pace: float = Field(
        default=0.02, ge=0, description="Least speed against the object, in roots of its area per frame."
    )
    level: float = Field(default=-1.5, description="Least evidence in a blob.")

    def __call__(
        self,
        routine: bool,
        window: Window,
        features: Features | None,
        evidence: Evidence | None,
        region: Region,
        sighting: Sighting,
        crowd: Crowd,
        scene: SceneMotion | None = None,
        known: tuple[Region, ...] = (),
        distance: Stage | None = None,
    ) -> Spotted:
        if not routine or features is None or evidence is None:
            return Spotted((), None)
        own, others, size = region.on(window) < 0, crowd.on(window), sighting.area / window.step**2
        free = signed_distance(own | others) > 2 + 0.03 * np.sqrt(size)
        soft = blur(np.clip(evidence, -3, 3), 1.5) - self.level
        _, blobs, stats, _ = cv2.connectedComponentsWithStats(((soft > 0) & free).view(np.uint8))
        areas, found = stats[:, cv2.CC_STAT_AREA], []
        # The scan has another scale than the object's own window, so the object is measured on it too.
        own_look = cache(lambda: Look.of(features, own, sighting.tree) if own.any() else sighting.whole_look)
        backing, between = soft[own].mean() if own.any() else 0, sighting.measure(distance)
        for blob in 1 + np.argsort(-areas[1:], kind="stable")[:_MOST]:
            if not _PART * size < areas[blob] < _SIZES[1] * size:
                continue
            other = Region(window, 0.5 - floats(inside := blobs == blob))
            look, with_it, with_scene = (
                Look.of(features, inside, sighting.tree),
                *self._paces(other, region, scene),
            )
            is_known = any((one.on(window)[inside] < 0).mean() > _KNOWN for one in known)
            is_alike = areas[blob] > _SIZES[0] * size and (
                is_known
                or min(between(look, own_look()), between(look, sighting.prompted_look)) < self.likeness
            )
            is_backed = is_known or soft[inside].mean() > backing - _WEAKER
            found += [other] * bool(is_alike and is_backed and not with_it)
            others |= inside & (is_alike or (with_it and not with_scene))
        room = _UNSURE * np.sqrt(size) + 6 / window.step
        clear = np.minimum(signed_distance(own) - np.float32(room), signed_distance(others) - 4)
        return Spotted(tuple(found), clear)

    def _paces(self, other: Region, own: Region, scene: SceneMotion | None) -> tuple[bool, bool]:
        """Whether `other` keeps pace with the object, and whether it does with the scene as a whole."""
        velocity, its_own = (scene.of(region) if scene else None for region in (other, own))
        if scene is None or velocity is None or its_own is None:
            return False, False
        least = self.pace * math.sqrt(own.area)
        return math.dist(velocity, its_own) < least, math.dist(velocity, scene.usual) < least
