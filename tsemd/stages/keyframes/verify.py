"""Whether what the network found is the object."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pydantic import Field

from tsemd.core.values import Pyramid, Region, belief
from tsemd.graph.stage import Stage
from tsemd.stages.keyframes.track import KeyedTrack, colours_of, out_of_sight
from tsemd.stages.sam2.memory import Finding


class Accepted(NamedTuple):
    track: KeyedTrack
    visible: bool
    finding: Finding | None
    """None unless it was accepted."""
    reliable: Finding | None
    """None unless it is also good enough to learn from."""
    region: Region
    extent: np.ndarray | None
    """The corners of the finding's box."""
    previous: Pyramid | None
    """None if the object was found anew, since the previous frame then says nothing of it."""


class Accept(Stage):
    """Accept a `finding` that goes on from the track, if the network thinks that the object is present.

    Any other is a re-detection. That needs a higher score, the object's colours, and pixels that the `others`
    do not have. After an exit it must be reliable.
    """

    continues: float = Field(
        default=0.15, ge=0, le=1, description="Least overlap with the track that goes on from it."
    )
    redetection: float = Field(default=1.5, description="Least log-odds of presence of a re-detection.")
    likeness: float = Field(
        default=0.7, ge=0, le=1, description="Least Bhattacharyya coefficient of its colours."
    )
    sure_presence: float = Field(default=3.0, description="Least log-odds of presence of a reliable finding.")
    sure_overlap: float = Field(default=0.6, ge=0, le=1, description="Its least predicted overlap.")
    thoroughness: float = Field(
        default=0.6, ge=0, le=1, description="Most confidence that a vain search gives."
    )
    renewal: float = Field(default=0.15, ge=0, le=1, description="Share of the colours that it replaces.")

    def __call__(
        self,
        track: KeyedTrack,
        finding: Finding | None,
        others: tuple[Region, ...],
        pyramid: Pyramid,
        previous: Pyramid | None,
        marked_hidden: bool = False,
    ) -> Accepted:
        if marked_hidden:
            track = replace(out_of_sight(track, pyramid.shape), certainty=1.0)
        if finding is None:
            return Accepted(track, track.visibility == "visible", None, None, track.region, None, previous)
        found, presence = finding.region, float(belief(np.array(finding.presence)))
        if finding.presence > 0 and found.area:
            colours, common = colours_of(found, pyramid), _common_area(found, track.region)
            agreement = min(common / max(found.area + track.region.area - common, 1), 1)
            is_reliable = finding.presence > self.sure_presence and finding.overlap > self.sure_overlap
            goes_on = track.visibility == "visible" and previous is not None and agreement > self.continues
            is_likely = is_reliable if track.visibility == "gone" else finding.presence > self.redetection
            is_free = sum(_common_area(found, other) for other in others) < found.area / 2
            if goes_on or (is_likely and is_free and np.sqrt(colours * track.colours).sum() > self.likeness):
                track = replace(
                    track,
                    region=track.region if goes_on else found,
                    colours=track.colours + is_reliable * self.renewal * (colours - track.colours),
                    visibility="visible",
                    age=0,
                    searches=0,
                    certainty=presence * finding.overlap * float(np.sqrt(max(agreement, self.continues))),
                )
                reliable, past = finding if is_reliable else None, previous if goes_on else None
                return Accepted(track, True, finding, reliable, track.region, found.bounds(), past)
        searches = track.searches + (track.visibility != "visible")
        certainty = self.thoroughness * (1 - presence)
        track = replace(out_of_sight(track, pyramid.shape), age=0, searches=searches, certainty=certainty)
        return Accepted(track, False, None, None, track.region, None, previous)


def _common_area(region: Region, other: Region) -> float:
    if not region.window.overlaps(other.window):
        return 0.0
    return float(np.count_nonzero((region.phi < 0) & (other.on(region.window) < 0)) * region.window.step**2)
