"""A detector's boxes on one frame: which are duplicates, how each looks, and where it goes next."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.courses import overlaps
from tsemd.core.values import Image, floats, grey
from tsemd.graph.stage import Stage

_PATCH = 16, 24  # Each box is scaled to this width and height.
_BINS = 4, 4, 4
_RANGES = 0, 256, 104, 152, 104, 152  # Of luma and chroma.
_FLOW_SIDE = 640
_GRID = np.stack(np.meshgrid(np.linspace(0.35, 0.65, 3), np.linspace(0.2, 0.65, 5)), -1).reshape(-1, 2)
_SCENERY = np.stack(np.meshgrid(*[np.linspace(0.05, 0.95, 8)] * 2), -1).reshape(-1, 2)


class Box(NamedTuple):
    """What a detector found, in the frame's pixels. A box with no score is taken to be right."""

    x: float
    y: float
    width: float
    height: float
    score: float | None = None
    category: str | None = None


@dataclass(frozen=True, slots=True)
class Seen:
    """The boxes of one frame. Each array has a row for each."""

    frame: int
    corners: np.ndarray
    """Left, top, right and bottom."""
    scores: np.ndarray
    """NaN where there is none."""
    categories: tuple[str | None, ...]
    places: np.ndarray
    """Each one's place in the detector's list."""
    looks: np.ndarray = field(default_factory=lambda: np.empty((0, 0), np.uint8))
    arrived: np.ndarray = field(default_factory=lambda: np.empty((0, 4), np.float32))
    """The corners to which the boxes of the last frame that had any have moved by now."""
    camera: np.ndarray = field(default_factory=lambda: np.zeros(2))
    """How far the scenery has moved in the picture since the first frame."""


class SuppressDuplicates(Stage):
    """Of two scored boxes that are nearly the same, keep the surer."""

    same_class: float = Field(default=0.6, gt=0, le=1, description="Overlap at which two are one thing.")
    other_class: float = Field(default=0.8, gt=0, le=1, description="The same, if their classes differ.")

    def __call__(self, boxes: list[Box], frame: int) -> Seen:
        corners = floats([(x, y, x + width, y + height) for x, y, width, height, *_ in boxes]).reshape(-1, 4)
        scores = floats([np.nan if one.score is None else one.score for one in boxes])
        classes = np.array([one.category or "" for one in boxes], object)
        limits = np.where(classes[:, None] == classes, self.same_class, self.other_class)
        are_one, kept = overlaps(corners, corners)[0] > limits, list[int]()
        for place in np.argsort(-scores, kind="stable").tolist():
            has_area = (corners[place, 2:] > corners[place, :2]).all()
            if has_area and (np.isnan(scores[place]) or not are_one[place, kept].any()):
                kept.append(place)
        categories = tuple(boxes[place].category for place in kept)
        return Seen(frame, corners[kept], scores[kept], categories, np.array(kept, np.int32))


class DescribeBoxes(Stage):
    """Give each box the colour histograms of its upper and lower half, counting its middle most.

    They are kept as square roots, so that the Euclidean distance between two is Hellinger's.
    """

    def __call__(self, seen: Seen, image: Image) -> Seen:
        looks = [_look(image, corners) for corners in seen.corners]
        return replace(seen, looks=np.array(looks, np.uint8).reshape(len(looks), 2 * np.prod(_BINS)))


def _look(image: np.ndarray, corners: np.ndarray) -> np.ndarray:
    left, top = np.clip(corners[:2], 0, np.subtract(image.shape[1::-1], 1)).astype(int)
    right, bottom = np.maximum(corners[2:], (left + 1, top + 1)).astype(int)
    patch = cv2.resize(image[top:bottom, left:right], _PATCH, interpolation=cv2.INTER_AREA)
    colours = floats(cv2.cvtColor(patch, cv2.COLOR_RGB2YCrCb))
    places = (colours - _RANGES[::2]) / np.subtract(_RANGES[1::2], _RANGES[::2]) * _BINS - 0.5
    # Each pixel is shared between its two nearest bins on each axis.
    shares = np.maximum(1 - np.abs(np.clip(places, 0, _BINS[0] - 1)[..., None] - np.arange(_BINS[0])), 0)
    weights = np.outer(np.hanning(_PATCH[1]) ** 0.5, np.hanning(_PATCH[0]) ** 3)
    luma = (shares[..., 0, :] * weights[..., None]).reshape(2, -1, _BINS[0])
    chroma = (shares[..., 1, :, None] * shares[..., 2, None, :]).reshape(2, luma.shape[1], -1)
    counts = (luma.transpose(0, 2, 1) @ chroma).ravel()
    return np.rint(255 * np.sqrt(counts / counts.sum()))


@dataclass(frozen=True)
class Carried:
    picture: np.ndarray
    corners: np.ndarray
    camera: np.ndarray


class Moved(NamedTuple):
    seen: Seen
    carried: Carried


class CarryBoxes(Stage):
    """Move the latest boxes along with the optical flow in them, until the detector gives new ones.

    That bridges a moving camera, and the frames that a detector skips.
    """

    def __call__(self, seen: Seen, image: Image, last: Carried | None = None) -> Moved:
        zoom = min(_FLOW_SIDE / max(image.shape), 1)
        picture = cv2.resize(grey(image), None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
        corners, camera = np.empty((0, 4), np.float32), np.zeros(2)
        if last:
            low, size = last.corners[:, None, :2], last.corners[:, None, 2:] - last.corners[:, None, :2]
            points = np.r_[_SCENERY * picture.shape[::-1], zoom * (low + size * _GRID).reshape(-1, 2)]
            moved, is_found, _ = cv2.calcOpticalFlowPyrLK(
                last.picture, picture, floats(points), None, winSize=(13, 13), maxLevel=3
            )
            flow = np.where(is_found > 0, moved - points, 0) / zoom
            camera = last.camera + np.median(flow[: len(_SCENERY)], axis=0)
            shifts = np.median(flow[len(_SCENERY) :].reshape(-1, len(_GRID), 2), axis=1)
            corners = floats(last.corners + np.tile(shifts, 2))
        onward = seen.corners if len(seen.corners) else corners
        return Moved(replace(seen, arrived=corners, camera=camera), Carried(picture, onward, camera))
