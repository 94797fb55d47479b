"""Evidence from what the prompt showed at the same place on the object."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.compiled import compiled_finite
from tsemd.core.values import Evidence, Image, LevelSet, Window, check_same_grid, grey
from tsemd.graph.stage import Stage
from tsemd.stages.features.colour import is_grey
from tsemd.stages.features.pictures import any_picture
from tsemd.stages.legacy.v2.crowd import Crowd
from tsemd.stages.motion.camera import Affine
from tsemd.stages.motion.carry_over import Past
from tsemd.stages.motion.cues import weighted
from tsemd.stages.motion.pose import LEAST_POINTS, fit_affine, pose_points
from tsemd.stages.motion.scene_flow import dense_flow

_REACH = 2  # Pixels each way that a match may be from its place.
_CHROMA = 4  # Weight on squared differences of chroma, which resists shading.
_FOUND, _ENOUGH = 0.5, 0.2  # Likeness of a point that is found, and the share of them that rules out chance.
_IN_GREY = 0.55  # On the tolerance and the evidence, as a shade matches by chance more often than a colour.
_IF_GUESSED = 0.25  # Factor on the evidence, for a prompt that may have mistakes of its own.
_NO_MATCH = np.int64(10**9)
_OPEN = 0.85  # Evidence above this share of `favour` is seldom overturned, so it is left alone.
_STRIDE = 5


@dataclass(frozen=True)
class Keyframe:
    window: Window
    brightness: np.ndarray
    colours: np.ndarray
    sides: np.ndarray
    """1 on the object, -1 on the background, and 0 on a neighbour, which may be hiding either."""
    centre: np.ndarray
    """The object's, as (x, y) in the frame."""
    pose: Affine
    """Takes the object from the latest frame back to this one."""
    hull: np.ndarray
    """The corners of the object's convex hull, as (x, y) in the frame."""

    @property
    def extent(self) -> np.ndarray:
        """The first and last (row, column) of the hull, where the pose puts it in the latest frame."""
        points = cv2.transform(self.hull[None], cv2.invertAffineTransform(self.pose[:2]))[0, :, ::-1]
        return np.array([points.min(axis=0), points.max(axis=0)])


class Snapshot(Stage):
    """Keep a prompt as it is, for `Resemble`. `theirs` is negative on any neighbours."""

    @any_picture
    def __call__(
        self, window: Window, image: Image, phi: LevelSet, theirs: LevelSet | None = None
    ) -> Keyframe:
        check_same_grid(image, phi)
        is_background = phi >= 0 if theirs is None else (phi >= 0) & (theirs > 0)
        sides = (phi < 0).view(np.int8) - is_background
        centre = window.to_frame(np.argwhere(phi < 0).mean(axis=0))[::-1]
        hull = cv2.convexHull(cv2.findNonZero((phi < 0).view(np.uint8))).reshape(-1, 2)
        hull = window.to_frame(hull[:, ::-1])[:, ::-1].astype(float)
        return Keyframe(window, grey(image), _colours(image), sides, centre, np.eye(3), hull)


@dataclass(frozen=True)
class Alignment:
    colours: np.ndarray
    """The window's own, as a `Keyframe` holds them."""
    flow: np.ndarray
    """Each pixel's (x, y) step to its place on the posed keyframe."""
    to_key: Affine
    """Takes that place to the keyframe's own pixels."""
    is_grey: bool


class Align(Stage):
    """Lay the keyframe over a window, by its affine pose and then by optical flow. None with no `past`."""

    halvings: int = Field(
        default=1, ge=0, le=4, description="Of the window, for the flow. Raise it for speed."
    )

    @any_picture
    def __call__(self, image: Image, past: Past | None, key: Keyframe) -> Alignment | None:
        if past is None:
            return None
        to_key = key.window.inverse @ key.pose
        flow = dense_flow(image, past.source.sample(key.brightness, to_key), _STRIDE, 0, self.halvings)
        return Alignment(_colours(image), flow, to_key @ past.source.matrix, is_grey(image))


class Resembled(NamedTuple):
    evidence: Evidence
    key: Keyframe
    zoom: float = 1.0
    """The factor by which the pose has grown the object's area since the last frame."""
    extent: np.ndarray | None = None
    """The corners of a box round the prompt's shape, hidden parts included. None unless it was found."""
    likeness: np.ndarray | None = None
    """From -1 to 1, and nearer 0 where it is less reliable. None unless the object has a near neighbour."""


class Resemble(Stage):
    """Add how much more a pixel is like the object than like the background, at its place in the prompt.

    The model knows colours but not places, so it cannot tell a tyre from the shadow beside it. The prompt
    can, and it never drifts. It says nothing where the object no longer looks as it did. If it is not
    `aligned`, this only moves its pose to `phi`. Where `evidence` is already sure of the object, it matches
    only in a `crowd`, since the pixel may then be a neighbour's.
    """

    favour: float = Field(default=8.0, ge=0, description="Evidence from a perfect match to the object.")
    against: float = Field(
        default=5.0, ge=0, description="The same for the background, which does not move with the object."
    )
    tolerance: float = Field(default=14.0, gt=0, description="Colour distance at which a match counts half.")

    def __call__(
        self,
        evidence: Evidence,
        window: Window,
        phi: LevelSet,
        past: Past | None,
        key: Keyframe,
        aligned: Alignment | None,
        guessed: bool = False,
        crowd: Crowd | None = None,
    ) -> Resembled:
        check_same_grid(evidence, phi)
        rows, columns = pose_points(phi < 0)
        if len(rows) < LEAST_POINTS:
            return Resembled(evidence, key)
        points = np.stack([columns, rows], axis=1)
        if past is None or aligned is None:
            pose = key.pose.copy()
            pose[:2, 2] += key.centre - (pose @ window.matrix @ (*points.mean(axis=0), 1))[:2]
            return Resembled(evidence, replace(key, pose=pose))

        flow = aligned.flow
        check_same_grid(phi, flow)
        is_contested = bool(crowd and crowd.near)
        is_open = (-evidence if is_contested else np.abs(evidence)) < _OPEN * self.favour
        is_open[rows, columns] = True
        by_chance = _IN_GREY if aligned.is_grey else 1
        tolerance = self.tolerance * by_chance
        likeness = _likeness(
            aligned.colours, is_open, flow, aligned.to_key, key.colours, key.sides, tolerance
        )

        # Points that are found in the prompt pin the pose to it. The rest follow the last frame's flow.
        is_found = likeness[rows, columns, None] > _FOUND
        is_found &= is_found.mean() > _ENOUGH
        moves = np.where(is_found, flow[rows, columns], past.stray[rows, columns])
        back = fit_affine(points, moves)
        pose = key.pose @ past.source.matrix @ back @ window.inverse
        likeness *= (_IF_GUESSED if guessed else 1) * by_chance
        cue = weighted(likeness, self.against, self.favour)
        key, zoom = replace(key, pose=pose), 1 / max(cv2.determinant(back), 0.1)
        extent = key.extent if is_found.any() else None
        return Resembled(evidence + cue, key, zoom, extent, likeness if is_contested else None)


def _colours(image: Image) -> np.ndarray:
    """Brightness and chroma, of each pixel and then of its surroundings."""
    sharp = cv2.cvtColor(image, cv2.COLOR_RGB2YCrCb)
    return np.stack([sharp, cv2.GaussianBlur(sharp, (5, 5), 1.5)])


@compiled_finite
def _likeness(
    colours: np.ndarray,
    wanted: np.ndarray,
    flow: np.ndarray,
    to_other: np.ndarray,
    other: np.ndarray,
    sides: np.ndarray,
    tolerance: float,
) -> np.ndarray:
    """For each wanted pixel, its best likeness to the object near its place, less that to the background."""
    result, half = np.zeros(wanted.shape, np.float32), tolerance**2
    for r in range(wanted.shape[0]):
        for c in range(wanted.shape[1]):
            if not wanted[r, c]:
                continue
            x, y = c + flow[r, c, 0], r + flow[r, c, 1]
            column = int(to_other[0, 0] * x + to_other[0, 1] * y + to_other[0, 2] + 0.5)
            row = int(to_other[1, 0] * x + to_other[1, 1] * y + to_other[1, 2] + 0.5)
            to_object = to_background = _NO_MATCH
            for i in range(max(row - _REACH, 0), min(row + _REACH + 1, sides.shape[0]), _REACH):
                for j in range(max(column - _REACH, 0), min(column + _REACH + 1, sides.shape[1]), _REACH):
                    distance = np.int64(0)
                    for scale in range(2):
                        for channel in range(3):
                            gap = np.int64(colours[scale, r, c, channel]) - np.int64(
                                other[scale, i, j, channel]
                            )
                            distance += gap * gap * (_CHROMA if channel else 1)
                    to_object = min(to_object, distance if sides[i, j] > 0 else _NO_MATCH)
                    to_background = min(to_background, distance if sides[i, j] < 0 else _NO_MATCH)
            result[r, c] = half / (half + to_object) - half / (half + to_background)
    return result
