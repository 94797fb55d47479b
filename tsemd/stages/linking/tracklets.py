"""Chains of boxes whose every link is beyond doubt."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import Field

from tsemd.core.courses import overlaps
from tsemd.graph.stage import Stage
from tsemd.stages.linking.boxes import Seen

Strengths = Annotated[list[np.ndarray], "Strengths"]
"""For each frame that has boxes, each one's score on a scale from 0 to 1. One to leave out has 0."""


@dataclass(frozen=True)
class Tracklet:
    """Boxes of one object. Each array has a row for each, in order of frame."""

    frames: np.ndarray
    corners: np.ndarray
    camera: np.ndarray
    strengths: np.ndarray
    looks: np.ndarray
    flows: np.ndarray
    """Its speed against the scenery, by the optical flow. NaN on the last frame that has boxes."""
    categories: np.ndarray
    places: np.ndarray

    def __add__(self, other: "Tracklet") -> "Tracklet":
        order = np.argsort(np.r_[self.frames, other.frames], kind="stable")
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Tracklet(*(np.concatenate(pair)[order] for pair in pairs))

    @property
    def category(self) -> str | None:
        """By its boxes' vote."""
        return max(
            dict.fromkeys(self.categories), key=lambda one: self.strengths[self.categories == one].sum()
        )


class ScaleScores(Stage):
    """Put scores of any scale on one from 0 to 1, where 1 is that of the detector's surest boxes.

    A `min_score`, on the detector's own scale, says which boxes count, and those all count in full.
    """

    top: float = Field(default=0.9, gt=0, le=1, description="Quantile of each frame's best score that is 1.")
    least: float = Field(default=0.1, ge=0, le=1, description="Weaker boxes are left out.")

    def __call__(self, clip: list[Seen], min_score: float | None = None) -> Strengths:
        scored = [own for one in clip if (own := one.scores[~np.isnan(one.scores)]).size]
        if min_score is not None or not scored:
            return [1.0 - (one.scores < np.float32(min_score or 0)) for one in clip]
        top, zero = np.quantile([own.max() for own in scored], self.top), min(0, *map(np.min, scored))
        scaled = ((one.scores - zero) / (top - zero) if top > zero else one.scores * np.nan for one in clip)
        return [np.where(own < self.least, 0, np.fmin(own, 1)) for own in scaled]


class LinkTracklets(Stage):
    """Link a box to one on the next frame that has any, if it has moved onto that and neither has a rival."""

    least: float = Field(default=0.5, gt=0, le=1, description="Overlap that a link needs.")
    rival: float = Field(default=0.6, gt=0, le=1, description="Share of that overlap that makes a rival.")

    def __call__(self, clip: list[Seen], strengths: Strengths) -> list[Tracklet]:
        if not clip:
            return []
        owners, flows, count = list[np.ndarray](), [], 0
        for at, seen in enumerate(clip):
            own = np.full(len(seen.corners), -1)
            if at:
                fits = overlaps(seen.arrived, seen.corners)[0] * np.outer(
                    strengths[at - 1] > 0, strengths[at] > 0
                )
                for before, now in np.argwhere(fits > self.least):
                    others = np.r_[np.delete(fits[before], now), np.delete(fits[:, now], before)]
                    if others.max(initial=0) < self.rival * fits[before, now]:
                        own[now] = owners[-1][before]
            new = np.flatnonzero((own < 0) & (strengths[at] > 0))
            own[new], count = count + np.arange(len(new)), count + len(new)
            owners.append(own)
        for seen, later in pairwise(clip):
            moves = (later.arrived - seen.corners)[:, :2] - (later.camera - seen.camera)
            flows.append(moves / (later.frame - seen.frame))
        sizes = [len(one.corners) for one in clip]
        columns = [
            np.repeat([one.frame for one in clip], sizes),
            np.concatenate([one.corners for one in clip]),
            np.repeat([one.camera for one in clip], sizes, axis=0),
            np.concatenate(strengths),
            np.concatenate([one.looks for one in clip]),
            np.concatenate([*flows, np.full((sizes[-1], 2), np.nan)]),
            np.array([name for one in clip for name in one.categories], object),
            np.concatenate([one.places for one in clip]),
        ]
        order = np.argsort(every := np.concatenate(owners), kind="stable")
        groups = np.split(order, np.searchsorted(every[order], np.arange(count)))[1:]
        return [Tracklet(*(column[rows] for column in columns)) for rows in groups]
