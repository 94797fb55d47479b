"""Looking over the whole frame: for background to learn from, and for an object that has gone missing."""

from typing import NamedTuple

import cv2
import numpy as np

from tsemd.graph.stage import Stage
from tsemd.stages.sighting import Look, Sighting
from tsemd.stages.values import (
    LEAST_SIDE,
    Evidence,
    Features,
    Image,
    LevelSet,
    Pyramid,
    Region,
    Window,
    blur,
    floats,
)


class Surveyed(NamedTuple):
    window: Window
    image: Image
    clear: LevelSet | None


class Survey(Stage):
    object_pixels: int = 6000
    pixels: int = 100_000
    every: int = 6
    doubt: float = 0.5

    def __call__(self, pyramid: Pyramid, region: Region, sighting: Sighting | None = None) -> Surveyed:
        troubled = sighting is not None and (
            sighting.missing or sighting.region.area < self.doubt * sighting.area
        )
        area = sighting.area if sighting else region.area
        step = max(
            np.sqrt(area / self.object_pixels),
            np.sqrt(np.prod(pyramid.shape) / self.pixels / (2 if troubled else 1)),
            1 / 3,
        )
        if sighting and not troubled and (sighting.age + 1) % self.every:
            window = Window(0, 0, step, (LEAST_SIDE, LEAST_SIDE))
            return Surveyed(window, pyramid.crop(window), None)
        window = Window.over(pyramid.shape, step)
        if troubled:
            return Surveyed(window, pyramid.crop(window), None)
        clear = np.ones(window.shape, np.float32)
        room = 0.5 * np.sqrt(area) + 6
        low, high = np.maximum((region.bounds() + np.array([[-room], [room]])) / step, 0).astype(int)
        clear[low[0] : high[0] + 1, low[1] : high[1] + 1] = -1
        return Surveyed(window, pyramid.crop(window), clear)


class Found(NamedTuple):
    region: Region
    previous: Pyramid | None
    signs: dict


class Search(Stage):
    doubt: float = 0.5
    candidates: int = 4
    accept: float = 0.45
    gain: float = 2.0

    def __call__(
        self,
        sighting: Sighting,
        followed: Region,
        previous: Pyramid | None,
        window: Window,
        features: Features,
        evidence: Evidence,
    ) -> Found:
        if not sighting.missing and sighting.region.area >= self.doubt * sighting.area:
            return Found(followed, previous, {})
        belief = floats(evidence > 0) * np.tanh(0.5 * evidence)
        size = np.maximum(np.ptp(sighting.whole.bounds(), axis=0) / window.step, 3).astype(int)
        area = sighting.area / window.step**2
        mass = cv2.blur(
            cv2.blur(belief, tuple(size[::-1].tolist()), borderType=cv2.BORDER_CONSTANT),
            tuple((size[::-1] // 2 + 1).tolist()),
        )
        solid = blur(np.clip(evidence, -3, 3), 1.0) > 0
        best = (np.inf, None, 0, 0)
        for _ in range(self.candidates):
            peak = np.array(np.unravel_index(mass.argmax(), mass.shape))
            if mass[tuple(peak)] <= 0:
                break
            low, high = np.maximum(peak - 0.7 * size, 0).astype(int), (peak + 0.7 * size + 1).astype(int)
            box = np.s_[low[0] : high[0], low[1] : high[1]]
            mass[box] = 0
            inside = solid[box]
            share = inside.sum() / area
            if share < 0.03:
                continue
            emd = Look.of(features[box], inside, sighting.tree).emd(sighting.whole_look, sighting.tree.spread)
            cost = emd + 0.1 * abs(np.log(share))
            if cost < best[0]:
                corner = window.to_frame(low)
                best = (
                    cost,
                    Region(Window(corner[0], corner[1], window.step, inside.shape), 0.5 - floats(inside)),
                    emd,
                    share,
                )
        _, region, emd, share = best
        if region is None:
            return Found(sighting.whole, None, {}) if sighting.missing else Found(followed, previous, {})
        if sighting.missing or (
            emd < self.accept
            and region.area > self.gain * sighting.region.area
            and emd < sighting.look.emd(sighting.whole_look, sighting.tree.spread)
        ):
            return Found(region, None, dict(emd=emd, share=share))
        return Found(followed, previous, {})
