"""The outline, along the picture's edges."""

import cv2
import numpy as np

from tsemd.core.values import Evidence, Image, LevelSet, check_same_grid
from tsemd.stages.contour.convex_contour import ConvexContour

_ROOM = 8  # Pixels round the positive evidence that the outline may take in.


class Cut(ConvexContour):
    """`ConvexContour`, solved only round the positive `evidence`. With none the outline is empty."""

    def __call__(self, evidence: Evidence | None, image: Image | None) -> LevelSet:
        if evidence is None or image is None:
            return np.full((1, 1), 0.5, np.float32)
        check_same_grid(evidence, image)
        left, top, width, height = cv2.boundingRect((evidence > 0).view(np.uint8))
        box = np.s_[max(top - _ROOM, 0) : top + height + _ROOM, max(left - _ROOM, 0) : left + width + _ROOM]
        phi = np.full(evidence.shape, 0.5, np.float32)
        phi[box] = super().__call__(evidence[box], image[box])
        return phi
