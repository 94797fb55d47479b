"""Carrying the previous frame and its outline into this one, pixel by pixel."""

from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Flow, Image, LevelSet, Pyramid, Region, Window, floats, signed_distance
from tsemd.graph.stage import Stage
from tsemd.stages.features.pictures import any_picture
from tsemd.stages.motion.camera import Affine
from tsemd.stages.motion.scene_flow import dense_flow


class Carried(NamedTuple):
    image: Image | None
    """The previous frame, moved along the flow."""
    phi: LevelSet
    """The previous outline, moved along the flow."""
    backdrop: Image | None
    """The previous frame, moved with the background."""
    residual: Flow | None
    """The flow that the background's motion does not explain."""


class WindowFlow(Stage):
    """Backward optical flow on a window, starting from the shift between `region` and `guess`.

    `region` is the object in the `previous` frame. With no `camera`, there is no backdrop or residual.
    """

    stride: int = Field(
        default=3, ge=1, le=7, description="Spacing of the matched patches. Raise it for speed."
    )
    refinements: int = Field(default=2, ge=0, le=50, description="Variational refinement passes.")

    @any_picture
    def __call__(
        self,
        window: Window,
        image: Image,
        guess: Region,
        region: Region,
        previous: Pyramid | None,
        camera: Affine | None = None,
    ) -> Carried:
        if previous is None:
            return Carried(None, signed_distance(guess.on(window) < 0), None, None)
        down, right = region.window.top - guess.window.top, region.window.left - guess.window.left
        source = window.shifted((down, right))
        before = previous.crop(source)
        rows, columns = window.shape
        places = dense_flow(image, before, self.stride, self.refinements)
        places[..., 0] += np.arange(columns, dtype=np.float32)
        places[..., 1] += np.arange(rows, dtype=np.float32)[:, None]
        carried = cv2.remap(before, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        phi = cv2.remap(region.on(source), places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        if camera is None:
            return Carried(carried, signed_distance(phi < 0), None, None)
        behind = floats(source.inverse @ camera @ window.matrix)
        residual = np.empty_like(places)
        for axis, (x, y, constant) in enumerate(behind[:2]):
            expected = np.add.outer(
                y * np.arange(rows, dtype=np.float32), x * np.arange(columns, dtype=np.float32) + constant
            )
            residual[..., 1 - axis] = places[..., axis] - expected
        return Carried(carried, signed_distance(phi < 0), previous.crop(window, camera), residual)
