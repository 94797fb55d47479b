"""Where a body has moved to, as a whole."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pydantic import Field

from tsemd.core.values import Pyramid, Region, floats
from tsemd.graph.stage import Stage
from tsemd.stages.legacy.v2.body import Body
from tsemd.stages.motion.camera import BRISK, Affine, camera_motion
from tsemd.stages.motion.scene_flow import SceneMotion
from tsemd.stages.motion.template import differences, lowest

_TEMPLATE_AREA = 700
_TEMPLATE_POINTS = 200
_CAP = 60.0  # On one pixel's colour difference, which forgives occlusion.
_THINNING = 3  # A wide search uses only every so many points.
_POOR = 0.3  # A match that costs over this share of the cap is probably not the object.
# Within so many steps of where it was expected, a match must be far worse before a look-alike gets a chance.
_AS_EXPECTED, _POOR_AS_EXPECTED = 3, 0.6
_MOST_TURNS, _TURN_PRICE = 3, 1.0  # Steps of turning in a frame, and the cost of each.
_ROOM_TO_TURN = 0.2  # Round a body's box, as a share of its longer side.
_WORSE = 1.25  # Nor is a match poor unless it costs this many times the body's usual misfit.
_MISFIT_RATE = 0.3
_RECHECK = 5  # A camera that has rested for so many frames is checked only that often.
_LEAST_IN_VIEW = 0.05
_NO_COURSE = 4  # On the price. After a prompt or an absence, how much a neighbour hides is not known.
_MUCH_BETTER = 0.6  # A far match must beat the near one by this factor, since many more places were tried.


class Moved(NamedTuple):
    body: Body
    whole: Region
    """The part that was in view, moved along."""
    before: Region
    """The same part, where it was."""
    camera: Affine


class Move(Stage):
    """Shift a body to where its visible pixels match best, and fit the motion of the background round it.

    Alone, a body goes wherever the match says. Among neighbours, a look-alike may match as well, so
    leaving the course that it was on has a price, which grows as less of it is in view. There it may
    also turn, since its pose is what tells its pixels from theirs.
    """

    reach: int = Field(
        default=16, ge=1, le=100, description="Search radius, with the object scaled to 700 pixels."
    )
    leap: float = Field(
        default=0.15, ge=0, le=1, description="Radius of a small object's second search, in frame widths."
    )
    inertia: float = Field(
        default=15.0, ge=0, description="Price of leaving the course by the object's own size."
    )
    turn: float = Field(default=10.0, ge=0, le=60, description="Step of turning, in degrees.")
    agility: float = Field(
        default=0.5, gt=0, le=1, description="Share of a change of velocity that is believed."
    )

    def __call__(self, body: Body, scene: SceneMotion, pyramid: Pyramid, previous: Pyramid | None) -> Moved:
        if previous is None:
            return Moved(body, body.region, body.visible, np.eye(3))
        is_resting = body.resting > _RECHECK and body.resting % _RECHECK > 0 and scene.speed < BRISK
        camera = np.eye(3) if is_resting else camera_motion(body.region, scene, pyramid, previous)
        body = replace(body, resting=body.resting + 1 if (camera == np.eye(3)).all() else 0)
        centre = np.array([*body.region.centre[::-1], 1])
        drift = (centre - camera @ centre)[1::-1]
        course, in_view = drift + body.velocity, body.visible.area / body.region.area
        flow = None if body.crowded and body.has_course else scene.of(body.visible)
        placed, shift = self._place(body, course if flow is None else flow, in_view, pyramid)
        velocity = body.velocity + (self.agility * in_view if body.has_course else 1) * (shift - course)
        moved = replace(placed.shifted(shift), velocity=velocity)
        return Moved(moved, moved.region, body.visible, camera)

    def _place(
        self, body: Body, start: np.ndarray, in_view: float, pyramid: Pyramid
    ) -> tuple[Body, np.ndarray]:
        """The body, turned for as long as that improves its match, and its shift."""
        price = self.inertia / max(in_view, _LEAST_IN_VIEW) if body.crowded else 0
        price *= 1 if body.has_course else _NO_COURSE
        matcher = _Matcher(body, pyramid, start, price)
        degrees, (cost, shift) = 0.0, matcher.best(self.reach)
        if not body.crowded:
            cost, shift = self._leap(matcher, cost, shift)
        for way in (1, -1) if body.crowded and self.turn else ():
            for steps in range(1, _MOST_TURNS + 1):
                new_cost, new_shift = matcher.best(self.reach, way * steps * self.turn)
                new_cost += _TURN_PRICE * steps / max(in_view, _LEAST_IN_VIEW)
                if new_cost >= cost:
                    break
                degrees, cost, shift = way * steps * self.turn, new_cost, new_shift
            if degrees:
                break
        misfit = body.misfit + _MISFIT_RATE * (min(cost, _CAP) - body.misfit)
        return replace(body.turned(degrees) if degrees else body, misfit=misfit), shift

    def _leap(self, matcher: "_Matcher", cost: float, shift: np.ndarray) -> tuple[float, np.ndarray]:
        """A far match, if the near one is poor and that is much better."""
        step = matcher.window.step
        leap = min(int(self.leap * max(matcher.pyramid.shape) / step), 7 * self.reach)
        poor = _POOR_AS_EXPECTED if np.hypot(*(shift - matcher.start)) < _AS_EXPECTED * step else _POOR
        if cost > max(poor * _CAP, _WORSE * matcher.body.misfit) and leap > 2 * self.reach:
            far_cost, far = matcher.best(leap, sparse=True)
            if far_cost < _MUCH_BETTER * cost:
                return far_cost, far
        return cost, shift


class _Matcher:
    """Compares a body's visible pixels with a frame, at each shift round `start`.

    `price` is that of a shift by the body's own size.
    """

    def __init__(self, body: Body, pyramid: Pyramid, start: np.ndarray, price: float) -> None:
        (low, high), area = body.region.bounds(), body.region.area
        step = max(np.sqrt(area / _TEMPLATE_AREA), (high - low).max() / 150, 1.0)
        room = round(_ROOM_TO_TURN * (high - low).max() / step) * step * body.crowded
        self.body, self.pyramid, self.start, self.window = body, pyramid, start, body.region.box(step, room)
        self._price = price * step / np.sqrt(area)
        self._surroundings: dict[int, np.ndarray] = {}

    def best(self, reach: int, degrees: float = 0, sparse: bool = False) -> tuple[float, np.ndarray]:
        """The cost of the best match for the body when it is turned so far, and its shift."""
        body, window = self.body, self.window
        to_body = body.turning(-degrees) @ body.window.inverse if degrees else body.window.inverse
        points = np.argwhere(window.sample(body.seen, to_body, outside=0.5) < 0)
        if not len(points):
            return np.inf, self.start
        points = points[:: 1 + len(points) // _TEMPLATE_POINTS]
        points = np.ascontiguousarray(points[:: 1 if not sparse else _THINNING if len(points) > 100 else 2])
        colours = floats(window.sample(body.image, to_body)[points[:, 0], points[:, 1]])
        cost = differences(self._planes(reach), points, colours, 2 * reach + 1, np.float32(_CAP))
        cost += float(self._price + 2 / reach) * _lengths(reach)  # Ties go to the start.
        return float(cost.min()), self.start + window.step * (lowest(cost) - reach)

    def _planes(self, reach: int) -> np.ndarray:
        if reach not in self._surroundings:
            (rows, columns), step = self.window.shape, self.window.step
            wide = replace(
                self.window.shifted(self.start - reach * step), shape=(rows + 2 * reach, columns + 2 * reach)
            )
            self._surroundings[reach] = floats(self.pyramid.crop(wide).transpose(2, 0, 1))
        return self._surroundings[reach]


@lru_cache(maxsize=8)
def _lengths(reach: int) -> np.ndarray:
    """Of each shift within reach."""
    offsets = np.arange(-reach, reach + 1, dtype=np.float32)
    return np.hypot(offsets[:, None], offsets)
