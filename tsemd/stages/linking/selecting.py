"""Which chains of boxes are objects, and each one's box on every frame."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field
from scipy.ndimage import gaussian_filter1d

from tsemd.core.courses import BOXED, FILLED, SURE, Course, overlaps
from tsemd.core.result import ImportedBox
from tsemd.core.values import floats
from tsemd.graph.stage import Stage
from tsemd.stages.linking.boxes import Seen
from tsemd.stages.linking.joining import interval_of
from tsemd.stages.linking.tracklets import Tracklet

Place = tuple[int, int]
"""A frame, and a box's place in the detector's list for it."""


@dataclass(frozen=True)
class Linked:
    courses: list[Course]
    members: Sequence[Sequence[Place]] = ()
    """For each course, the boxes that it was made of."""
    spare: Sequence[ImportedBox] = ()
    """The boxes that are in no course."""


def course_through(frames: np.ndarray, corners: np.ndarray, supports: np.ndarray) -> Course:
    """Gaps are filled in a straight line."""
    every, sizes = np.arange(frames[0], frames[-1] + 1), corners[:, 2:] - corners[:, :2]
    rows = np.zeros((len(every), 6), np.float32)
    rows[:, :4] = np.transpose(
        [np.interp(every, frames, one) for one in np.c_[corners[:, :2] + sizes / 2, sizes].T]
    )
    rows[:, 5] = FILLED
    rows[frames - frames[0], 5] = supports
    return Course(int(frames[0]), rows)


def _smoothed(course: Course, chain: Tracklet, sigma: float) -> Course:
    """By a line through the boxes near each frame, in which the stronger count more. Sizes change slowest."""
    times, weights = np.arange(len(course.rows))[:, None], np.full((len(course.rows), 1), 0.01)
    weights[chain.frames - course.start, 0] += chain.strengths**2

    def mean(values: np.ndarray, sigma: float = sigma) -> np.ndarray:
        sums, total = (
            gaussian_filter1d(one, sigma, 0, mode="constant") for one in (weights * values, weights)
        )
        return sums / total

    centres, lag = course.rows[:, :2], times - mean(times)
    speeds = (mean(times * centres) - mean(times) * mean(centres)) / (
        mean(times**2) - mean(times) ** 2 + 1e-6
    )
    sizes = mean(course.rows[:, 2:4], 1.5 * sigma)
    return replace(course, rows=floats(np.c_[mean(centres) + lag * speeds, sizes, course.rows[:, 4:]]))


class SelectObjects(Stage):
    """Keep the chains that have enough evidence, and are not a part of a stronger one of their class.

    Boxes with no score are all kept, since a person has probably drawn them.
    """

    evidence: float = Field(
        default=2.0, ge=0, description="Least sum of strengths, with boxes on every frame."
    )
    mean: float = Field(default=0.3, ge=0, le=1, description="Least mean strength of its boxes.")
    density: float = Field(default=0.2, ge=0, le=1, description="Least share of its frames that have a box.")
    inside: float = Field(default=0.65, gt=0, le=1, description="Share of a part that lies in the whole.")
    sure: float = Field(default=0.6, ge=0, le=1, description="Strength of a box that needs a mask.")
    smoothing: float = Field(default=2.0, ge=0, description="Sigma of the smoothing of boxes, in frames.")

    def __call__(self, chains: list[Tracklet], clip: list[Seen]) -> Linked:
        interval = interval_of(looked_at := np.array([one.frame for one in clip]))
        is_scored = any(not np.isnan(one.scores).all() for one in clip)
        # Few frames cannot give much evidence, and nor can frames that are far apart.
        evidence = min(self.evidence / interval, self.mean * len(clip) / 2)
        taken: dict[tuple[int, str | None], list[np.ndarray]] = defaultdict(list)
        found, strays = [], set[Place]()
        for chain in sorted(chains, key=lambda one: -one.strengths.sum()):
            supports = np.where(chain.strengths >= self.sure, SURE, BOXED)
            course, category = course_through(chain.frames, chain.corners, supports), chain.category
            if is_scored and interval == 1 and self.smoothing:
                course = _smoothed(course, chain, self.smoothing)
            places = list(zip(chain.frames.tolist(), chain.places.tolist(), strict=True))
            wholes = (taken.get((frame, category), []) for frame in chain.frames)
            if is_scored and np.mean(list(map(self._is_part, chain.corners, wholes))) > 2 / 3:
                continue
            chances = np.ptp(np.searchsorted(looked_at, chain.frames)) + 1
            is_weak = chain.strengths.sum() < evidence or chain.strengths.mean() < self.mean
            if is_scored and (is_weak or len(chain.frames) < self.density * chances):
                strays |= {place for place, own in zip(places, supports, strict=True) if own == SURE}
                continue
            for frame in course.frames:
                taken[frame, category].append(course.corners(frame).ravel())
            leeway = None if len(clip) == 1 else interval - 1
            found.append((replace(course, category=category, leeway=leeway), places))
        found.sort(key=lambda pair: (pair[0].start, pair[0].rows[0, 0]))
        members = [places for _, places in found]
        used = {place for places in members for place in places}
        spare = [
            ImportedBox(
                seen.frame, None, (left, top, right - left, bottom - top), (seen.frame, place) in strays
            )
            for seen in clip
            for place, (left, top, right, bottom) in zip(
                seen.places, seen.corners.astype(int).tolist(), strict=True
            )
            if (seen.frame, place) not in used
        ]
        return Linked([course for course, _ in found], members, spare)

    def _is_part(self, corners: np.ndarray, wholes: list[np.ndarray]) -> bool:
        return bool(overlaps(corners, np.array(wholes))[1].max(initial=0) > self.inside)
