"""Where an object is, how it moves, and how much of it can be seen."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from tsemd.core.result import is_silent
from tsemd.core.values import Mask, Region, Wells, Window
from tsemd.graph.stage import Each, Stage
from tsemd.stages.matching.look import Look
from tsemd.stages.motion.camera import Affine
from tsemd.stages.windows.focus import MaskRegion

Visibility = Literal["visible", "partly hidden", "hidden", "gone", "off screen"]
"""The first two have a known place. A hidden object is behind something, one that is gone has left the frame
or stayed hidden for long, and one that is off screen belongs to another shot."""


@dataclass(frozen=True)
class Track:
    whole: Region
    """Its shape, with the parts that a neighbour hides. While it has no known place, where it should be."""
    seen: Region
    area: float
    """Its usual area, which follows the area in view only slowly."""
    extent: np.ndarray
    """The corners of a box with room for the parts that scenery hides."""
    visibility: Visibility = "visible"
    age: int = 0
    """Frames since its prompt."""
    streak: int = 0
    """Frames since it was prompted, lost or found."""
    velocity: np.ndarray = field(default_factory=lambda: np.zeros(2))
    """Against the background."""
    shift: np.ndarray = field(default_factory=lambda: np.zeros(2))
    """How far it has moved in the picture since the last frame."""
    camera: Affine = field(default_factory=lambda: np.eye(3))
    is_camera_fixed: bool = False
    gain: float = 1.0
    """The factor that brings the light on it back to the latest prompt's."""
    gain_seen: float = 1.0
    """The same when it was last wholly visible."""
    shot: int | None = None
    """The shot that it was last seen in."""
    neighbours: tuple[Region, ...] = ()
    """What the other tracks near it cover."""
    look: Look | None = None
    """Its colours when it was last wholly visible, in units that all tracks share."""
    contact: float = 0.0
    """The share of it that touches a neighbour of the same look."""
    distractors: tuple[Region, ...] = ()
    """Look-alikes that were in view at the same time as the object, and so cannot be it."""
    nearest_stranger: float = 1.0
    """The least unlikeness of any blob that was in view at the same time as the object."""
    certainty: float = 1.0
    """How sure a network was of it, when it was last asked."""
    is_matched: bool = False
    """Whether a network's proposal was taken for it on this frame."""
    is_confirmed: bool = False
    """Whether that proposal is also safe to learn from."""
    trouble: dict[str, float] = field(default_factory=dict)
    """Each sign of it, at its worst of late."""
    well: int = 0
    """The part of the arena that it was marked in, once that is known."""
    is_silent: bool = False
    is_denied: bool = False
    """Whether the user says that it is hidden on this frame."""

    @property
    def is_located(self) -> bool:
        return self.visibility in ("visible", "partly hidden")

    def moved(self, offset: np.ndarray) -> "Track":
        whole, seen = self.whole.shifted(offset), self.seen.shifted(offset)
        return replace(self, whole=whole, seen=seen, extent=self.extent + offset, shift=self.shift + offset)

    def found(self, blob: Region) -> "Track":
        moved = replace(
            self.moved(blob.centre - self.whole.centre), visibility="visible", streak=0, shot=None
        )
        return replace(moved, whole=blob, seen=blob, extent=blob.bounds())

    def lost(self) -> "Track":
        return replace(self, visibility="hidden", streak=0, gain=self.gain_seen) if self.is_located else self


def well_of(region: Region, wells: Wells) -> int:
    """The one that has most of it, or 0 if none has any."""
    points = np.rint(region.window.to_frame(np.argwhere(region.phi < 0))).astype(int)
    counts = np.bincount(wells[*np.clip(points, 0, np.subtract(wells.shape, 1)).T], minlength=2)[1:]
    return int(counts.argmax() + 1 if counts.any() else 0)


def covered(regions: tuple[Region, ...], window: Window) -> np.ndarray:
    inside = np.zeros(window.shape, bool)
    for region in regions:
        if window.overlaps(region.window):
            inside |= region.on(window) < 0
    return inside


def gap(one: Region, other: Region) -> float:
    """Between their boxes, in square roots of their mean area."""
    (low, high), (other_low, other_high) = one.bounds(), other.bounds()
    return float(max(*(low - other_high), *(other_low - high)) / np.sqrt((one.area + other.area) / 2 + 1))


def share_on(region: Region, other: Region) -> float:
    """The share of `region` that lies on `other`."""
    if not (region.area and region.window.overlaps(other.window)):
        return 0.0
    return float((other.on(region.window)[region.phi < 0] < 0).mean())


def overlap(one: Region, other: Region) -> float:
    """Intersection over union."""
    common = share_on(one, other) * one.area
    return min(common / max(one.area + other.area - common, 1), 1)


class Started(NamedTuple):
    track: Track
    region: Region
    is_marked: bool
    """False for a silent track."""


class Start(Stage):
    """Begin a track at each prompt.

    A correction that shows less than the `earlier` track's usual area leaves room for the rest.
    """

    def __call__(self, mask: Each[Mask], earlier: Each[Track | None]) -> Each[Started]:
        regions = {id: MaskRegion()(mask[id]) for id in mask}
        started = {}
        for id, region in regions.items():
            others = tuple(other for other in regions.values() if other is not region)
            track = Track(
                region, region, region.area, region.bounds(), neighbours=others, is_silent=is_silent(id)
            )
            if old := earlier[id]:
                room = max(np.sqrt(old.area) - np.sqrt(region.area), 0)
                track = replace(track, extent=region.bounds(room))
            started[id] = Started(track, region, not is_silent(id))
        return started
