"""Joining tracklets into objects by their motion, size and look."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy.sparse import coo_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from tsemd.graph.stage import Stage
from tsemd.stages.linking.boxes import Seen
from tsemd.stages.linking.tracklets import Tracklet

_END = 12  # Boxes at each end of a tracklet that give its place, speed and look there.
_FLOW_WEIGHT = 20.0  # Of the flow beside the boxes' own slope, in squared frames.


def interval_of(frames: ArrayLike) -> int:
    """The usual number of frames from one that has boxes to the next."""
    return int(np.quantile(gaps, 0.5, method="lower")) if (gaps := np.diff(frames)).size else 1


@dataclass(frozen=True)
class _Ends:
    """One end of every tracklet. Places are against the scenery."""

    frames: np.ndarray
    places: np.ndarray
    speeds: np.ndarray
    sizes: np.ndarray
    looks: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, tracklets: list[Tracklet], last: bool) -> "_Ends":
        return cls(*map(np.array, zip(*(_end(one, last) for one in tracklets), strict=True)))


def _end(tracklet: Tracklet, last: bool) -> tuple:
    frame = tracklet.frames[-1 if last else 0]
    rows = np.argsort(np.abs(tracklet.frames - frame))[:_END]
    rows = rows[np.abs(tracklet.frames[rows] - frame) <= 3 * _END]
    times, corners = tracklet.frames[rows] - frame, tracklet.corners[rows]
    centres = (corners[:, :2] + corners[:, 2:]) / 2 - tracklet.camera[rows]
    flows = tracklet.flows[rows][~np.isnan(tracklet.flows[rows, 0])]
    flow, lags = np.median(flows, axis=0) if len(flows) else np.zeros(2), times - times.mean()
    speed = (lags @ centres + _FLOW_WEIGHT * flow) / (lags @ lags + _FLOW_WEIGHT)
    weights = 1 / (1 + np.abs(times))
    place = np.average(centres - times[:, None] * speed, axis=0, weights=weights)
    size = np.average(corners[:, 2:] - corners[:, :2], axis=0, weights=weights)
    look = tracklet.strengths @ tracklet.looks
    return frame, place, speed, size, look / np.linalg.norm(look), len(rows)


class JoinTracklets(Stage):
    """Join each tracklet's end to a later one's start, at the least cost in all. Short gaps go first.

    A join costs for how far each end misses the other when it is carried across the gap at its own speed, and
    for differences of size, look and class. Two tracklets that exist at once are never joined.
    """

    longest: int = Field(default=64, ge=1, description="Most frames in a gap, or three of the detector's.")
    jitter: float = Field(default=0.2, gt=0, description="Error of a box's place, in roots of its area.")
    wander: float = Field(default=0.015, ge=0, description="The same, for each frame of the gap.")
    swerve: float = Field(default=0.2, ge=0, description="Error of a speed, as a share of it.")
    size: float = Field(default=0.15, gt=0, description="Error of the log of a side.")
    look: float = Field(default=0.15, gt=0, description="Hellinger distance that costs 1.")
    other_class: float = Field(default=2.0, ge=0, description="Cost of a change of class.")
    most: float = Field(default=8.0, gt=0, description="Cost above which two stay apart.")

    def __call__(self, tracklets: list[Tracklet], clip: list[Seen]) -> list[Tracklet]:
        interval = interval_of([one.frame for one in clip])
        longest = max(self.longest, 3 * interval)
        # Sure joins go first, since each gives the next a better speed and look.
        for share in (0.5, 1.0):
            gap = interval
            while tracklets and gap < 2 * longest:
                tracklets, gap = self._joined(tracklets, min(gap, longest), share * self.most), 2 * gap
        return tracklets

    def _joined(self, tracklets: list[Tracklet], gap: int, most: float) -> list[Tracklet]:
        tracklets = sorted(tracklets, key=lambda one: one.frames[0])
        ends, starts, count = _Ends.of(tracklets, True), _Ends.of(tracklets, False), len(tracklets)
        classes = np.array([one.category or "" for one in tracklets], object)
        # Each end may also be left open, at the cost `most`.
        rows, columns, costs = [np.arange(count)], [count + np.arange(count)], [np.full(count, most)]
        for end, frame in enumerate(ends.frames):
            later = np.arange(*np.searchsorted(starts.frames, (frame, frame + gap), "right"))
            cost = self._costs(ends, end, starts, later) + self.other_class * (classes[later] != classes[end])
            rows.append(np.full(np.count_nonzero(cost < most), end))
            columns.append(later[cost < most])
            costs.append(cost[cost < most])
        places = tuple(np.concatenate(one).astype(np.int32) for one in (rows, columns))
        graph = coo_array((np.concatenate(costs) + 1, places), (count, 2 * count)).tocsr()
        following = min_weight_full_bipartite_matching(graph)[1]
        joined = []
        for at in np.setdiff1d(np.arange(count), following):
            whole = tracklets[at]
            while (at := following[at]) < count:
                whole += tracklets[at]
            joined.append(whole)
        return joined

    def _costs(self, ends: _Ends, end: int, starts: _Ends, later: np.ndarray) -> np.ndarray:
        gaps, way = starts.frames[later] - ends.frames[end], starts.places[later] - ends.places[end]
        sizes = np.sqrt(np.sqrt((starts.sizes[later] * ends.sizes[end]).prod(axis=1)))
        trust = (ends.counts[end] / (ends.counts[end] + starts.counts[later]))[:, None]
        speeds = trust * ends.speeds[end] + (1 - trust) * starts.speeds[later]
        spread = sizes * (self.jitter + self.wander * gaps) + self.swerve * gaps * np.linalg.norm(
            speeds, axis=1
        )
        misses = [
            np.square(way - gaps[:, None] * speed).sum(axis=1)
            for speed in (ends.speeds[end], starts.speeds[later])
        ]
        motion = (trust[:, 0] * misses[0] + (1 - trust[:, 0]) * misses[1]) / spread**2 / 2
        growth = np.square(np.log(starts.sizes[later] / ends.sizes[end]) / self.size).mean(axis=1) / 2
        look = np.maximum(1 - starts.looks[later] @ ends.looks[end], 0) / self.look**2
        return motion + np.log(spread / (self.jitter * sizes)) + growth + look
