"""Mending a mask with a click, and leaving the rest of it alone."""

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Mask, Pyramid, Region, blur, floats, signed_distance
from tsemd.graph.stage import Stage
from tsemd.stages.contour.convex_contour import ConvexContour
from tsemd.stages.features.colour import lab
from tsemd.stages.segmenting import palette
from tsemd.stages.segmenting.clicks import CERTAIN, Clicks
from tsemd.stages.segmenting.reach import barrier, euclidean, geodesic
from tsemd.stages.windows.focus import Focus, MaskRegion

_LARGEST = 60  # Window pixels. A click further from the outline says no more about the size.


class Amend(Stage):
    """For each click that the `mask` has wrong, turn over the one piece that the click stands for.

    People click in the middle of a mistake, so the click's distance from the outline gives its size. The
    piece ends at edges and at other clicks, and takes in the colours that its side has now, and had in the
    prompts (`colours`).
    """

    smoothness: float = Field(default=5.0, ge=0, description="Cost of the piece's outline in a flat area.")

    def __call__(
        self, pyramid: Pyramid, mask: Mask, clicks: Clicks, colours: np.ndarray | None = None
    ) -> Mask:
        for label, points in ((False, clicks.off), (True, clicks.on)):
            for point in points:
                if mask[tuple(point)] != label:
                    mask = mask ^ self._piece(pyramid, mask, point, clicks, colours)
        return mask

    def _piece(
        self,
        pyramid: Pyramid,
        mask: np.ndarray,
        point: np.ndarray,
        clicks: Clicks,
        colours: np.ndarray | None,
    ) -> np.ndarray:
        adding, alone = not mask[tuple(point)], Clicks(point[None], point[:0].reshape(0, 2))
        extent = mask.copy()
        extent[tuple(point)] = True
        window = Focus(object_pixels=9000, max_pixels=50_000, margin=0.8 if adding else 0.1).window(
            pyramid.shape, MaskRegion()(extent)
        )
        image, inside = pyramid.crop(window), window.sample(floats(mask), np.eye(3)) > 0.5
        colour, seed, holding = blur(lab(image), 0.8), alone.within(window)[0], clicks.within(window)[adding]
        bins, depth, sign = palette.bins_of(colour), np.abs(signed_distance(inside)), 1 if adding else -1
        radius = min(float(depth[seed][0]), _LARGEST) + 2
        now = palette.log_odds(bins, palette.shares(bins, inside), palette.shares(bins, ~inside))
        looks = 0.45 * now if colours is None else 0.3 * now + 0.2 * palette.log_odds(bins, *colours)
        side = inside != adding
        by_click = palette.shares(bins, side * (euclidean(seed) < radius / 2)), palette.shares(bins, side)
        looks = np.maximum(sign * looks, -1.2) + 0.6 * np.maximum(palette.log_odds(bins, *by_click), -1)
        # The weights began as a logistic fit to simulated clicks on the tracker's mistakes.
        paths = -0.6 * np.log(geodesic(colour, seed) + 10) - 1.0 * np.log(barrier(colour, seed) + 10)
        size = -np.log(euclidean(seed) / radius + 1) - 2.7 * np.log(depth / radius + 1)
        evidence = 10.1 + paths + size + blur(looks, 2) - 3 * np.exp(-geodesic(colour, holding) / 40)
        # The cut is of the whole new mask, so that the piece's border with the right side costs nothing.
        evidence = sign * (
            np.where(inside == adding, CERTAIN, evidence) + 2 * CERTAIN * seed - CERTAIN * holding
        )
        phi = ConvexContour(smoothness=self.smoothness, edge_cost=0.1, iterations=40)(floats(evidence), image)
        pieces = cv2.connectedComponents((((phi < 0) != inside) | seed).view(np.uint8))[1]
        piece = cv2.dilate((pieces == pieces[seed][0]).view(np.uint8), np.ones((3, 3), np.uint8)) & (
            (phi < 0) == adding
        )
        whole = (
            Region(window, 0.5 - floats(piece)).on(
                window.covering(np.zeros(2), np.array(mask.shape), pyramid.shape)
            )
            < 0
        )
        whole[tuple(point)] = True
        return whole & (mask != adding)
