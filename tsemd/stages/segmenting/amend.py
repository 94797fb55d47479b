"""Mending a mask with a click, and leaving the rest of it alone."""

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, Mask, Pyramid, Region, blur, floats, signed_distance
from tsemd.graph.stage import Stage
from tsemd.stages.contour.convex_contour import ConvexContour
from tsemd.stages.features.colour import lab
from tsemd.stages.motion.cues import weighted
from tsemd.stages.segmenting import palette
from tsemd.stages.segmenting.clicks import CERTAIN, Clicks
from tsemd.stages.segmenting.reach import barrier, euclidean, geodesic
from tsemd.stages.windows.focus import Focus, MaskRegion

_LARGEST = 60  # Window pixels. A click further from the outline says no more about the size.


class Amend(Stage):
    """For each click that the `mask` has wrong, turn over the one piece that the click stands for.

    People click in the middle of a mistake, so the click's distance from the outline gives its size. The
    piece ends at edges and at other clicks. It takes in the colours that its new side had in the prompts
    (`colours`), and keeps out of whatever runs on with no edge into parts that are well away from the click.
    """

    smoothness: float = Field(default=6.0, ge=0, description="Cost of the piece's outline in a flat area.")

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
        window = Focus(object_pixels=13_500, max_pixels=75_000, margin=0.8 if adding else 0.1).window(
            pyramid.shape, MaskRegion()(extent)
        )
        image, inside = pyramid.crop(window), window.sample(floats(mask), np.eye(3)) > 0.5
        colour, seed, holding = blur(lab(image), 0.8), alone.within(window)[0], clicks.within(window)[adding]
        inside[seed] = not adding  # A click on the rim may have changed sides in the resampling.
        evidence = _of_a_mistake(colour, inside, seed, holding, colours)
        # The cut is of the whole new mask, so that the piece's border with the right side costs nothing.
        evidence = (1 if adding else -1) * (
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


def _of_a_mistake(
    colour: np.ndarray, inside: np.ndarray, seed: np.ndarray, holding: np.ndarray, colours: np.ndarray | None
) -> Evidence:
    """That a pixel is part of the mistake at `seed`, while other clicks are `holding` some as they are.

    The weights were fitted to the gain in J from simulated clicks on the tracker's mistakes, and rounded.
    """
    adding, depth, flight = not inside[seed][0], np.abs(signed_distance(inside)), euclidean(seed)
    side, radius = inside != adding, min(float(depth[seed][0]), _LARGEST) + 2
    is_deep = depth > min(1.5 * radius + 3, 0.6 * depth[side].max())
    right = holding | (side & is_deep & (flight > 2 * radius + 6))
    way = geodesic(colour, seed)
    paths = -1.7 * np.log(way + 10) - 8 * np.exp(-geodesic(colour, holding) / 40)
    walls = 1.2 * np.log(barrier(colour, right) + 10) - 0.7 * np.log(barrier(colour, seed) + 10)
    size = -0.9 * np.log(flight / radius + 1) - 1.4 * np.log(depth / radius + 1)

    bins = palette.bins_of(colour)
    now = np.stack([palette.shares(bins, pixels) for pixels in (inside, ~inside)])
    prompted = now if colours is None else colours
    new, old = prompted if adding else prompted[::-1]
    clicked, kept = palette.shares(bins, side * np.exp(-way / 15)), palette.shares(bins, right)
    looks = palette.log_odds(bins, 0.9 * new + 0.1 * clicked, 0.7 * old + 0.3 * kept)
    strayed = 1 - np.sqrt(now[0] * prompted[0]).sum()  # A mask unlike the prompts has large mistakes.
    lean = 6 - 0.7 * adding + 4 * strayed
    return lean + paths + walls + size + blur(weighted(looks, against=0.12, favour=0.85), 1)
