"""Optical flow over the whole frame, computed once for all objects."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Pyramid, Region, Window, grey
from tsemd.graph.stage import Stage

_LEAST_SIDE = 24  # Of the finest picture that is searched.


@dataclass(frozen=True)
class SceneMotion:
    """Where points on a coarse grid over the previous frame have gone."""

    window: Window
    flow: np.ndarray
    """(rows, columns, 2), as (down, right) in frame pixels."""

    @cached_property
    def usual(self) -> np.ndarray:
        """The median over the whole frame."""
        return _median(self.flow[::8, ::8].reshape(-1, 2))

    @cached_property
    def speed(self) -> float:
        return float(np.hypot(*self.usual))

    def of(self, region: Region) -> np.ndarray | None:
        """The median over a region. None if it is too small to hold a point of the grid."""
        box, window = self.window.part(region.bounds(region.window.step))
        flow = self.flow[box][region.on(window) < 0]
        return _median(flow[:: 1 + len(flow) // 500]) if len(flow) else None


def _median(rows: np.ndarray) -> np.ndarray:
    """On so few rows, NumPy's own spends most of its time on checks."""
    ordered = np.sort(rows, axis=0)
    return (ordered[(len(rows) - 1) // 2] + ordered[len(rows) // 2]) / 2


def dense_flow(
    source: np.ndarray, target: np.ndarray, stride: int, refinements: int, halvings: int = 1
) -> np.ndarray:
    """Where each pixel of `source` is in `target`, as (right, down), by dense inverse search.

    It stops so many `halvings` short of full size, or fewer on a small picture.
    """
    search = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    search.setFinestScale(min(halvings, max((min(source.shape[:2]) // _LEAST_SIDE).bit_length() - 1, 0)))
    search.setPatchStride(stride)
    search.setVariationalRefinementIterations(refinements)
    return search.calc(grey(source), grey(target), None)


class SceneFlow(Stage):
    """Coarse optical flow from the previous frame to this one. With no previous frame, nothing moves."""

    pixels: int = Field(
        default=50_000, ge=1024, le=10**7, description="The frames are scaled to about this area."
    )

    def __call__(self, pyramid: Pyramid, previous: Pyramid | None) -> SceneMotion:
        window = Window.over(pyramid.shape, max(np.sqrt(np.prod(pyramid.shape) / self.pixels), 1.0))
        if previous is None:
            return SceneMotion(window, np.zeros((*window.shape, 2), np.float32))
        flow = dense_flow(previous.crop(window), pyramid.crop(window), stride=4, refinements=0)
        return SceneMotion(window, cv2.transform(flow, np.array([[0, window.step], [window.step, 0]])))
