"""When the network runs, and on which window."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from tsemd.core.values import Pyramid, Window
from tsemd.graph.stage import Stage
from tsemd.stages.evidence.cues import Cues
from tsemd.stages.identity.track import Track
from tsemd.stages.motion.shots import Shot

_PIXEL_NOISE = 1.5  # An outline that moves less than this has not changed.


@dataclass(frozen=True)
class Interval:
    """What has happened to an object since the network last looked for it."""

    frames: int = 1
    drift: float = 0.0
    """The sum over those frames of the share of the outline that the flow did not predict."""
    searches: int = 0
    """Key frames since the object was in view."""


class IsKeyFrame(Stage):
    """Whether to run the network: after a cut, when the outline has drifted, and soon after a doubt.

    An object that is out of sight is looked for less and less often. Silent tracks do without the network.
    """

    longest: int = Field(default=6, ge=1, description="Greatest gap, while the object is visible.")
    drift: float = Field(
        default=0.04, gt=0, description="Drift that calls for a key frame. Raise it for speed."
    )
    patience: int = Field(
        default=4, ge=1, description="Frames out of sight for each further frame of the gap."
    )

    def __call__(self, track: Track, interval: Interval, shot: Shot) -> bool:
        if track.is_silent or track.is_denied:
            return False
        if shot.cut:
            return True
        if not track.is_located:
            most = self.longest * (1 if track.visibility == "hidden" else 3)
            return interval.frames >= min(1 + track.streak // self.patience, most)
        return interval.drift > self.drift or interval.frames >= self.longest * track.certainty


class CountDrift(Stage):
    """Bring the `interval` up to a frame that has been tracked. With no inputs, begin one."""

    lingering: float = Field(
        default=0.4, ge=0, description="Share of a key frame's own change that counts as drift."
    )

    def __call__(
        self,
        interval: Interval | None = None,
        is_key: bool = False,
        track: Track | None = None,
        cues: Cues | None = None,
    ) -> Interval:
        if interval is None or track is None:
            return Interval()
        frames = 1 if is_key else interval.frames + 1
        if cues is None or not track.is_located:
            return Interval(frames, 0.0, interval.searches + (is_key and track.streak > 0))
        inside, carried = track.seen.on(cues.window) < 0, cues.carried < 0
        changed = (inside != carried) & (np.abs(cues.carried) * min(cues.window.step, 1) > _PIXEL_NOISE)
        change = float(changed.sum() / max((inside | carried).sum(), 1))
        return Interval(frames, self.lingering * change if is_key else interval.drift + change)


class Aim(Stage):
    """A window round the track.

    A search for an object that is out of sight goes round in turns: near, further, near, and the whole frame.
    A small object could not be recognised in the whole frame alone.
    """

    context: float = Field(
        default=1.4, ge=1, description="The window's sides, over those of the object's box."
    )
    room: float = Field(default=32.0, ge=0, description="Pixels added to each of them.")
    least: float = Field(
        default=112.0, ge=0, description="Least side. The network does not know a blurred close-up."
    )
    search: float = Field(default=1.7, ge=1, description="A near search's window, over the usual one.")

    def __call__(
        self, track: Track, pyramid: Pyramid, interval: Interval, shot: Shot | None = None
    ) -> Window:
        shape, size = np.array(pyramid.shape), np.ptp(track.extent, axis=0) + 1
        size = np.maximum(np.maximum(size, size.max() / 2) * self.context + self.room, self.least)
        if shot and shot.cut:
            size = shape
        elif not track.is_located:
            size = size * self.search ** (1, 2, 1, np.inf)[interval.searches % 4]
        size = np.minimum(size, shape)
        low = np.clip(track.extent.mean(axis=0) - size / 2, 0, shape - size)
        return Window.covering(low, low + size - 1, pyramid.shape)
