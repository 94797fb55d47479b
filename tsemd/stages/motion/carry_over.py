"""The previous frame, brought onto this one's window in three ways."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import (
    Flow,
    Image,
    LevelSet,
    Pyramid,
    Region,
    Window,
    blur,
    floats,
    signed_distance,
)
from tsemd.graph.stage import Stage
from tsemd.stages.motion.camera import Affine
from tsemd.stages.motion.scene_flow import dense_flow


@dataclass(frozen=True)
class Past:
    shifted: Image
    """The previous frame, moved with the object as a whole."""
    carried: Image
    """The same, moved along the flow."""
    flow_error: np.ndarray
    """How far `carried` is from this frame, in colour levels."""
    camera_error: np.ndarray
    """The same for the previous frame moved with the background."""
    stray: Flow
    """The flow that the object's own shift does not explain."""
    residual: Flow
    """The flow that the background's motion does not explain."""


class CarriedOver(NamedTuple):
    phi: LevelSet
    """The previous outline, moved along the flow, as a distance."""
    past: Past | None
    camera: Affine | None
    """Withheld with the previous frame."""


def difference(image: np.ndarray, other: np.ndarray, sigma: float) -> np.ndarray:
    """The local mean of the absolute colour difference."""
    return blur(floats(cv2.cvtColor(cv2.absdiff(image, other), cv2.COLOR_RGB2GRAY)), sigma)


class CarryOver(Stage):
    """Backward optical flow on a window, starting from the shift between `before` and `guess`.

    `before` is the object in the `previous` frame. With no previous frame, the outline is the guess.
    """

    stride: int = Field(
        default=5, ge=1, le=7, description="Spacing of the matched patches. Raise it for speed."
    )

    refinements: int = Field(default=0, ge=0, le=50, description="Variational refinement passes.")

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
            return CarriedOver(signed_distance(guess.on(window) < 0), None, None)
        source = window.shifted(
            (before.window.top - guess.window.top, before.window.left - guess.window.left)
        )
        shifted = previous.crop(source)
        stray = dense_flow(image, shifted, self.stride, self.refinements)
        places = stray + _affine_field(np.eye(3), window.shape)

        def along(array: np.ndarray) -> np.ndarray:
            return cv2.remap(array, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)

        carried = along(shifted)
        past = Past(
            shifted,
            carried,
            difference(image, carried, 1.5),
            difference(image, previous.crop(window, camera), 1.5),
            _down_right(stray),
            _down_right(places - _affine_field(source.inverse @ camera @ window.matrix, window.shape)),
        )
        return CarriedOver(signed_distance(along(before.on(source)) < 0), past, camera)


def _affine_field(matrix: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Where a map of (x, y, 1) takes each pixel, as (x, y)."""
    (x_step, y_step, origin), (rows, columns) = floats(matrix[:2].T), shape
    across = np.arange(columns, dtype=np.float32)[:, None] * x_step + origin
    down = np.tile(np.arange(rows, dtype=np.float32)[:, None] * y_step, columns)
    return (down + across.ravel()).reshape(rows, columns, 2)


def _down_right(flow: np.ndarray) -> Flow:
    """A reversed view would slow down all that reads it."""
    return cv2.transform(flow, np.array([[0.0, 1], [1, 0]]))
