"""Following a known number of animals from blob to blob. Their ids may still change places at a contact."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field
from scipy.optimize import linear_sum_assignment

from tsemd.core.values import Image, Wells, floats
from tsemd.graph.stage import Stage
from tsemd.stages.finding.scene import Scene, View
from tsemd.stages.linking.ellipses import ellipse_of, fitted

UNSEEN = -1
_POINTS = 300  # Of a blob, at most, that ellipses are fitted to.
_CELL = 4  # Pixels to a cell of the map of clutter.
_NEVER = 1e6
_QUANTILES = np.array([0.25, 0.5, 0.75, 0.95])
_LOOKS = 7 + 2 * len(_QUANTILES)


@dataclass(frozen=True, slots=True)
class Strands:
    """One frame. Each array has a row for each strand."""

    ellipses: np.ndarray
    blobs: np.ndarray
    """The number of its blob, or `UNSEEN`."""
    looks: np.ndarray
    """NaN unless it has a blob to itself."""


@dataclass(frozen=True)
class Herd:
    """What is known of the strands so far."""

    ellipses: np.ndarray
    """With their usual axes."""
    speeds: np.ndarray
    is_seen: np.ndarray
    wells: np.ndarray
    clutter: np.ndarray
    """How often each place has lately had a blob that was no animal."""


class Followed(NamedTuple):
    strands: Strands
    herd: Herd


class FollowBlobs(Stage):
    """Put each animal in a blob, at the least cost in all. Those that share one get an ellipse each in it.

    A blob of an animal's size should have one in it, and has room for more as far as its area allows.
    `found` has the animals' ellipses on a frame where all were apart.
    """

    distance: float = Field(default=3.0, gt=0, description="Cost of the log of a jump, in roots of the area.")
    empty: float = Field(default=4.0, ge=0, description="Cost of a blob with no animal.")
    crowded: float = Field(default=3.0, ge=0, description="Cost of an animal in a blob that has no room.")
    vanishing: float = Field(default=5.0, ge=0, description="Cost of an animal going out of sight.")
    agility: float = Field(default=0.5, gt=0, le=1, description="Share of a change of speed that counts.")

    def __call__(
        self, image: Image, scene: Scene, found: np.ndarray, wells: Wells, herd: Herd | None = None
    ) -> Followed:
        view, herd = scene.view(image), herd or _first(found, wells)
        predicted, points = herd.ellipses.copy(), [blob.points() for blob in view.blobs]
        predicted[:, :2] += herd.speeds
        blobs = self._assigned(points, predicted, herd, scene, wells)
        ellipses, looks = predicted.copy(), np.full((len(found), _LOOKS), np.nan, np.float32)
        clutter = herd.clutter * np.float32(0.999)
        for number, own in enumerate(points):
            members = np.flatnonzero(blobs == number)
            if len(members) == 1:
                ellipses[members] = ellipse_of(own)
                looks[members] = _look(view, number, ellipses[members[0]], scene)
            elif len(members):
                some, guesses = own[:: 1 + len(own) // _POINTS], predicted[members]
                ellipses[members] = fitted(some, _moved_into(some, guesses, herd.is_seen[members]))
            else:
                clutter[_cells(own)] += 0.1 * (1 - clutter[_cells(own)])
        is_seen, usual = blobs != UNSEEN, ellipses.copy()
        usual[:, 2:4] = herd.ellipses[:, 2:4] + 0.1 * (ellipses - herd.ellipses)[:, 2:4]
        surprise = (ellipses - predicted)[:, :2]
        goes_on = is_seen & herd.is_seen & (np.linalg.norm(surprise, axis=1) < 2 * usual[:, 2])
        speeds = (herd.speeds + self.agility * surprise) * goes_on[:, None]
        return Followed(
            Strands(floats(ellipses), blobs, looks), Herd(usual, speeds, is_seen, herd.wells, clutter)
        )

    def _assigned(
        self, points: list[np.ndarray], predicted: np.ndarray, herd: Herd, scene: Scene, wells: np.ndarray
    ) -> np.ndarray:
        count = len(predicted)
        axes = predicted[:, 2] / 4 * np.exp(1j * predicted[:, 4])
        spines = (predicted[:, :2] @ (1, 1j))[:, None] + axes[:, None] * (-1, 0, 1)
        # One that is out of sight stays so, unless a blob has no animal or has room for it.
        columns = [np.where(np.eye(count), np.where(herd.is_seen, self.vanishing, 0.3), _NEVER)]
        numbers = [UNSEEN] * count
        for number, own in enumerate(points):
            some = own[:: 1 + len(own) // 64] @ (1, 1j)
            gaps = np.abs(spines[..., None] - some).min(axis=2).mean(axis=1) / np.sqrt(scene.area)
            jumps = self.distance * np.log1p(gaps) * np.where(herd.is_seen, 1, 0.02)
            jumps += _NEVER * (herd.wells != wells[int(own[0, 1]), int(own[0, 0])])
            size, places = len(own) / scene.area, np.arange(1, count + 1)
            costs = self.crowded * np.clip((places - 0.2 - size) / 0.8, 0, None) ** 0.5
            worth = np.clip((size - 0.25) / 0.4, 0, 1) * (1 - herd.clutter[_cells(own)].mean())
            costs[0] = 1 - (1 + self.empty) * worth
            columns.append(jumps[:, None] + costs[: int(2 * size) + 3])
            numbers += [number] * columns[-1].shape[1]
        return np.array(numbers, np.int16)[linear_sum_assignment(np.hstack(columns))[1]]


def _first(found: np.ndarray, wells: np.ndarray) -> Herd:
    places = cv2.findNonZero((wells > 0).view(np.uint8)).reshape(-1, 2)
    nearest = [places[np.abs(places - one).sum(axis=1).argmin()] for one in found[:, :2]]
    homes = np.array([wells[y, x] for x, y in nearest])
    clutter = np.zeros(np.add(wells.shape, _CELL) // _CELL, np.float32)
    return Herd(found.astype(float), np.zeros((len(found), 2)), np.zeros(len(found), bool), homes, clutter)


def _cells(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    columns, rows = (points // _CELL).astype(int).T
    return rows, columns


def _moved_into(points: np.ndarray, guesses: np.ndarray, is_seen: np.ndarray) -> np.ndarray:
    """One that comes from nowhere starts on the point that is furthest from the others."""
    taken = [*guesses[is_seen, :2]] or [points.mean(axis=0)]
    for own in np.flatnonzero(~is_seen):
        guesses[own, :2] = points[np.linalg.norm(points[:, None] - taken, axis=2).min(axis=1).argmax()]
        taken.append(guesses[own, :2])
    return guesses


def _look(view: View, number: int, ellipse: np.ndarray, scene: Scene) -> np.ndarray:
    """Its size, shades and colour. Shades are taken both as they are and as a share of the background's."""
    blob = view.blobs[number]
    contrast, grey, behind = (
        floats(one[blob.patch][blob.inside]) for one in (view.contrast, view.grey, scene.backdrop.picture)
    )
    ranks = (_QUANTILES * len(contrast)).astype(int)
    shades, shares = np.sort(grey)[ranks] / 255, np.sort(contrast / (np.maximum(grey, behind) + 1))[ranks]
    core = np.count_nonzero(contrast > 0.8 * np.sort(contrast)[ranks[2]])
    colour = np.divide(cv2.mean(view.image[blob.patch], blob.inside.view(np.uint8))[:3], 255)
    return np.r_[np.log(np.r_[len(contrast), max(core, 1), ellipse[2:4]]), shades, shares, colour]
