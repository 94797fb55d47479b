"""What is measured at each pixel of a window, before any of it is weighed."""

from dataclasses import dataclass

import cv2
import numpy as np

from tsemd.core.values import Evidence, LevelSet, Trust, Window, blur, floats, signed_distance
from tsemd.stages.motion.camera import Affine
from tsemd.stages.motion.cues import flow_ratio

_NOISE = 3  # Levels of brightness that mean nothing.
_VISIBLE = 8  # And that noise does not explain.


@dataclass(frozen=True)
class Cues:
    window: Window
    figure: dict[str, np.ndarray]
    """Maps that tell the object from the background, each under the name of its weight in `Fuse`."""
    identity: dict[str, np.ndarray]
    """The same for telling it from a neighbour. There are none if it has no neighbour."""
    looks: Evidence
    """The appearance model's own."""
    carried: LevelSet
    """The last outline, moved along the flow."""
    trust: Trust
    """How well the memories explain each pixel."""
    back: Affine
    """Takes the object to where it was on the frame before."""
    extent: np.ndarray | None
    """The corners of a box round the prompt's shape as it lies now. None unless the prompt was recognised."""
    background: np.ndarray
    """Its memory, on this window."""


def error(picture: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The log of the local difference between two grey pictures."""
    return np.log(blur(floats(cv2.absdiff(picture, other)), 1.5) + _NOISE)


def has_changed(error: np.ndarray) -> np.ndarray:
    """From -1/2 where an `error` is nothing, up to 1 where noise cannot explain it."""
    return np.minimum((np.exp(error) - _NOISE) / _VISIBLE - 0.5, 1)


def patch_error(squared_distance: np.ndarray, tolerance: float) -> np.ndarray:
    """The same from a match's distances, over a patch wide enough to tell one texture from its copy."""
    return blur(np.log(np.sqrt(np.minimum(squared_distance, 4 * tolerance**2)) + 2 * _NOISE), 2.5)


def flow_likelihood(residual: np.ndarray, carried: LevelSet) -> np.ndarray:
    """The log ratio of how common each pixel's flow is inside and outside the outline."""
    ratio, index = flow_ratio(*(cv2.resize(array, None, fx=0.5, fy=0.5) for array in (residual, carried)))
    return cv2.resize(floats(np.clip(ratio, -3, 3)).take(index), carried.shape[::-1])


def distance_from(inside: np.ndarray, unit: float, most: float) -> np.ndarray:
    if not inside.any():
        return np.zeros(inside.shape, np.float32)
    return np.clip(signed_distance(inside) / np.float32(unit), 0, most)


def large_parts(inside: np.ndarray, share: float) -> np.ndarray:
    count, parts = cv2.connectedComponents(inside.view(np.uint8))
    if count <= 2:
        return inside
    areas = np.bincount(parts[inside])
    return (areas >= share * areas.max()).take(parts)
