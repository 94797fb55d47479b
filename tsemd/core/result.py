"""What a tracker says about one frame."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import combinations
from typing import Any, Literal, NamedTuple, get_args

import cv2
import numpy as np

from tsemd.core.conversions import as_image
from tsemd.core.drawing import as_png, draw_masks
from tsemd.core.errors import InputError
from tsemd.core.limits import label_type
from tsemd.core.metrics import jaccard

Status = Literal["tracked", "occluded", "lost"]
STATUSES: tuple[Status, ...] = get_args(Status)
_LEAST_SAY = 0.1  # Added to confidence, so that depth still decides between two objects that have none.
DOUBTFUL = 0.5  # A frame with less confidence is worth a look.
DISPUTED = 0.2  # The confidence of a frame on which two outlines disagree.
_SCRAP = 0.25  # With less of its outline left by the others, an object is not worth measuring.
_LEAST_DEPTH = 0.05  # Smoothing may move an outline almost to a pixel's centre, but never past it.
FIRST_SILENT = 1 << 16


class ImportedBox(NamedTuple):
    """Where another tool saw something, whether or not it became a prompt."""

    frame: int
    id: int | None
    box: tuple[int, int, int, int]
    is_sure: bool = False
    """Whether its score is so high that a mask should be there."""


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
    origin: int | None = None
    """The frame of the prompt that it was tracked from."""
    rank: int = 0
    """Where outlines overlap, the higher rank has the pixel."""

    @classmethod
    def of(cls, mask: np.ndarray) -> "Outline":
        """From a mask of the whole frame."""
        return cls(0, 0, mask, "tracked", 1.0).keeping(mask)

    @property
    def patch(self) -> tuple[slice, slice]:
        rows, columns = self.phi.shape
        return slice(self.top, self.top + rows), slice(self.left, self.left + columns)

    @cached_property
    def area(self) -> int:
        return int(np.count_nonzero(self.phi < 0))

    def keeping(self, inside: np.ndarray) -> "Outline":
        """With just these pixels of its patch, on the smallest patch that holds them."""
        left, top, width, height = cv2.boundingRect(inside.view(np.uint8)) if inside.size else (0,) * 4
        phi = np.float32(0.5) - inside[top : top + height, left : left + width]
        status = "occluded" if self.status == "tracked" and not width else self.status
        return replace(self, top=self.top + top, left=self.left + left, phi=phi, status=status)

    def on(self, top: int, left: int, shape: tuple[int, ...]) -> np.ndarray:
        """As a mask of another patch."""
        mask, down, right = np.zeros(shape[:2], bool), self.top - top, self.left - left
        inside = (self.phi < 0)[
            max(-down, 0) : max(shape[0] - down, 0), max(-right, 0) : max(shape[1] - right, 0)
        ]
        mask[max(down, 0) :, max(right, 0) :][: inside.shape[0], : inside.shape[1]] = inside
        return mask

    def smoothed(self, shape: tuple[int, int]) -> "Outline":
        """The same pixels, with a level set whose contours have no steps."""
        top, left = max(self.top - 2, 0), max(self.left - 2, 0)
        rows, columns = (min(part.stop + 2, size) for part, size in zip(self.patch, shape, strict=True))
        inside = self.on(top, left, (rows - top, columns - left))
        phi = 0.5 - cv2.GaussianBlur(inside.astype(np.float32), (5, 5), 0.8)
        phi = np.where(inside, np.minimum(phi, -_LEAST_DEPTH), np.maximum(phi, _LEAST_DEPTH))
        return replace(self, top=top, left=left, phi=phi)


def on_one_patch(first: Outline, second: Outline) -> tuple[int, int, np.ndarray, np.ndarray]:
    """The top and left of a patch that holds both, and each one's mask there."""
    shown = [one for one in (first, second) if one.phi.size] or [first]
    top, left = min(one.top for one in shown), min(one.left for one in shown)
    shape = max(one.patch[0].stop for one in shown) - top, max(one.patch[1].stop for one in shown) - left
    return top, left, first.on(top, left, shape), second.on(top, left, shape)


def overlap_of(first: Outline, second: Outline) -> float:
    """Intersection over union."""
    return jaccard(*on_one_patch(first, second)[2:])


class ObjectResult:
    """One object on one frame. Positions are (x, y), and a pixel's centre has whole coordinates.

    It has an `id`, an `area` in pixels, a `status` of "tracked", "occluded" or "lost", and a `confidence`
    from 0 to 1. `emd` and `iterations` are None unless the pipeline gives them, and `taps` has tapped
    values.
    """

    def __init__(self, id: int, outline: Outline, inside: np.ndarray, shape: tuple[int, int]) -> None:
        self._outline, self._inside, self._shape = outline, inside, shape
        self.id = id
        self.area = int(np.count_nonzero(self._inside))
        self.status = outline.status
        if self.status == "tracked" and not self.area:  # Other objects took it all, or there was none.
            self.status = "occluded" if (outline.phi < 0).any() else "lost"
        self.confidence = outline.confidence if self.status == outline.status else 0.0
        self._is_scrap = 0 < self.area < _SCRAP * outline.area and not outline.prompted
        self.confidence = min(self.confidence, DISPUTED) if self._is_scrap else self.confidence
        self.emd = outline.emd
        self.iterations = outline.iterations
        self.taps = outline.taps

    @property
    def mask(self) -> np.ndarray:
        """Booleans, the size of the frame."""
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
        """The centroid, or None if the mask is empty."""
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

    def _repr_png_(self) -> bytes:
        return as_png(draw_masks(np.zeros((*self._shape, 3), np.uint8), self.mask * np.uint16(self.id)))

    def __repr__(self) -> str:
        return f"<object {self.id}: {self.status}, confidence {self.confidence:.2f}, box {self.box}>"


class Result:
    """All objects on one frame.

    `labels` has each pixel's object id, and `objects` has an `ObjectResult` for each id. `index` is the
    frame's number, and `time` is in seconds, or None if that is unknown. A notebook shows its masks.
    """

    def __init__(
        self,
        index: int,
        time: float | None,
        shape: tuple[int, int],
        outlines: Mapping[int, Outline],
        highest: int = 0,
    ) -> None:
        """`highest` is the highest id on any frame, so that all frames have labels of one type."""
        outlines = {id: outline for id, outline in outlines.items() if not is_silent(id)}
        self.index = index
        self.time = time
        self.labels = np.zeros(shape, label_type([highest, *outlines]))
        """Each pixel's object id, and 0 for the background."""
        insides = settle(outlines)  # Prompts, and the objects of a pipeline with no `Settle`, may overlap.
        for id, inside in insides.items():
            self.labels[outlines[id].patch][inside] = id
        self.objects = {id: ObjectResult(id, outlines[id], inside, shape) for id, inside in insides.items()}

    @property
    def mask(self) -> np.ndarray:
        """True on any object."""
        return self.labels > 0

    @property
    def contours(self) -> list[np.ndarray]:
        """Those of all the objects."""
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

    def overlay(self, frame: Any) -> np.ndarray:
        """The masks drawn over their `frame`, as RGB bytes. It is a picture, or has one as its `image`."""
        try:
            image = as_image(getattr(frame, "image", frame))
        except ValueError as error:
            raise InputError(f"overlay takes {error}") from None
        if image.shape[:2] != self.labels.shape:
            raise InputError(
                f"the frame has the shape {image.shape[:2]}, but the masks have {self.labels.shape}"
            )
        return draw_masks(image, self.labels)

    def _repr_png_(self) -> bytes:
        return as_png(self.overlay(np.zeros(self.labels.shape, np.uint8)))

    def __repr__(self) -> str:
        return f"<frame {self.index}: {list(self.objects.values())}>"


def settle(outlines: Mapping[int, Outline]) -> dict[int, np.ndarray]:
    """What each object keeps of its patch.

    A contested pixel goes to a prompt, then to the higher rank, then to the object that it is deepest inside.
    """
    insides = {id: outlines[id].phi < 0 for id in sorted(outlines)}
    kept = dict(insides)

    @cache
    def claim(id: int) -> np.ndarray:
        depth = cv2.distanceTransform(np.pad(insides[id], 1).view(np.uint8), cv2.DIST_L2, 3)[1:-1, 1:-1]
        return depth * (_LEAST_SAY + outlines[id].confidence)

    for first, second in combinations(insides, 2):
        if not (common := _common(outlines[first], outlines[second])):
            continue
        here, there = common
        if (contested := insides[first][here] & insides[second][there]).any():
            ranks = [(outlines[id].prompted, outlines[id].rank) for id in (first, second)]
            second_wins = (
                claim(second)[there] > claim(first)[here]
                if ranks[0] == ranks[1]
                else np.bool_(ranks[1] > ranks[0])
            )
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
