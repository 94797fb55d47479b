"""Giving each pixel to at most one object."""

from typing import NamedTuple

import numpy as np

from tsemd.core.result import Outline, settle
from tsemd.core.values import Pyramid, Region, Status
from tsemd.graph.stage import Each, Stage


class Kept(NamedTuple):
    region: Region
    status: Status
    confidence: float


class Settle(Stage):
    """Give a pixel that several objects claim to the one that it is deepest inside, weighted by confidence.

    An object that loses all its pixels is "occluded".
    """

    def __call__(
        self, region: Each[Region], status: Each[Status], confidence: Each[float], pyramid: Pyramid
    ) -> Each[Kept]:
        answers = {id: Kept(region[id], status[id], confidence[id]) for id in region}
        seen = {id: region[id].at_full_size(pyramid.shape) for id in region if status[id] == "tracked"}
        outlines = {
            id: Outline(int(one.window.top), int(one.window.left), one.phi, "tracked", confidence[id])
            for id, one in seen.items()
        }
        for id, inside in settle(outlines).items() if len(seen) > 1 else ():
            phi = seen[id].phi
            if inside.any():
                kept = Region(seen[id].window, np.where(inside, phi, np.abs(phi)))
                answers[id] = Kept(kept, "tracked", confidence[id])
            elif (phi < 0).any():
                answers[id] = Kept(region[id], "occluded", 0.0)
        return answers
