"""When the network runs, and on which window."""

import numpy as np
from pydantic import Field

from tsemd.core.values import Pyramid, Window
from tsemd.graph.stage import Stage
from tsemd.stages.keyframes.track import KeyedTrack, size_of
from tsemd.stages.motion.shots import Shot


class IsKeyFrame(Stage):
    """Whether to run the network: after a cut, when the outline has drifted, and soon after a doubt.

    An object that is out of sight is looked for less and less often.
    """

    longest: int = Field(default=6, ge=1, description="Greatest gap, while the object is visible.")
    drift: float = Field(
        default=0.04, gt=0, description="Drift that calls for a key frame. Raise it for speed."
    )
    patience: int = Field(
        default=4, ge=1, description="Frames out of sight for each further frame of the gap."
    )

    def __call__(self, track: KeyedTrack, shot: Shot, marked_hidden: bool = False) -> bool:
        if marked_hidden or shot.cut:
            return not marked_hidden
        if track.visibility != "visible":
            most = self.longest * (1 if track.visibility == "hidden" else 3)
            return track.age >= min(2 + track.unseen // self.patience, most)
        return track.drift > self.drift or track.age >= self.longest * track.certainty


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

    def __call__(self, track: KeyedTrack, pyramid: Pyramid, shot: Shot | None = None) -> Window:
        shape, size = np.array(pyramid.shape), np.maximum(track.size, size_of(track.region))
        size = np.maximum(np.maximum(size, size.max() / 2) * self.context + self.room, self.least)
        if shot and shot.cut:
            size = shape
        elif track.visibility != "visible":
            size = size * self.search ** (1, 2, 1, np.inf)[track.searches % 4]
        size = np.minimum(size, shape)
        low = np.clip(track.region.centre - size / 2, 0, shape - size)
        return Window.covering(low, low + size - 1, pyramid.shape)
