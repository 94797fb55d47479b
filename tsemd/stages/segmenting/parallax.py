"""Evidence for segmenting from how a picture differs from the frame beside it."""

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, Flow, Hints, Image, LevelSet, Pyramid, Window, floats
from tsemd.graph.stage import Stage
from tsemd.stages.motion.cues import flow_ratio, weighted
from tsemd.stages.motion.scene_flow import dense_flow

_ROWS = 7


class Parallax(Stage):
    """The flow to the `other` frame, if there is one, less what the background's motion explains."""

    def __call__(self, window: Window, image: Image, hints: Hints, other: Image | None) -> Flow | None:
        outside = np.argwhere(hints < 0)[::23]
        if other is None or len(outside) < 20:
            return None
        flow = dense_flow(image, Pyramid.of(other).crop(window), stride=3, refinements=3)
        places, seen, weights = (
            np.c_[outside, np.ones(len(outside))],
            flow[tuple(outside.T)],
            np.ones((len(outside), 1)),
        )
        for _ in range(4):  # Reweighting leaves out what moves by itself.
            plane = np.linalg.lstsq(weights * places, weights * seen)[0]
            weights = 1 / np.sqrt(0.1 + np.square(places @ plane - seen).sum(axis=1, keepdims=True))
        residual = floats(flow - np.moveaxis(np.indices(window.shape), 0, 2) @ plane[:2] - plane[2])
        # On the ground, depth goes with the row, so the background at each end of a row is a second guess.
        known = floats(hints < 0)[..., None]
        totals = cv2.blur(np.c_[(residual * known).sum(axis=1), known.sum(axis=1)], (1, _ROWS))
        by_row = residual - (totals[:, :2] / (totals[:, 2:] + 1e-6))[:, None]
        misfits = [cv2.blur(np.linalg.norm(one, axis=2), (5, 5)) for one in (by_row, residual)]
        return np.where((misfits[0] < misfits[1])[..., None], by_row, residual)[..., ::-1]


class MovesAlike(Stage):
    """Add the log ratio of how common each pixel's `flow` is inside and outside `phi`."""

    against: float = Field(default=1.0, ge=0, description="Factor on evidence against the object.")
    favour: float = Field(default=0.5, ge=0, description="Factor on evidence for it.")

    def __call__(self, evidence: Evidence, flow: Flow | None, phi: LevelSet) -> Evidence:
        if flow is None:
            return evidence
        ratio, index = flow_ratio(flow, np.where(phi < 0, -3, 3))
        return evidence + weighted(ratio, self.against, self.favour).take(index)
