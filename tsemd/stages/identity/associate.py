"""Data association: which blob is a lost object, which is a distractor, and which tracks are neighbours."""

from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.result import is_silent
from tsemd.core.values import Region, Wells, belief
from tsemd.graph.stage import Each, Stage
from tsemd.stages.identity.search import Detection, Proposal
from tsemd.stages.identity.track import Track, covered, gap, overlap, share_on, well_of
from tsemd.stages.motion.scene_flow import SceneMotion

_CONFUSED = 0.5  # The certainty of a track whose proposal was a look-alike.
_GRID = 24  # Points to a root of the area, on which contact is measured.


class Associated(NamedTuple):
    track: Track
    is_located: bool
    region: Region
    extent: np.ndarray
    recruits: tuple[Region, ...]
    """Distractors to start silent tracks on, so that they keep their own pixels."""
    needed: bool
    """Whether a silent track is still worth following."""
    match: Region | None
    """The network's proposal, if it was taken for the object."""


class Associate(Stage):
    """Sort out each object's `detections`.

    While the object is in view, a look-alike on a course of its own is a distractor, and one that comes near
    is tracked in silence. A lost object is found again on the blob of least cost, unless that is another
    track or a distractor. One that is gone must match far better than one that is only hidden. Where the
    arena is in separate `wells`, no object leaves its own.

    A network's `proposal` is the object if it goes on from the track. If it may be on a look-alike, or is
    empty where a neighbour hides the object, the track goes on without it. Otherwise the track is lost, and
    the proposal may find it again.
    """

    hidden: float = Field(default=0.38, ge=0, description="Most cost at which a hidden object is found.")
    gone: float = Field(default=0.22, ge=0, description="The same for one that is gone.")
    distinct: float = Field(
        default=0.8, ge=0, description="Either may be this share of the unlikeness of its nearest stranger."
    )
    most: float = Field(default=0.44, ge=0, description="But that raises neither beyond this.")
    lately: int = Field(default=40, ge=0, description="Frames after the loss for which it does.")
    remote: float = Field(
        default=0.07, ge=0, description="Cost, beside the unlikeness, of being far from the predicted place."
    )
    fastest: float = Field(
        default=0.3,
        ge=0,
        description="Most speed off its course while it is unseen, in roots of the area a frame.",
    )
    taken: float = Field(
        default=0.3, ge=0, le=1, description="With this share on another, a blob is that one."
    )
    pace: float = Field(
        default=0.02,
        ge=0,
        description="A part moves against its object by less, in roots of the area a frame.",
    )
    with_speed: float = Field(
        default=0.25, ge=0, description="With a moving camera, add this share of the object's speed."
    )
    same_look: float = Field(
        default=0.42, ge=0, le=1, description="Most EMD between two tracks that look alike."
    )
    near: float = Field(default=0.4, ge=0, description="Gap between neighbours, in roots of their area.")
    reach: float = Field(default=1.5, ge=0, description="Gap within which a distractor is tracked.")
    silent: int = Field(default=3, ge=0, description="Silent tracks for each marked object.")
    blobs: float = Field(
        default=1.0, ge=0, description="Most unlikeness of a blob that can find a lost object."
    )
    continues: float = Field(
        default=0.15, ge=0, le=1, description="Least overlap of a proposal with its track."
    )
    foreign: float = Field(default=0.1, ge=0, le=1, description="Most share of it on a look-alike.")
    present: float = Field(
        default=1.5, description="Least log-odds of presence at which it finds a hidden object."
    )
    sure: float = Field(default=3.0, description="The same for one that is gone, and for learning from it.")
    quality: float = Field(default=0.6, ge=0, le=1, description="Its least quality for those two.")

    def __call__(
        self,
        track: Each[Track],
        detections: Each[tuple[Detection, ...] | None],
        scene: SceneMotion,
        wells: Wells | None = None,
        proposal: Each[Proposal | None] | None = None,
    ) -> Each[Associated]:
        proposals = {id: one for id, one in (proposal or {}).items() if one}
        if wells is not None and wells.max() > 1:
            track = {id: _in_its_well(one, wells) for id, one in track.items()}
            detections = {
                id: found and tuple(one for one in found if well_of(one.region, wells) == track[id].well)
                for id, found in detections.items()
            }
            proposals = {
                id: one for id, one in proposals.items() if well_of(one.region, wells) in (0, track[id].well)
            }
        tracks, matches, recruits = dict(track), {}, {id: list[Region]() for id in track}
        marked = [id for id in track if not is_silent(id)]
        for id in marked:
            if id in proposals and track[id].is_located:
                tracks[id], matches[id] = self._checked(track[id], proposals[id], _others(track, id))
            if not tracks[id].is_located and (detections[id] is not None or id in proposals):
                tracks[id], matches[id] = self._searched(tracks, id, detections[id], proposals.get(id))
            elif (found := detections[id]) is not None:
                strangers = [one for one in found if not self._is_part(one.region, tracks[id], scene)]
                tracks[id] = _noting(tracks[id], strangers)
                self._recruit([one.region for one in strangers if one.is_alike], tracks, id, recruits)
        return {id: self._answer(tracks, id, tuple(recruits[id]), matches.get(id)) for id in tracks}

    def _answer(
        self, tracks: dict[int, Track], id: int, recruits: tuple[Region, ...], match: Proposal | None
    ) -> Associated:
        own = tracks[id]
        gaps = [(gap(own.whole, other.whole), other) for other in _others(tracks, id)]
        neighbours = [other for apart, other in gaps if apart < self.near]
        contact = _share_touching(
            own.whole, tuple(one.whole for one in neighbours if self._are_alike(own, one))
        )
        own = replace(
            own, neighbours=tuple(one.whole for one in neighbours), contact=contact, is_silent=is_silent(id)
        )
        near = [other for apart, other in gaps if not other.is_silent and apart < 2 * self.reach]
        needed = own.is_located and bool(near) and not any(self._keeps_with(own, one) for one in near)
        if match is None:
            return Associated(own, own.is_located, own.whole, own.extent, recruits, needed, None)
        low, high = match.region.bounds()
        extent = np.array([np.minimum(low, own.extent[0]), np.maximum(high, own.extent[1])])
        own = replace(own, is_matched=True, is_confirmed=self._is_sure(match) and not contact)
        return Associated(own, True, own.whole, extent, recruits, needed, match.region)

    def _checked(
        self, track: Track, proposal: Proposal, others: list[Track]
    ) -> tuple[Track, Proposal | None]:
        """The track after the network has looked at it, and the proposal if that goes on from it."""
        region, alike = proposal.region, tuple(one.seen for one in others if self._are_alike(track, one))
        if proposal.presence <= 0 or not region.area:
            is_behind = any(share_on(track.whole, one.seen) > self.taken for one in others)
            return (track if is_behind else track.lost()), None
        inside, window = region.phi < 0, region.window
        if (covered(alike, window) & (track.whole.on(window) > 0))[inside].mean() > self.foreign:
            return replace(track, certainty=_CONFUSED), None
        if (agreement := max(overlap(region, track.seen), overlap(region, track.whole))) <= self.continues:
            return (replace(track, certainty=_CONFUSED) if track.distractors or alike else track.lost()), None
        return replace(track, certainty=_certainty(proposal, agreement)), proposal

    def _searched(
        self,
        tracks: dict[int, Track],
        id: int,
        found: tuple[Detection, ...] | None,
        proposal: Proposal | None,
    ) -> tuple[Track, Proposal | None]:
        track = tracks[id]
        # A silent track that began after the loss may be on the object itself.
        others = [one for one in _others(tracks, id) if not (one.is_silent and one.age <= track.streak)]
        candidates: list[Detection | Proposal] = []
        if found is not None:
            strangers = self._strangers(track, [one.region for one in found], [one.whole for one in others])
            track = replace(track, distractors=tuple(found[k].region for k in sorted(strangers)))
            candidates += [
                one for k, one in enumerate(found) if one.unlikeness < self.blobs and k not in strangers
            ]
        is_hidden = track.visibility == "hidden"
        if proposal and proposal.region.area:
            is_likely = proposal.presence > self.present if is_hidden else self._is_sure(proposal)
            is_free = sum(share_on(proposal.region, one.seen) for one in others) < 1 / 2
            candidates += [proposal] * (is_likely and is_free)

        def cost(one: Detection | Proposal) -> float:
            away = np.linalg.norm(one.region.centre - track.whole.centre) / np.sqrt(track.area)
            return one.unlikeness + self.remote * np.tanh(away / 2)

        limit = self.hidden if is_hidden else self.gone
        # Another shot, or a later time, has other strangers.
        if track.visibility != "off screen" and track.streak <= self.lately:
            limit = max(limit, min(self.distinct * track.nearest_stranger, self.most))
        # Once any stranger has been seen, a thing that it could not have reached needs a close match.
        if track.nearest_stranger < 1:
            candidates = [
                one for one in candidates if self._can_reach(track, one.region) or cost(one) <= self.gone
            ]
        if (best := min(candidates, key=cost, default=None)) is None or cost(best) > limit:
            return track, None
        if isinstance(best, Proposal):
            return replace(track.found(best.region), certainty=_certainty(best, self.continues)), best
        return track.found(best.region), None

    def _can_reach(self, track: Track, region: Region) -> bool:
        """Where the camera moves, that cannot be told."""
        size = np.sqrt(track.area)
        reach = 2 * size + track.streak * (self.fastest * size + np.linalg.norm(track.velocity))
        return not track.is_camera_fixed or bool(np.linalg.norm(region.centre - track.whole.centre) < reach)

    def _strangers(self, track: Track, blobs: list[Region], others: list[Region]) -> set[int]:
        strangers = {k for k, blob in enumerate(blobs) if track.is_denied or self._is_on(blob, others)}
        for known in track.distractors if blobs else ():
            shares = [share_on(known, blob) for blob in blobs]  # It has one blob, so its mark cannot spread.
            strangers |= {int(np.argmax(shares))} if max(shares) > self.taken else set()
        return strangers

    def _recruit(
        self, blobs: list[Region], tracks: dict[int, Track], id: int, recruits: dict[int, list[Region]]
    ) -> None:
        marked = [one for other, one in tracks.items() if not is_silent(other)]
        room = self.silent * len(marked) - (len(tracks) - len(marked))
        for blob in blobs:
            started = [region for regions in recruits.values() for region in regions]
            is_free = not self._is_on(blob, [*(one.whole for one in _others(tracks, id)), *started])
            is_free &= not any(self._may_need(one, blob) for one in marked)
            if is_free and len(started) < room and gap(blob, tracks[id].whole) < self.reach:
                recruits[id].append(blob)

    def _is_sure(self, proposal: Proposal) -> bool:
        return proposal.presence > self.sure and proposal.quality > self.quality

    def _are_alike(self, one: Track, other: Track) -> bool:
        return bool(one.look and other.look and one.look.emd_in_spreads(other.look) < self.same_look)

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
        # Flow is less exact when the camera moves, and the more so the faster the object goes.
        slack = 0 if track.is_camera_fixed else self.with_speed * np.linalg.norm(track.velocity)
        return bool(np.linalg.norm(difference) < self.pace * np.sqrt(track.area) + slack)

    def _keeps_with(self, silent: Track, marked: Track) -> bool:
        """Whether a silent track is on a part of a marked object, or on one that has just been found."""
        if not marked.streak and self._is_on(silent.whole, [marked.whole]):
            return True
        is_in_step = self._is_in_step(silent.velocity - marked.velocity, marked)
        return is_in_step and silent.area < marked.area / 2 and gap(silent.whole, marked.whole) < self.near


def _others(tracks: dict[int, Track], id: int) -> list[Track]:
    return [one for other, one in tracks.items() if other != id and one.is_located]


def _noting(track: Track, strangers: list[Detection]) -> Track:
    """While part of the object is hidden, a blob may be the rest of it."""
    if track.visibility != "visible":
        return track
    nearest = min([track.nearest_stranger, *(one.unlikeness for one in strangers)])
    return replace(
        track, distractors=tuple(one.region for one in strangers if one.is_alike), nearest_stranger=nearest
    )


def _certainty(proposal: Proposal, agreement: float) -> float:
    return float(belief(np.array(proposal.presence)) * proposal.quality * np.sqrt(agreement))


def _share_touching(region: Region, others: tuple[Region, ...]) -> float:
    if not (others and region.area):
        return 0.0
    step = np.sqrt(region.area) / _GRID
    window = region.box(step, 2 * step)
    near = cv2.dilate(covered(others, window).view(np.uint8), None, iterations=2)
    return float(near[inside].mean()) if (inside := region.on(window) < 0).any() else 0.0


def _in_its_well(track: Track, wells: Wells) -> Track:
    before = track.well or well_of(track.whole.shifted(-track.shift), wells)
    # It cannot have gone anywhere, so it is searched for as readily as ever.
    track = replace(
        track, well=before, visibility="hidden" if track.visibility == "gone" else track.visibility
    )
    return track if well_of(track.whole, wells) == before else track.moved(-track.shift).lost()
