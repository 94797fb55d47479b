"""What a tracker says about one frame."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import combinations
from typing import Any, Literal, get_args

import cv2
import numpy as np

Status = Literal["tracked", "occluded", "lost"]
STATUSES: tuple[Status, ...] = get_args(Status)
_LEAST_SAY = 0.1  # Added to confidence, so that depth still decides between two objects that have none.
_PROMPTS_SAY = 1e5  # More than any depth.
FIRST_SILENT = 256


def is_silent(id: int) -> bool:
    """Whether an object is one that nobody marked, tracked only so that it keeps its own pixels."""
    return id >= FIRST_SILENT


@dataclass(frozen=True)
class Outline:
    """One object's answer, before overlaps are settled: a level set on a patch of the frame's pixels."""

    top: int
    left: int
    phi: np.ndarray
    status: Status
    confidence: float
    emd: float | None = None
    iterations: int | None = None
    prompted: bool = False
    taps: Mapping[str, Any] = field(default_factory=dict)
    guessed: bool = False
    """Whether a prompt's mask was made from a box or clicks."""

    @property
    def patch(self) -> tuple[slice, slice]:
        rows, columns = self.phi.shape
        return slice(self.top, self.top + rows), slice(self.left, self.left + columns)


class ObjectResult:
    """One object on one frame. Positions are (x, y), and a pixel's centre has whole coordinates."""

    def __init__(self, id: int, outline: Outline, inside: np.ndarray, shape: tuple[int, int]) -> None:
        self._outline, self._inside, self._shape = outline, inside, shape
        self.id = id
        self.area = int(np.count_nonzero(self._inside))
        self.status = outline.status
        if self.status == "tracked" and not self.area:  # Other objects took it all, or there was none.
            self.status = "occluded" if (outline.phi < 0).any() else "lost"
        self.confidence = outline.confidence if self.status == outline.status else 0.0
        self.emd = outline.emd
        self.iterations = outline.iterations
        self.taps = outline.taps

    @property
    def mask(self) -> np.ndarray:
        mask = np.zeros(self._shape, bool)
        mask[self._outline.patch] = self._inside
        return mask

    @cached_property
    def box(self) -> tuple[int, int, int, int] | None:
        """X, Y, W, H, or None if the mask is empty."""
        if not self.area:
            return None
        x, y, width, height = cv2.boundingRect(self._inside.view(np.uint8))
        return x + self._outline.left, y + self._outline.top, width, height

    @cached_property
    def centre(self) -> tuple[float, float] | None:
        if not self.area:
            return None
        moments = cv2.moments(self._inside.view(np.uint8))
        return moments["m10"] / self.area + self._outline.left, moments["m01"] / self.area + self._outline.top

    @cached_property
    def contours(self) -> list[np.ndarray]:
        """Closed sub-pixel curves, each (n, 2). Outer ones run clockwise on screen, and holes do not."""
        from skimage.measure import find_contours

        if not self.area:
            return []
        size = np.maximum(np.abs(self._outline.phi), 1e-6)
        # Mirroring the values with their sign dropped closes a curve along the frame's edge.
        phi = np.pad(size, 1, mode="edge")
        phi[1:-1, 1:-1][self._inside] *= -1
        corner = (self._outline.left - 1, self._outline.top - 1)
        return [curve[:, ::-1] + corner for curve in find_contours(phi, 0, positive_orientation="high")]

    def __repr__(self) -> str:
        return f"<object {self.id}: {self.status}, confidence {self.confidence:.2f}, box {self.box}>"


class Result:
    """All objects on one frame. `mask`, `contours`, `status` and `confidence` sum them up."""

    def __init__(
        self, index: int, time: float | None, shape: tuple[int, int], outlines: Mapping[int, Outline]
    ) -> None:
        self.index = index
        self.time = time
        self.labels = np.zeros(shape, np.uint8)
        """Each pixel's object id, and 0 for the background."""
        outlines = {id: outline for id, outline in outlines.items() if not is_silent(id)}
        insides = settle(outlines)  # Prompts, and the objects of a pipeline with no `Settle`, may overlap.
        for id, inside in insides.items():
            self.labels[outlines[id].patch] |= inside.view(np.uint8) * np.uint8(id)
        self.objects = {id: ObjectResult(id, outlines[id], inside, shape) for id, inside in insides.items()}

    @property
    def mask(self) -> np.ndarray:
        """True on any object."""
        return self.labels > 0

    @property
    def contours(self) -> list[np.ndarray]:
        return [contour for item in self.objects.values() for contour in item.contours]

    @property
    def status(self) -> Status:
        """The worst among the objects."""
        return max((item.status for item in self.objects.values()), key=STATUSES.index, default="lost")

    @property
    def confidence(self) -> float:
        """The lowest among the objects, from 0 to 1."""
        return min((item.confidence for item in self.objects.values()), default=0.0)

    @property
    def taps(self) -> Mapping[str, Any]:
        """The first object's tapped values."""
        return next((item.taps for item in self.objects.values()), {})

    def __repr__(self) -> str:
        return f"<frame {self.index}: {list(self.objects.values())}>"


def settle(outlines: Mapping[int, Outline]) -> dict[int, np.ndarray]:
    """What each object keeps of its patch.

    A contested pixel goes to a prompt, or else to the object that it is deepest inside.
    """
    insides = {id: outlines[id].phi < 0 for id in sorted(outlines)}
    kept = dict(insides)

    @cache
    def claim(id: int) -> np.ndarray:
        depth = cv2.distanceTransform(np.pad(insides[id], 1).view(np.uint8), cv2.DIST_L2, 3)[1:-1, 1:-1]
        return depth * (_LEAST_SAY + outlines[id].confidence) + _PROMPTS_SAY * outlines[id].prompted

    for first, second in combinations(insides, 2):
        if not (common := _common(outlines[first], outlines[second])):
            continue
        here, there = common
        if (contested := insides[first][here] & insides[second][there]).any():
            second_wins = claim(second)[there] > claim(first)[here]
            kept[first], kept[second] = kept[first].copy(), kept[second].copy()
            kept[first][here] &= ~(contested & second_wins)
            kept[second][there] &= ~(contested & ~second_wins)
    return kept


def _common(first: Outline, second: Outline) -> list[tuple[slice, slice]] | None:
    """Where two patches overlap, as an index into each."""
    top, left = max(first.top, second.top), max(first.left, second.left)
    bottom = min(first.top + first.phi.shape[0], second.top + second.phi.shape[0])
    right = min(first.left + first.phi.shape[1], second.left + second.phi.shape[1])
    if bottom <= top or right <= left:
        return None
    return [
        np.s_[top - one.top : bottom - one.top, left - one.left : right - one.left] for one in (first, second)
    ]
