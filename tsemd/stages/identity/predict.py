"""Where the object has moved to, and how the light on it has changed."""

from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Pyramid, floats
from tsemd.graph.stage import Stage
from tsemd.stages.identity.track import Track
from tsemd.stages.motion.camera import camera_motion
from tsemd.stages.motion.scene_flow import SceneMotion
from tsemd.stages.motion.shots import Shot
from tsemd.stages.motion.template import differences, lowest

_TEMPLATE_AREA, _TEMPLATE_POINTS = 700, 150
_FIXED = 0.2  # Pixels a frame. Noise and compression make a fixed camera seem to move by less.


class Predicted(NamedTuple):
    track: Track
    pyramid: Pyramid
    """The frame, in the light that the object had on its first prompt."""


class Predict(Stage):
    """Move a track to where its visible pixels match best. A track with no known place coasts.

    A look-alike matches as well as the object, so leaving the course has a price, which grows as less of the
    object is in view. If all its pixels have changed by about one factor, that is light, and is undone.
    """

    reach: int = Field(default=14, ge=1, le=100, description="Search radius, with the object at 700 pixels.")
    cap: float = Field(default=60.0, gt=0, description="Most that one pixel's colour difference costs.")
    inertia: float = Field(
        default=30.0, ge=0, description="Price of leaving the course by the object's size."
    )
    agility: float = Field(
        default=0.5, gt=0, le=1, description="Share of a change of velocity that is believed."
    )
    leap: float = Field(default=0.15, ge=0, le=1, description="Radius of a second search, in frame widths.")
    poor: float = Field(
        default=0.6,
        ge=0,
        le=1,
        description="Share of the cap that calls for it, and of that cost that it must beat.",
    )
    light: float = Field(default=0.08, ge=0, description="Least relative change of light that is undone.")
    pattern: float = Field(
        default=0.4, description="Least correlation with the last frame for it to be light."
    )
    better: float = Field(
        default=0.9,
        ge=0,
        le=1,
        description="Most share of the match's cost that may be left once it is undone.",
    )
    friction: float = Field(
        default=0.03, ge=0, le=1, description="Share of a hidden object's speed lost in a frame."
    )
    patience: int = Field(default=50, ge=0, description="Frames after which a hidden object counts as gone.")
    edge: float = Field(
        default=0.3, ge=0, description="So is one this near the frame's edge, in square roots of its area."
    )

    def __call__(
        self,
        track: Track,
        pyramid: Pyramid,
        previous: Pyramid | None,
        scene: SceneMotion,
        shot: Shot,
        marked_hidden: bool = False,
    ) -> Predicted:
        flows = ((region, scene.of(region)) for region in (track.distractors if previous else ()))
        track = replace(
            track,
            age=track.age + 1,
            streak=track.streak + 1,
            shift=np.zeros(2),
            shot=shot.before if track.shot is None else track.shot,
            distractors=tuple(region.shifted(flow) for region, flow in flows if flow is not None),
            is_denied=marked_hidden,
            is_matched=False,
            is_confirmed=False,
            is_camera_fixed=previous is not None and scene.speed < _FIXED,
        )
        if previous and track.is_located and not marked_hidden:
            track = self._followed(track, pyramid, previous, scene)
        else:
            track = self._coasting(track.lost(), pyramid.shape, scene, shot)
        if track.gain != 1:
            pyramid = Pyramid(tuple(cv2.convertScaleAbs(level, alpha=track.gain) for level in pyramid.levels))
        return Predicted(track, pyramid)

    def _coasting(self, track: Track, shape: tuple[int, int], scene: SceneMotion, shot: Shot) -> Track:
        if shot.number != track.shot:
            return replace(track, visibility="off screen", gain=1.0)
        track = track.moved(scene.usual + track.velocity)
        inset = min(*track.whole.centre, *(shape - track.whole.centre))
        is_gone = inset < self.edge * np.sqrt(track.area) or track.streak > self.patience
        velocity = 0 * track.velocity if is_gone else (1 - self.friction) * track.velocity
        return replace(track, visibility="gone" if is_gone else "hidden", velocity=velocity)

    def _followed(self, track: Track, pyramid: Pyramid, previous: Pyramid, scene: SceneMotion) -> Track:
        camera = camera_motion(track.whole, scene, pyramid, previous)
        centre = np.array([*track.whole.centre[::-1], 1])
        course = (centre - camera @ centre)[1::-1] + track.velocity
        in_view, has_course = min(track.seen.area / track.whole.area, 1), track.streak > 1
        flow = None if not in_view or (track.neighbours and has_course) else scene.of(track.seen)
        shift = course if flow is None else flow
        if len((template := _Template(track, previous)).points):
            change = template.change_of_light(pyramid, shift, self.light, self.pattern)
            price = self.inertia / in_view / np.sqrt(track.whole.area)
            (cost, shift), *lit = (
                template.best(pyramid, one, shift, self.reach, self.cap, price)
                for one in dict.fromkeys((1.0, change))
            )
            # A thin object that is a little misplaced also seems lighter, but matches no better for that.
            change, cost, shift = (
                (change, *lit[0]) if lit and lit[0][0] < self.better * cost else (1.0, cost, shift)
            )
            leap = min(int(self.leap * max(pyramid.shape) / template.window.step), _TEMPLATE_POINTS // 2)
            if (
                cost > self.poor * self.cap
                and leap > 2 * self.reach
                and not (track.neighbours or track.distractors)
            ):
                far_cost, far = template.best(pyramid, change, shift, leap, self.cap, 0)
                shift = far if far_cost < self.poor * cost else shift
            track = replace(track, gain=track.gain / change)
        velocity = track.velocity + (self.agility * in_view if has_course else 1) * (shift - course)
        return replace(track.moved(shift), velocity=velocity, camera=camera)


class _Template:
    """A sample of the object's visible pixels in the previous frame."""

    def __init__(self, track: Track, previous: Pyramid) -> None:
        size = np.ptp(track.whole.bounds(), axis=0).max()
        self.window = track.whole.box(
            max(np.sqrt(track.whole.area / _TEMPLATE_AREA), size / _TEMPLATE_POINTS, 1), 3
        )
        points = np.argwhere(track.seen.on(self.window) < 0)
        self.points = np.ascontiguousarray(points[:: 1 + len(points) // _TEMPLATE_POINTS])
        self.picture = previous.crop(self.window)
        self.colours = floats(self.picture[*self.points.T])

    def change_of_light(self, pyramid: Pyramid, shift: np.ndarray, least: float, alike: float) -> float:
        """Light keeps the pattern, and scales all levels and channels alike. An occluder or a turn does not.

        The levels are compared in order, so that limbs need not be aligned.
        """
        picture = pyramid.crop(self.window.shifted(shift))
        now, before = floats(picture[*self.points.T]) + 1, self.colours + 1
        if abs(np.median(np.log(now / before))) < least:
            return 1.0
        low, middle, high = np.quantile(np.log(np.sort(now, 0) / np.sort(before, 0)), (0.25, 0.5, 0.75))
        is_even = abs(middle) > max(least, 1.5 * (high - low))
        is_light = is_even and cv2.matchTemplate(picture, self.picture, cv2.TM_CCOEFF_NORMED).item() > alike
        return float(np.exp(middle)) if is_light else 1.0

    def best(
        self, pyramid: Pyramid, light: float, start: np.ndarray, reach: int, cap: float, price: float
    ) -> tuple[float, np.ndarray]:
        """The least cost within `reach` of `start`, and its shift. `price` is for each pixel from there."""
        (rows, columns), step = self.window.shape, self.window.step
        wide = replace(
            self.window.shifted(start - reach * step), shape=(rows + 2 * reach, columns + 2 * reach)
        )
        planes = floats(pyramid.crop(wide).transpose(2, 0, 1))
        cost = differences(
            planes, self.points, self.colours * np.float32(light), 2 * reach + 1, np.float32(cap)
        )
        offsets = np.arange(-reach, reach + 1, dtype=np.float32)
        slope = np.float32(price * step + 1 / reach)  # Ties go to the start.
        cost += slope * np.hypot(offsets[:, None], offsets)
        return float(cost.min()), start + step * (lowest(cost) - reach)
