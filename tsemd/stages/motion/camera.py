"""How the background has moved."""

from typing import Annotated

import cv2
import numpy as np

from tsemd.core.values import Pyramid, Region, Window, floats
from tsemd.stages.motion.scene_flow import SceneMotion

Affine = Annotated[np.ndarray, "Affine"]
"""A 3x3 map of (x, y, 1), from this frame back to the previous one."""
_SIDE = 64
_STILL = 0.03  # Pixels a frame. A camera that moves the scene less is on a stand.
BRISK = 2  # One that moves it more is moving, whatever the background.
_NOISE = 1.2  # A mean colour difference that no motion could improve on.
_CLEARLY = 0.88
_CAP = 12  # On a colour difference, so that other moving things count for little.


def fit_camera(region: Region, scene: SceneMotion, surround: float = 1.0, points: int = 24) -> Affine:
    """The motion of the background within `surround` square roots of the area from the region.

    It is fitted to a grid of `points` on each side.
    """
    inside = region.on(scene.window) < 0
    room = surround * np.sqrt(region.area) + 12 * scene.window.step
    corners = (region.bounds(room) - scene.window.to_frame(np.zeros(2))) / scene.window.step
    low, high = np.clip(corners, 0, np.subtract(inside.shape, 1))
    grid = np.linspace(low, high, points).astype(int)
    rows, columns = np.repeat(grid[:, 0], points), np.tile(grid[:, 1], points)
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


def camera_motion(region: Region, scene: SceneMotion, pyramid: Pyramid, previous: Pyramid) -> Affine:
    """No motion, unless a fit is clearly better. On a blank background, flow follows the objects."""
    if scene.speed < _STILL:
        return np.eye(3)
    if scene.speed > BRISK:
        return fit_camera(region, scene, points=16)
    low, high = region.bounds(np.sqrt(region.area) + 24)
    window = Window(low[0], low[1], max((high - low).max() / _SIDE, 1), (_SIDE, _SIDE))
    now, outside = pyramid.crop(window), (region.on(window) > 0).view(np.uint8)

    def error(motion: Affine) -> float:
        return sum(cv2.mean(np.minimum(cv2.absdiff(now, previous.crop(window, motion)), _CAP), outside)) / 3

    if (still := error(np.eye(3))) < _NOISE:
        return np.eye(3)
    camera = fit_camera(region, scene, points=16)
    return camera if error(camera) < _CLEARLY * still else np.eye(3)
