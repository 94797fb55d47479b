"""Letting a remembered picture vote on the pixels of this one, once it is laid over it."""

from typing import NamedTuple

import cv2
import numpy as np

from tsemd.core.compiled import compiled_finite
from tsemd.core.values import Image

OBJECT, UNKNOWN, BACKGROUND = 255, 128, 0
"""The labels in a memory's fourth channel. Interpolating between the two sides gives `UNKNOWN`."""
_CHROMA = np.float32(4)  # Weight on squared differences of chroma, which resists shading.
_NO_MATCH = np.float32(1e9)


class Matches(NamedTuple):
    """At each pixel, the squared colour distance to the nearest pixel of each side near its place."""

    to_object: np.ndarray
    to_background: np.ndarray

    def vote(self, tolerance: float) -> np.ndarray:
        """From -1 for the background to 1 for the object. It is 0 where both match, or neither."""
        return likeness(self.to_object, tolerance) - likeness(self.to_background, tolerance)


def likeness(squared_distance: np.ndarray, tolerance: float) -> np.ndarray:
    return tolerance**2 / (tolerance**2 + squared_distance)


def labelled(image: Image, labels: np.ndarray | None = None) -> np.ndarray:
    """A picture as it is remembered: brightness, two chromas, and each pixel's label."""
    sides = np.full(image.shape[:2], UNKNOWN, np.uint8) if labels is None else labels.astype(np.uint8)
    return cv2.merge([*cv2.split(cv2.cvtColor(image, cv2.COLOR_RGB2YCrCb)), sides])


def laid_over(memory: np.ndarray, places: np.ndarray) -> np.ndarray:
    """A `labelled` picture's value at each pixel's (x, y) in `places`."""
    return cv2.remap(memory, places, None, cv2.INTER_LINEAR, borderValue=(UNKNOWN,) * 4)


def colour_planes(picture: np.ndarray) -> np.ndarray:
    """The colours of a `labelled` picture, at each pixel and then round it."""
    return np.stack([*cv2.split(picture)[:3], *cv2.split(cv2.GaussianBlur(picture, (5, 5), 1.5))[:3]])


def match(planes: np.ndarray, laid: np.ndarray, reach: int) -> Matches:
    """Compare this frame's `colour_planes` with a memory that is `laid` over it, up to `reach` pixels off."""
    if planes.shape[1:] != laid.shape[:2]:
        raise ValueError(f"the pictures must be on one grid, but are {planes.shape[1:]} and {laid.shape[:2]}")
    padded = cv2.copyMakeBorder(laid, *[reach] * 4, cv2.BORDER_REPLICATE)
    return Matches(*_nearest(planes, colour_planes(padded), cv2.extractChannel(padded, 3), reach))


@compiled_finite
def _nearest(planes: np.ndarray, others: np.ndarray, labels: np.ndarray, reach: int) -> np.ndarray:
    _, rows, columns = planes.shape
    nearest, distance = np.full((2, rows, columns), _NO_MATCH, np.float32), np.empty(columns, np.float32)
    for r in range(rows):
        to_object, to_background = nearest[0, r], nearest[1, r]
        for down in range(0, 2 * reach + 1, max(reach, 1)):
            for right in range(0, 2 * reach + 1, max(reach, 1)):
                distance[:] = 0
                for k in range(len(planes)):
                    own, other = planes[k, r], others[k, r + down, right:]
                    weight = _CHROMA if k % 3 else np.float32(1)
                    for c in range(columns):
                        gap = np.float32(np.int32(own[c]) - np.int32(other[c]))
                        distance[c] += weight * gap * gap
                side = labels[r + down, right:]
                for c in range(columns):
                    to_object[c] = min(to_object[c], distance[c] if side[c] > 191 else _NO_MATCH)
                    to_background[c] = min(to_background[c], distance[c] if side[c] < 64 else _NO_MATCH)
    return nearest
