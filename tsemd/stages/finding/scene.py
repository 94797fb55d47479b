"""A fixed camera's view, in which the animals can be cut out of any frame by a threshold."""

from dataclasses import dataclass

import cv2
import numpy as np

from tsemd.core.stored_arrays import StoredArray
from tsemd.core.values import Mask, floats
from tsemd.graph.stage import Stage
from tsemd.stages.finding.animals import Animals
from tsemd.stages.finding.background import Backdrop, EvenGrey, Greying, Samples

_SPECK = 0.12  # Of an animal's area. Smaller blobs are noise.
_REPRODUCED = 0.8


@dataclass(frozen=True)
class Blob:
    top: int
    left: int
    inside: np.ndarray

    @property
    def patch(self) -> tuple[slice, slice]:
        return np.s_[self.top : self.top + len(self.inside), self.left : self.left + self.inside.shape[1]]

    def points(self) -> np.ndarray:
        """The (x, y) of its pixels."""
        return cv2.findNonZero(self.inside.view(np.uint8)).reshape(-1, 2) + floats([self.left, self.top])


@dataclass(frozen=True)
class View:
    """One frame, at the scene's size."""

    image: np.ndarray
    grey: np.ndarray
    contrast: np.ndarray
    blobs: list[Blob]


@dataclass(frozen=True, eq=False)
class Scene:
    greying: Greying
    backdrop: Backdrop
    level: float
    area: float
    """An animal's, typically."""
    arena: StoredArray

    def view(self, image: np.ndarray) -> View:
        if image.shape[:2] != self.arena.shape:
            image = cv2.resize(image, self.arena.shape[::-1], interpolation=cv2.INTER_AREA)
        contrast = self.backdrop.contrast(grey := self.greying(image))
        inside = ((contrast > self.level) & self.arena).view(np.uint8)
        blobs = []
        # Following the contours is much quicker than labelling every pixel.
        curves, nesting = cv2.findContours(inside, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
        for number, curve in enumerate(curves):
            left, top, width, height = cv2.boundingRect(curve)
            if nesting[0, number, 3] < 0 and width * height >= _SPECK * self.area:
                own = np.zeros((height, width), np.uint8)
                cv2.drawContours(own, [curve], 0, 1, -1, offset=(-left, -top))
                own &= inside[top : top + height, left : left + width]
                blobs += [Blob(top, left, own.view(bool))] * bool(own.sum() >= _SPECK * self.area)
        return View(image, grey, contrast, blobs)


class ModelScene(Stage):
    """The scene in which the `animals` were found. None if a threshold alone does not give them."""

    def __call__(self, samples: Samples, arena: Mask, animals: Animals) -> Scene | None:
        if animals.problem or not animals.level:
            return None
        greying = Greying.of(samples, arena, EvenGrey().smoothing)
        area = float(np.median(np.bincount(animals.labels.ravel())[1:]))
        scene = Scene(greying, Backdrop(animals.background, animals.sign), animals.level, area, arena)
        found = np.zeros(arena.shape, bool)
        for blob in scene.view(samples[animals.sample]).blobs:
            found[blob.patch] |= blob.inside & animals.labels[blob.patch][blob.inside].any()
        wanted = animals.labels > 0
        return scene if (found & wanted).sum() > _REPRODUCED * (found | wanted).sum() else None
