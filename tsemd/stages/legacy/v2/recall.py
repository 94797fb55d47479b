"""The hidden part of an object that is prompted while a neighbour or the frame's edge cuts it off."""

from dataclasses import replace

import cv2
import numpy as np

from tsemd.core.values import LevelSet, Region, Window, floats
from tsemd.graph.stage import Stage
from tsemd.stages.legacy.v2.body import Body

_LEAST_FIT = 0.4  # Share of the prompt that the old shape must explain, after what it spills on background.
_SCRAP = 0.5  # A prompt with less of the body's area may be only a part of it.


class Recall(Stage):
    """Lay an earlier `body` where it best fits the prompt `phi`. Only a neighbour (`theirs`) can hide any.

    `Remember` then keeps what is hidden. None if the shape does not fit. A body that is being followed is
    not used, as it may hold the mistake being corrected. With no neighbour, the body only makes room round
    a scrap at the frame's edge.
    """

    def __call__(
        self, window: Window, phi: LevelSet, theirs: LevelSet | None, body: Body | None
    ) -> Body | None:
        if body is None or not body.region.area:
            return None
        if theirs is None:
            return _with_room(Region(window, phi), body)
        if body.has_course:
            return None
        box = body.region.box(window.step)
        shape, (rows, columns) = floats(body.region.on(box) < 0), box.shape
        worth = np.pad(floats(np.where(phi < 0, 1, np.where(theirs < 0, 0, -1))), ((rows,), (columns,)))
        _, fit, _, (left, top) = cv2.minMaxLoc(cv2.matchTemplate(worth, shape, cv2.TM_CCORR))
        if fit < _LEAST_FIT * np.count_nonzero(phi < 0):
            return None
        moved = body.shifted(window.to_frame(np.array([top - rows, left - columns])) - (box.top, box.left))
        return replace(moved, extent=moved.region.bounds())


def _with_room(prompt: Region, body: Body) -> Body | None:
    """A body at rest, whose extent lets the rest of a scrap come in over the frame's edge."""
    is_clipped = min(prompt.phi[[0, -1]].min(), prompt.phi[:, [0, -1]].min()) < 0
    if not is_clipped or prompt.area > _SCRAP * body.region.area:
        return None
    return replace(body, velocity=np.zeros(2), extent=prompt.bounds(np.sqrt(body.region.area)))
