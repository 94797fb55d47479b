"""Where the object and the background behind it have moved, each as a whole."""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from tsemd.core.values import Pyramid, Region, Window, floats
from tsemd.graph.stage import Stage
from tsemd.stages.motion.camera import Affine, fit_camera
from tsemd.stages.motion.scene_flow import SceneMotion
from tsemd.stages.motion.template import differences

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
        return Followed(region.shifted(shift), fit_camera(region, scene, self.surround))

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
            cost = differences(planes, points, colours, 2 * reach + 1, np.float32(self.cap))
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
