"""Where the object and the background behind it have moved, each as a whole."""

from typing import Annotated, NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.compiled import compiled_finite
from tsemd.core.values import Pyramid, Region, Window, floats
from tsemd.graph.stage import Stage
from tsemd.stages.motion.scene_flow import SceneMotion

Affine = Annotated[np.ndarray, "Affine"]
"""A 3x3 map of (x, y, 1), from this frame back to the previous one."""

_TEMPLATE_AREA = 700
_TEMPLATE_POINTS = 300
_POOR = 0.3  # A match that costs over this share of the cap is probably not the object.
_MUCH_BETTER = 0.6  # A far match must beat the near one by this factor, since many more places were tried.


class Followed(NamedTuple):
    region: Region
    camera: Affine


class Follow(Stage):
    """Shift a region to its best match in this frame, and fit an affine motion to the background round it.

    Coarse flow misses small fast objects, so it only centres a search with the object's own pixels.
    If that finds a poor match, a wider search may replace it with a much better one.
    """

    reach: int = Field(
        default=20, ge=0, le=100, description="Search radius, with the object scaled to 700 pixels."
    )
    leap: float = Field(
        default=0.15, ge=0, le=1, description="Radius of a small object's second search, in frame widths."
    )
    cap: float = Field(
        default=60.0, gt=0, description="Cap on one pixel's colour difference, which forgives occlusion."
    )
    surround: float = Field(
        default=1.0, gt=0, description="Reach of the background fit, in square roots of the area."
    )

    def __call__(
        self, region: Region, scene: SceneMotion, pyramid: Pyramid, previous: Pyramid | None
    ) -> Followed:
        inside = region.on(scene.window) < 0
        shift = (
            np.median(scene.flow[inside][:: 1 + inside.sum() // 2000], axis=0)
            if inside.any()
            else np.zeros(2)
        )
        if previous is not None and self.reach:
            shift = self._search(region, shift, pyramid, previous)
        return Followed(region.shifted(shift), self._camera(region, inside, scene))

    def _search(self, region: Region, shift: np.ndarray, pyramid: Pyramid, previous: Pyramid) -> np.ndarray:
        low, high = region.bounds()
        step = max(np.sqrt(region.area / _TEMPLATE_AREA), (high - low).max() / 150, 1.0)
        rows, columns = ((high - low) / step + 1).astype(int).tolist()
        window = Window(low[0], low[1], step, (rows, columns))
        points = np.argwhere(region.on(window) < 0)
        if not len(points):
            return shift
        points = np.ascontiguousarray(points[:: 1 + len(points) // _TEMPLATE_POINTS])
        colours = floats(previous.crop(window)[points[:, 0], points[:, 1]])

        def best(reach: int) -> tuple[float, np.ndarray]:
            corner = low + shift - reach * step
            wide = Window(corner[0], corner[1], step, (rows + 2 * reach, columns + 2 * reach))
            planes = floats(np.moveaxis(pyramid.crop(wide), 2, 0))
            cost = _differences(planes, points, colours, 2 * reach + 1, np.float32(self.cap))
            offsets = np.moveaxis(np.indices(cost.shape), 0, 2) - reach
            cost += 2 / reach * np.hypot(offsets[..., 0], offsets[..., 1])  # Ties go to the flow's answer.
            return float(cost.min()), shift + step * offsets.reshape(-1, 2)[cost.argmin()]

        cost, found = best(self.reach)
        leap = min(int(self.leap * max(pyramid.shape) / step), 6 * self.reach)
        if cost > _POOR * self.cap and leap > 2 * self.reach:
            far_cost, far = best(leap)
            if far_cost < _MUCH_BETTER * cost:
                return far
        return found

    def _camera(self, region: Region, inside: np.ndarray, scene: SceneMotion) -> Affine:
        room = self.surround * np.sqrt(region.area) + 12 * scene.window.step
        corners = (
            region.bounds() + np.array([[-room], [room]]) - scene.window.to_frame(np.zeros(2))
        ) / scene.window.step
        low, high = np.clip(corners, 0, np.subtract(inside.shape, 1))
        grid = np.linspace(low, high, 24).astype(int)
        rows, columns = np.repeat(grid[:, 0], 24), np.tile(grid[:, 1], 24)
        clear = cv2.dilate(inside.view(np.uint8), np.ones((9, 9), np.uint8))[rows, columns] == 0
        before = scene.window.to_frame(np.c_[rows, columns][clear])
        after = before + scene.flow[rows, columns][clear]
        if len(before) < 8:
            return np.eye(3)
        fit, _ = cv2.estimateAffine2D(
            floats(after[:, ::-1]),
            floats(before[:, ::-1]),
            ransacReprojThreshold=0.75 * scene.window.step,
            maxIters=200,
        )
        return np.vstack([fit, [0, 0, 1]]) if fit is not None and np.isfinite(fit).all() else np.eye(3)


@compiled_finite
def _differences(
    planes: np.ndarray, points: np.ndarray, colours: np.ndarray, size: int, cap: np.float32
) -> np.ndarray:
    """The mean capped colour difference between the points and the image, at each offset."""
    cost = np.zeros((size, size), np.float32)
    share = np.float32(1 / len(points))
    for k in range(len(points)):
        row, column = points[k, 0], points[k, 1]
        red, green, blue = colours[k, 0], colours[k, 1], colours[k, 2]
        for r in range(size):
            reds, greens, blues = (
                planes[0, row + r, column:],
                planes[1, row + r, column:],
                planes[2, row + r, column:],
            )
            for c in range(size):
                cost[r, c] += share * min(
                    abs(reds[c] - red) + abs(greens[c] - green) + abs(blues[c] - blue), cap
                )
    return cost
