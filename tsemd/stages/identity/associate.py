"""Data association: which blob is a lost object, which is a distractor, and which tracks are neighbours."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pydantic import Field

from tsemd.core.result import is_silent
from tsemd.core.values import Region, Wells
from tsemd.graph.stage import Each, Stage
from tsemd.stages.identity.search import Detection
from tsemd.stages.identity.track import Track, gap, share_on, well_of
from tsemd.stages.motion.scene_flow import SceneMotion


class Associated(NamedTuple):
    track: Track
    is_located: bool
    region: Region
    extent: np.ndarray
    recruits: tuple[Region, ...]
    """Distractors to start silent tracks on, so that they keep their own pixels."""
    needed: bool
    """Whether a silent track is still worth following."""


class Associate(Stage):
    """Sort out each object's `detections`.

    While the object is in view, a look-alike on a course of its own is a distractor, and one that comes near
    is tracked in silence. A lost object is found again on the blob of least cost, unless that is another
    track or a distractor. One that is gone must match far better than one that is only hidden. Where the
    arena is in separate `wells`, no object leaves its own.
    """

    hidden: float = Field(default=0.38, ge=0, description="Most cost at which a hidden object is found.")
    gone: float = Field(default=0.22, ge=0, description="The same for one that is gone.")
    remote: float = Field(
        default=0.07, ge=0, description="Cost, beside the unlikeness, of being far from the predicted place."
    )
    taken: float = Field(
        default=0.3, ge=0, le=1, description="With this share on another, a blob is that one."
    )
    pace: float = Field(
        default=0.02,
        ge=0,
        description="A part moves against its object by less, in roots of the area a frame.",
    )
    near: float = Field(default=0.4, ge=0, description="Gap between neighbours, in roots of their area.")
    reach: float = Field(default=1.5, ge=0, description="Gap within which a distractor is tracked.")
    silent: int = Field(default=3, ge=0, description="Silent tracks for each marked object.")

    def __call__(
        self,
        track: Each[Track],
        detections: Each[tuple[Detection, ...] | None],
        scene: SceneMotion,
        wells: Wells | None = None,
    ) -> Each[Associated]:
        if wells is not None and wells.max() > 1:
            track = {id: _in_its_well(one, wells) for id, one in track.items()}
            detections = {
                id: found and tuple(one for one in found if well_of(one.region, wells) == track[id].well)
                for id, found in detections.items()
            }
        tracks = dict(track)
        recruits: dict[int, list[Region]] = {id: [] for id in track}
        marked = [id for id in track if not is_silent(id)]
        room = self.silent * len(marked) - (len(track) - len(marked))
        for id in marked:
            if (found := detections[id]) is None:
                continue
            others = [one.whole for other, one in tracks.items() if other != id and one.is_located]
            if not track[id].is_located:
                # A silent track that began after the loss may be on the object itself.
                known = [
                    one.whole
                    for other, one in tracks.items()
                    if one.is_located and not (is_silent(other) and one.age <= track[id].streak)
                ]
                tracks[id] = self._searched(track[id], list(found), known)
                continue
            alike = [
                one.region
                for one in found
                if one.is_alike and not self._is_part(one.region, track[id], scene)
            ]
            if track[id].visibility == "visible":
                tracks[id] = replace(track[id], distractors=tuple(alike))
            for blob in alike:
                started = [region for regions in recruits.values() for region in regions]
                is_free = not self._is_on(blob, [*others, *started])
                is_free &= not any(self._may_need(tracks[other], blob) for other in marked)
                if is_free and len(started) < room and gap(blob, track[id].whole) < self.reach:
                    recruits[id].append(blob)
        located = {id: one for id, one in tracks.items() if one.is_located}
        answers = {}
        for id, own in tracks.items():
            gaps = {other: gap(own.whole, one.whole) for other, one in located.items() if other != id}
            neighbours = tuple(located[other].whole for other in gaps if gaps[other] < self.near)
            own = replace(own, neighbours=neighbours, is_silent=is_silent(id))
            near = [located[other] for other in gaps if other in marked and gaps[other] < 2 * self.reach]
            needed = own.is_located and bool(near) and not any(self._keeps_with(own, one) for one in near)
            answers[id] = Associated(own, own.is_located, own.whole, own.extent, tuple(recruits[id]), needed)
        return answers

    def _searched(self, track: Track, found: list[Detection], others: list[Region]) -> Track:
        blobs = [one.region for one in found]
        strangers = {k for k, blob in enumerate(blobs) if track.is_denied or self._is_on(blob, others)}
        for known in track.distractors if blobs else ():
            shares = [share_on(known, blob) for blob in blobs]  # It has one blob, so its mark cannot spread.
            strangers |= {int(np.argmax(shares))} if max(shares) > self.taken else set()
        track = replace(track, distractors=tuple(blobs[k] for k in sorted(strangers)))

        def cost(one: Detection) -> float:
            away = np.linalg.norm(one.region.centre - track.whole.centre) / np.sqrt(track.area)
            return one.unlikeness + self.remote * np.tanh(away / 2)

        best = min((one for k, one in enumerate(found) if k not in strangers), key=cost, default=None)
        if best is None or cost(best) > (self.hidden if track.visibility == "hidden" else self.gone):
            return track
        return track.found(best.region)

    def _is_on(self, blob: Region, regions: list[Region]) -> bool:
        return any(max(share_on(blob, other), share_on(other, blob)) > self.taken for other in regions)

    def _may_need(self, track: Track, blob: Region) -> bool:
        """Whether the blob would make up what a track beside it lacks of its usual area."""
        return (
            track.is_located
            and blob.area / 2 < track.area - track.whole.area
            and gap(blob, track.whole) < self.near
        )

    def _is_part(self, blob: Region, track: Track, scene: SceneMotion) -> bool:
        flow, own = scene.of(blob), scene.of(track.whole)
        return flow is not None and own is not None and self._is_in_step(flow - own, track)

    def _is_in_step(self, difference: np.ndarray, track: Track) -> bool:
        return bool(np.linalg.norm(difference) < self.pace * np.sqrt(track.area))

    def _keeps_with(self, silent: Track, marked: Track) -> bool:
        """Whether a silent track is on a part of a marked object, or on one that has just been found."""
        if not marked.streak and self._is_on(silent.whole, [marked.whole]):
            return True
        is_in_step = self._is_in_step(silent.velocity - marked.velocity, marked)
        return is_in_step and silent.area < marked.area / 2 and gap(silent.whole, marked.whole) < self.near


def _in_its_well(track: Track, wells: Wells) -> Track:
    before = track.well or well_of(track.whole.shifted(-track.shift), wells)
    # It cannot have gone anywhere, so it is searched for as readily as ever.
    track = replace(
        track, well=before, visibility="hidden" if track.visibility == "gone" else track.visibility
    )
    return track if well_of(track.whole, wells) == before else track.moved(-track.shift).lost()
