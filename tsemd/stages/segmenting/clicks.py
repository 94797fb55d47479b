"""Finding an object from clicks on it and beside it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, Hints, Image, Pyramid, Region, Window, belief, blur, floats
from tsemd.graph.stage import Stage
from tsemd.stages.contour.convex_contour import ConvexContour
from tsemd.stages.features.colour import lab
from tsemd.stages.segmenting import palette
from tsemd.stages.segmenting.reach import barrier, euclidean, geodesic

CERTAIN = 1000.0


@dataclass(frozen=True)
class Clicks:
    """Points on the object and off it, each (n, 2), as (row, column) in the frame."""

    on: np.ndarray
    off: np.ndarray

    def within(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """As two masks. Those that the window does not reach are left out."""
        masks = np.zeros((2, *window.shape), bool)
        for mask, points in zip(masks, (self.on, self.off), strict=True):
            places = np.rint((points - (window.top, window.left)) / window.step).astype(int)
            mask[
                tuple(
                    places[((places >= -1) & (places <= window.shape)).all(axis=1)]
                    .clip(0, np.subtract(window.shape, 1))
                    .T
                )
            ] = True
        return masks[0], masks[1]


class Roughed(NamedTuple):
    hints: Hints
    prior: Region | None
    """The evidence that the rough mask was cut from, in place of phi. None if there is no such mask."""


class RoughOut(Stage):
    """Where clicks are the only hints, make a rough mask from them on a small copy of the whole picture.

    A pixel is the object's if it is near the clicks on it, by the crow's flight and without crossing an
    edge, and is walled off from the other clicks and from the picture's border. Its colour then counts too.
    """

    pixels: int = Field(default=45_000, ge=1024, le=10**7, description="The picture is scaled to this area.")
    smoothness: float = Field(default=4.0, ge=0, description="Cost of outline in a flat area.")

    def __call__(self, pyramid: Pyramid, hints: Hints, clicks: Clicks | None) -> Roughed:
        if clicks is None or not len(clicks.on) or np.count_nonzero(hints) > len(clicks.on) + len(clicks.off):
            return Roughed(hints, None)
        window = Window.over(pyramid.shape, np.sqrt(np.prod(pyramid.shape) / self.pixels))
        image, (on, off) = pyramid.crop(window), clicks.within(window)
        colour = blur(lab(image), 0.8)
        place, bins = _by_place(colour, on, off), palette.bins_of(colour)
        evidence = 1.7 * place
        for _ in range(2):
            inside, outside = belief(2 * evidence), belief(-2 * evidence) * (0.2 + belief(evidence + 3))
            looks = palette.log_odds(bins, palette.shares(bins, inside), palette.shares(bins, outside))
            evidence = place + 0.5 * looks + 0.6 * blur(looks, 3)
        solver = ConvexContour(smoothness=self.smoothness, edge_cost=0.1, iterations=40)
        rough = Region(window, solver(floats(evidence + CERTAIN * on - CERTAIN * off), image))
        mask = rough.on(Window(0, 0, 1, pyramid.shape)) < 0
        return Roughed(
            np.where(hints != 0, hints, 2 * mask.view(np.int8) - 1), replace(rough, phi=floats(evidence))
        )


def _by_place(colour: np.ndarray, on: np.ndarray, off: np.ndarray) -> Evidence:
    """The weights are those of a logistic fit to simulated clicks, rounded."""
    border = np.pad(np.zeros(np.subtract(on.shape, 2), bool), 1, constant_values=True)
    from_on, from_off, from_border = (geodesic(colour, seeds) for seeds in (on, off, border))
    hull = np.zeros(on.shape, np.uint8)
    cv2.fillConvexPoly(hull, cv2.convexHull(np.argwhere(on)[:, ::-1].astype(np.int32)), 1)
    span = np.ptp(np.argwhere(on), axis=0).max() / 3 + 15
    paths = 0.4 * np.log(
        (np.minimum(from_off, from_border + 30) + 10) * (from_border + 10) / (from_on + 10) ** 2
    )
    walls = 1.7 * np.log(barrier(colour, border | off) + 10) - 1.25 * np.log(barrier(colour, on) + 10)
    flight = -1.1 * (np.log(euclidean(on) + 5) + np.minimum(euclidean(hull > 0) / span, 6))
    return floats(paths + walls + flight + 0.7 * np.exp(-from_on / 40) - 1.3 * np.exp(-from_off / 40) + 0.9)


class Pull(Stage):
    """Add the pull of each click on what can be reached from it without crossing an edge, and any `prior`."""

    strength: float = Field(default=5.0, ge=0, description="Evidence beside a click.")
    reach: float = Field(default=50.0, gt=0, description="Cost of the path over which that fades.")
    trust: float = Field(default=0.7, ge=0, description="Weight on the prior.")

    def __call__(
        self,
        evidence: Evidence,
        window: Window,
        image: Image,
        clicks: Clicks | None,
        prior: Region | None = None,
    ) -> Evidence:
        if clicks is None:
            return evidence
        colour = blur(lab(image), 1.0)
        on, off = (np.exp(-geodesic(colour, seeds) / self.reach) for seeds in clicks.within(window))
        if prior:
            evidence = evidence + self.trust * np.clip(window.sample(prior.phi, prior.window.inverse), -6, 6)
        return floats(evidence + self.strength * (on - off))
