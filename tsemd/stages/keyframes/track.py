"""What is known of an object from frame to frame: starting it, predicting it, and updating it."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from tsemd.core.values import LevelSet, Pyramid, Region, Status, Window
from tsemd.graph.stage import Each, Stage
from tsemd.stages.features.colour import lab
from tsemd.stages.motion.camera import Affine, camera_motion
from tsemd.stages.motion.scene_flow import SceneMotion
from tsemd.stages.segmenting import palette

Visibility = Literal["visible", "hidden", "gone"]
"""A hidden object was last seen inside the frame, and one that is gone at its border."""
_PIXEL_NOISE = 1.5  # An outline that moves less than this has not changed.


@dataclass(frozen=True)
class KeyedTrack:
    region: Region
    """Where it is, or while it is out of sight where it is thought to be."""
    velocity: np.ndarray
    """Against the background."""
    size: np.ndarray
    """Rows and columns of its box. It shrinks only slowly, so that what is hidden keeps its room."""
    colours: np.ndarray
    """A running histogram."""
    visibility: Visibility = "visible"
    unseen: int = 0
    """Frames since it was visible."""
    searches: int = 0
    """Key frames since it was visible."""
    age: int = 0
    """Frames since the last key frame."""
    drift: float = 0.0
    """The sum over those frames of the share of the outline that the flow did not predict."""
    certainty: float = 1.0
    """Of the last key frame's answer."""


def colours_of(region: Region, pyramid: Pyramid) -> np.ndarray:
    window = region.box(max(np.sqrt(region.area) / 40, 1))
    return palette.shares(palette.bins_of(lab(pyramid.crop(window))), region.on(window) < 0)


def size_of(region: Region) -> np.ndarray:
    return np.diff(region.bounds(), axis=0)[0] + 1


def out_of_sight(track: KeyedTrack, shape: tuple[int, int]) -> KeyedTrack:
    if track.visibility != "visible":
        return track
    low, high = track.region.bounds(2 * track.region.window.step + np.abs(track.velocity).max())
    return replace(track, visibility="gone" if (low <= 0).any() or (high + 1 >= shape).any() else "hidden")


class StartTrack(Stage):
    """Begin a track at a prompt."""

    def __call__(self, region: Region, pyramid: Pyramid) -> KeyedTrack:
        return KeyedTrack(region, np.zeros(2), size_of(region), colours_of(region, pyramid))


class Advanced(NamedTuple):
    track: KeyedTrack
    before: Region
    camera: Affine


class Advance(Stage):
    """Move a visible object with the `scene`'s flow. One that is out of sight coasts."""

    agility: float = Field(
        default=0.2, gt=0, le=1, description="Share of a change of velocity that is believed."
    )
    friction: float = Field(
        default=0.1, ge=0, le=1, description="Share of a hidden object's speed lost in a frame."
    )

    def __call__(
        self, track: KeyedTrack, scene: SceneMotion, pyramid: Pyramid, previous: Pyramid | None
    ) -> Advanced:
        region, track = track.region, replace(track, age=track.age + 1)
        if previous is None:
            return Advanced(track, region, np.eye(3))
        # The whole frame's motion stands for the background's, since what is near may be an occluder.
        if track.visibility == "visible" and (flow := scene.of(region)) is not None:
            shift, velocity = flow, track.velocity + self.agility * (flow - scene.usual - track.velocity)
        else:
            shift, velocity = scene.usual + track.velocity, (1 - self.friction) * track.velocity
        camera = (
            camera_motion(region, scene, pyramid, previous) if track.visibility == "visible" else np.eye(3)
        )
        shift = np.clip(region.centre + shift, 0, np.subtract(pyramid.shape, 1)) - region.centre
        track = replace(track, region=region.shifted(shift), velocity=velocity)
        return Advanced(track, region, camera)


class Updated(NamedTuple):
    track: KeyedTrack
    region: Region
    status: Status
    confidence: float


class UpdateTrack(Stage):
    """Take the outline `phi` as the object's. With none, or an empty one, it is out of sight.

    Confidence is the last key frame's certainty, less the drift since.
    """

    lingering: float = Field(
        default=0.4, ge=0, description="Share of a key frame's own change that counts as drift."
    )
    shrinking: float = Field(default=0.04, ge=0, le=1, description="Most that its size falls in a frame.")

    def __call__(
        self,
        track: KeyedTrack,
        pyramid: Pyramid,
        window: Window | None,
        phi: LevelSet | None,
        carried: LevelSet | None,
    ) -> Updated:
        if window is None or phi is None or carried is None or phi.min() >= 0:
            if track.visibility == "visible":  # The network has yet to agree.
                track = replace(out_of_sight(track, pyramid.shape), certainty=0.0)
            status: Status = "occluded" if track.visibility == "hidden" else "lost"
            return Updated(replace(track, unseen=track.unseen + 1), track.region, status, track.certainty)
        region, inside = Region(window, phi), phi < 0
        changed = (inside != (carried < 0)) & (np.abs(carried) * min(window.step, 1) > _PIXEL_NOISE)
        change = float(changed.sum() / (inside | (carried < 0)).sum())
        drift = track.drift + change if track.age else self.lingering * change
        size = np.maximum(size_of(region), (1 - self.shrinking) * track.size)
        track = replace(track, region=region, size=size, unseen=0, drift=drift)
        return Updated(track, region, "tracked", track.certainty * float(np.exp(-drift)))


class OtherTracks(Stage):
    """For each object, the regions of the other visible ones."""

    def __call__(self, track: Each[KeyedTrack]) -> Each[tuple[Region, ...]]:
        shown = {id: one.region for id, one in track.items() if one.visibility == "visible"}
        return {id: tuple(region for other, region in shown.items() if other != id) for id in track}
