"""What a fixed camera sees when no animal is there."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Annotated

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.stored_arrays import StoredArray
from tsemd.core.values import Mask, blur, floats
from tsemd.graph.stage import Stage

Samples = Annotated[np.ndarray, "Samples"]
"""RGB frames from all through the footage, as (frames, rows, columns, 3)."""
GreySamples = Annotated[np.ndarray, "GreySamples"]
_DARKEST = 0.05  # The least share of the usual light that is made up for.
_LIGHT_GRID, _MIX_GRID = 40, 128  # Points along the longer side.


@dataclass(frozen=True)
class Backdrop:
    picture: StoredArray
    sign: int
    """-1 if animals are darker than it, 1 if they are lighter, and 0 if they may be either."""
    is_guessed: bool = False
    """Whether it was filled in from round about, in places that were never seen empty."""

    def contrast(self, frame: np.ndarray) -> np.ndarray:
        first, second = (frame, self.picture)[:: self.sign or 1]
        return (cv2.subtract if self.sign else cv2.absdiff)(first, second)

    def without_parts_under(self, width: int) -> np.ndarray:
        """The picture, with whatever looks like an animal and is narrower than `width` filled in."""
        square = np.ones((width | 1,) * 2, np.uint8)
        return cv2.morphologyEx(self.picture, cv2.MORPH_CLOSE if self.sign < 0 else cv2.MORPH_OPEN, square)


@dataclass(frozen=True, eq=False)
class Greying:
    """Turns a frame grey, and takes out smooth changes of the light."""

    mix: StoredArray
    points: StoredArray
    """The rows and the columns at which the light is measured."""
    usual: StoredArray
    """The brightness there."""
    smoothing: float

    @classmethod
    def of(cls, samples: np.ndarray, arena: np.ndarray, smoothing: float) -> "Greying":
        """Along the mix of colours that changes most."""
        points = _points_in(arena, _LIGHT_GRID)
        greys = floats(samples[:, *points]).mean(axis=2) + 1
        usual = greys[np.argsort(np.median(greys, axis=1))[3 * len(greys) // 4]]
        greying, finer = cls(np.ones(3), points, usual, smoothing), _points_in(arena, _MIX_GRID)
        some = np.array([frame[*finer] / greying._light_on(frame)[*finer, None] for frame in samples])
        return replace(greying, mix=floats(_best_mix((some - np.median(some, axis=0)).reshape(-1, 3))))

    def __call__(self, frame: np.ndarray) -> np.ndarray:
        evened = cv2.divide(cv2.transform(floats(frame), self.mix[None]), self._light_on(frame))
        return cv2.convertScaleAbs(
            blur(evened, self.smoothing), beta=-255 * float(self.mix[self.mix < 0].sum())
        )

    def _light_on(self, frame: np.ndarray) -> np.ndarray:
        ratios = (floats(frame[*self.points]).mean(axis=1) + 1) / self.usual
        light = _light(ratios, self.usual, _terms(*self.points / np.c_[[*frame.shape[:2]]]))
        return cv2.resize(np.maximum(_COARSE @ light, _DARKEST).reshape(64, 64), frame.shape[1::-1])


class EvenGrey(Stage):
    """Turn frames grey along the mix of colours that changes most, and take out changes of the light."""

    smoothing: float = Field(default=0.7, gt=0, le=16, description="Sigma of the blur against noise.")

    def __call__(self, samples: Samples, arena: Mask) -> GreySamples:
        return np.array(list(map(Greying.of(samples, arena, self.smoothing), samples)))


def _points_in(arena: np.ndarray, across: int) -> np.ndarray:
    step = 1 + max(arena.shape) // across
    return (
        step * np.argwhere(arena[::step, ::step]).T if arena[::step, ::step].any() else np.argwhere(arena).T
    )


def _terms(y: np.ndarray, x: np.ndarray) -> np.ndarray:
    return floats(np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=-1))


_COARSE = _terms(*(np.indices((64, 64)).reshape(2, -1) + 0.5) / 64)


def _light(ratios: np.ndarray, brightness: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """The smooth surface that most of the ratios lie on, as a lamp makes and an animal does not."""
    weights, middle = np.eye(terms.shape[1])[0] * np.median(ratios), len(ratios) // 2
    for _ in range(5):
        errors = np.abs(ratios - terms @ weights) * brightness
        trust = brightness / (1 + (errors / (2 * np.partition(errors, middle)[middle] + 1)) ** 2)
        weighted = terms.T * trust**2
        normal = weighted @ terms
        weights = np.linalg.solve(normal + 1e-9 * np.trace(normal) * np.eye(len(normal)), weighted @ ratios)
    return floats(weights)


def _best_mix(changes: np.ndarray) -> np.ndarray:
    """The one in which even the fainter of the strong changes show, so that animals may differ in colour."""
    sizes = np.linalg.norm(changes, axis=1)
    strong = changes[sizes >= np.quantile(sizes, 0.9995) / 2]
    mixes = np.array([(1, 1, 1), *(one for one in product((1, 0, -1), repeat=3) if one > (0, 0, 0))])
    mixes = mixes / np.abs(mixes).sum(axis=1, keepdims=True)
    shown = strong[:: 1 + len(strong) // 10_000] @ mixes.T
    return mixes[
        np.argmax(np.round(np.quantile(np.abs(shown), 0.2, axis=0) + np.abs(shown.mean(axis=0)) / 4, 2))
    ]


class Backdrops(Stage):
    """Models of the background, the likeliest first.

    An animal may rest for most of the time, so a median would hold it. Against dark animals the background is
    nearly the lightest that each pixel ever is, and against light ones the darkest. The wrong one of the two
    differs from every frame wherever an animal has ever been, so the right one differs less.
    """

    share: float = Field(
        default=0.03, ge=0, le=0.5, description="Share of frames that may be more extreme still."
    )

    def __call__(self, samples: GreySamples, arena: Mask) -> tuple[Backdrop, ...]:
        ordered, rank = np.sort(samples, axis=0), int(self.share * len(samples))
        sides = [Backdrop(ordered[-1 - rank].copy(), -1), Backdrop(ordered[rank].copy(), 1)]
        sides.sort(
            key=lambda one: sum(np.square(floats(one.contrast(frame)[arena])).sum() for frame in samples[::4])
        )
        return (*sides, Backdrop(ordered[len(samples) // 2].copy(), 0))


class CameraMoves(Stage):
    """Whether the scenery itself shifts between frames."""

    most: float = Field(default=2.5, gt=0, description="Pixels that it may shake.")
    changed: float = Field(default=0.3, gt=0, le=1, description="Share of the arena that animals may change.")

    def __call__(self, samples: GreySamples, arena: Mask) -> bool:
        middle = samples[len(samples) // 2]
        return bool(
            np.mean([self._has_moved(middle, frame, arena) for frame in samples[:: 1 + len(samples) // 16]])
            > 0.2
        )

    def _has_moved(self, first: np.ndarray, second: np.ndarray, arena: np.ndarray) -> bool:
        """A shift that lines up one animal does not count: it must mend differences all over the picture."""
        before = cv2.absdiff(first, second)
        if np.mean(before[arena] > 12) > self.changed:
            return True
        window = cv2.createHanningWindow(first.shape[::-1], cv2.CV_32F)
        # Squashed, so that faint scenery outweighs a few bold animals.
        details = [np.tanh((floats(one) - blur(floats(one), 4)) / 3) for one in (first, second)]
        shift = cv2.phaseCorrelate(details[0], details[1], window)[0]
        if np.hypot(*shift) < self.most:
            return False
        moved = cv2.warpAffine(
            first, np.c_[np.eye(2), shift], first.shape[::-1], borderMode=cv2.BORDER_REPLICATE
        )
        tiles = [
            cv2.resize(floats(one), (8, 8), interpolation=cv2.INTER_AREA)
            for one in (before, cv2.absdiff(moved, second))
        ]
        return bool(np.mean(tiles[0] > 1.5 * tiles[1] + 0.5) > 0.2)
