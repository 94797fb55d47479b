"""The previous frame, brought onto this one's window by each motion that may explain it."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Image, LevelSet, Pyramid, Region, Window, blur, floats, signed_distance
from tsemd.graph.stage import Stage
from tsemd.stages.features.pictures import any_picture
from tsemd.stages.motion.camera import Affine
from tsemd.stages.motion.scene_flow import dense_flow

_SHRINK = 0.25  # A flow that is spread has no fine detail.


@dataclass(frozen=True)
class Past:
    flow_error: np.ndarray
    """How far the previous frame is from this one when it is moved along the flow, in colour levels."""
    camera_error: np.ndarray
    """The same for the previous frame moved with the background."""
    own_error: np.ndarray
    """The same for the object's own flow, continued smoothly past its outline."""
    uncovered: np.ndarray
    """From 0 to 1, where the object has just moved off the background, so that `camera_error` is void."""
    residual: np.ndarray
    """The flow that the background's motion does not explain, as (x, y)."""


class CarriedOver(NamedTuple):
    phi: LevelSet
    """The previous outline, moved along the flow, as a distance."""
    past: Past | None


def difference(image: np.ndarray, other: np.ndarray, sigma: float) -> np.ndarray:
    """The local mean of the absolute colour difference."""
    return blur(floats(cv2.cvtColor(cv2.absdiff(image, other), cv2.COLOR_RGB2GRAY)), sigma)


def spread(flow: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """At each pixel, the mean flow of the nearest ones that are `inside`. Zero if there are none."""
    small, weights = (
        cv2.resize(floats(array), None, fx=_SHRINK, fy=_SHRINK, interpolation=cv2.INTER_AREA)
        for array in (flow, inside)
    )
    votes = np.dstack([small * weights[..., None], weights])
    # Each wider mean counts only where the one before has no reach.
    sums = blur(votes, 2) + 0.02 * blur(votes, 6) + 1e-4 * floats(np.array(cv2.mean(votes)[:3]))
    return cv2.resize(sums[..., :2] / (sums[..., 2:] + 1e-12), inside.shape[::-1])


class CarryOver(Stage):
    """Backward optical flow on a window, starting from the shift between `before` and `guess`.

    `before` is the object in the `previous` frame. With none, the outline is the guess.
    """

    stride: int = Field(
        default=5, ge=1, le=7, description="Spacing of the matched patches. Raise it for speed."
    )

    refinements: int = Field(default=0, ge=0, le=50, description="Variational refinement passes.")

    @any_picture
    def __call__(
        self,
        window: Window,
        image: Image,
        guess: Region,
        before: Region,
        previous: Pyramid | None,
        camera: Affine | None,
    ) -> CarriedOver:
        if previous is None or camera is None:
            return CarriedOver(signed_distance(guess.on(window) < 0), None)
        source = window.shifted(
            (before.window.top - guess.window.top, before.window.left - guess.window.left)
        )
        shifted = previous.crop(source)
        stray = dense_flow(image, shifted, self.stride, self.refinements)
        grid = grid_of(window.shape)
        places = stray + grid
        phi = signed_distance(warped(before.on(source), places) < 0)
        # OpenCV moves four channels in half the time of three.
        padded = cv2.cvtColor(shifted, cv2.COLOR_RGB2RGBA)

        def error(places: np.ndarray) -> np.ndarray:
            return difference(image, cv2.cvtColor(warped(padded, places), cv2.COLOR_RGBA2RGB), 1.5)

        was_covered = window.sample(before.phi, before.window.inverse @ camera, outside=1) < 0
        past = Past(
            error(places),
            difference(image, previous.crop(window, camera), 1.5),
            error(spread(stray, phi < -1) + grid),
            was_covered * np.clip(phi / 2 + 0.5, 0, 1),
            places - cv2.transform(grid, (source.inverse @ camera @ window.matrix)[:2]),
        )
        return CarriedOver(phi, past)


def warped(array: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The array's value at each pixel's (x, y) in `places`."""
    return cv2.remap(array, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def grid_of(shape: tuple[int, int]) -> np.ndarray:
    """Each pixel's own (x, y)."""
    grid = np.empty((*shape, 2), np.float32)
    grid[..., 0] = np.arange(shape[1], dtype=np.float32)
    grid[..., 1] = np.arange(shape[0], dtype=np.float32)[:, None]
    return grid
