"""Two koi that cross over the pebbles of a pond, seen from above."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import cv2
import numpy as np

from tsemd.core.values import OUTWARD, floats

FRAMES, ROWS, COLUMNS = 60, 720, 1280
_DRIFT = 60  # Columns that the camera pans by.
_STONES = (52, 84, 88), (44, 70, 80), (70, 96, 92), (36, 62, 66), (84, 104, 100), (58, 78, 66)
_SHADOW = 26, 18  # Down and to the right.
# From the nose to the tail's root: how far along, and the half width there, in lengths.
_BODY = (
    (0, 0.012, 0.04, 0.1, 0.2, 0.32, 0.5, 0.7, 0.86, 0.9),
    (0, 0.035, 0.062, 0.092, 0.118, 0.126, 0.108, 0.066, 0.034, 0.03),
)
_FINS = (  # On one side, as (along, across).
    ((0.22, 0.09), (0.25, 0.17), (0.31, 0.225), (0.37, 0.225), (0.39, 0.18), (0.32, 0.1)),
    ((0.54, 0.08), (0.59, 0.135), (0.65, 0.145), (0.66, 0.11), (0.62, 0.06)),
    ((0.84, -0.01), (0.85, 0.035), (0.96, 0.085), (1.1, 0.135), (1.12, 0.1), (1.07, 0.04), (1.02, -0.01)),
)
_SKIN = 640  # Pixels to a length, in the picture of a fish that lies straight.


def _clouds(random: np.random.Generator, shape: tuple[int, ...], size: float) -> np.ndarray:
    """Smooth noise with a deviation of about 1."""
    coarse = random.normal(size=(int(shape[0] / size) + 3, int(shape[1] / size) + 3)).astype(np.float32)
    return cv2.resize(coarse, (shape[1], shape[0]), interpolation=cv2.INTER_CUBIC)


@cache
def _bed() -> np.ndarray:
    random, shape = np.random.default_rng(3), (ROWS, COLUMNS + _DRIFT)
    bed = np.full((*shape, 3), (14, 30, 34), np.float32)
    for radius in np.sort(8 + random.gamma(2, 6, 2400)).clip(0, 46).tolist():
        row, column, reach = *random.integers(0, shape), int(1.7 * radius)
        patch = np.s_[
            max(row - reach, 0) : min(row + reach, shape[0]),
            max(column - reach, 0) : min(column + reach, shape[1]),
        ]
        down, right = (one.astype(np.float32) for one in np.ogrid[patch])
        place = ((right - column) + 1j * (down - row)) / radius
        turned = place * np.exp(1j * random.uniform(0, np.pi))
        out = np.hypot(turned.real / 1.15, turned.imag / random.uniform(0.7, 1)) * (
            1 + 0.05 * np.cos(3 * np.angle(turned))
        )
        light = 0.55 + 0.6 * np.sqrt(np.maximum(1 - out**2, 0)) - 0.22 * (place.real + place.imag)
        cover = np.clip((1 - out) * radius + 0.5, 0, 1)[..., None]
        bed[patch] *= (0.55 + 0.45 * np.clip((out - 1) / 0.35, 0, 1))[..., None]
        bed[patch] += cover * (
            light[..., None] * random.choice(_STONES) * random.uniform(0.85, 1.15) - bed[patch]
        )
    ripples = np.exp(-np.abs(_clouds(random, shape, 70) + 0.3 * _clouds(random, shape, 25)) * 5)
    bed *= (1 + 0.05 * _clouds(random, shape, 1.5) + 0.1 * _clouds(random, shape, 260) + 0.3 * ripples)[
        ..., None
    ]
    return np.clip(bed, 0, 255).astype(np.uint8)


@dataclass(frozen=True)
class _Koi:
    seed: int
    length: float
    ground: tuple[int, int, int]
    patches: tuple[int, int, int]
    start: complex
    end: complex
    """Where its middle is at first and at last, as x + iy."""

    @cached_property
    def skin(self) -> np.ndarray:
        """RGB and opacity, with the nose to the left."""
        random, shape = np.random.default_rng(self.seed), (_SKIN // 2, int(1.2 * _SKIN))
        across, along = (
            np.indices(shape, np.float32) - floats([shape[0] / 2, 0.04 * _SKIN])[:, None, None]
        ) / _SKIN
        width = cv2.GaussianBlur(np.interp(along, *_BODY, right=0), (0, 0), 4) * (along > 0)
        height = np.sqrt(np.clip(1 - (across / (width + 1e-6)) ** 2, 0, 1))
        fins = np.zeros(shape, np.float32)
        for fin, side in ((fin, side) for fin in _FINS for side in (1, -1)):
            cv2.fillPoly(fins, [np.int32(_SKIN * (np.multiply(fin, (1, side)) + np.array([0.04, 0.25])))], 1)
        fins = np.clip(8 * cv2.GaussianBlur(fins, (0, 0), 5) - 3.5, 0, 1)
        patches = np.clip(12 * (_clouds(random, shape, 75) + 0.2 * _clouds(random, shape, 14) + 0.1), 0, 1)
        colour = self.ground + patches[..., None] * np.subtract(self.patches, self.ground)
        scales = np.abs(np.cos(95 * (along + 1.1 * across)) * np.cos(95 * (along - 1.1 * across))) ** 0.3 - 1
        body = colour * (0.58 + 0.42 * height + 0.16 * scales * (along > 0.19))[..., None]
        body += (30 * np.exp(-((across / 0.025) ** 2)) * height)[..., None]
        body[np.hypot(along - 0.085, np.abs(across) - 0.064) < 0.012] = 25
        rays = 0.84 + 0.09 * np.cos(
            60 * np.arctan2(np.abs(across), along - np.where(along < 0.8, along // 0.45 * 0.3 + 0.16, 0.76))
        )
        cover = np.clip((width - np.abs(across)) * _SKIN, 0, 1)
        picture = cover[..., None] * body + (1 - cover[..., None]) * rays[..., None] * self.ground
        return np.dstack([picture, 255 * np.maximum(cover, fins)]).clip(0, 255).astype(np.uint8)

    def drawn(self, time: float) -> tuple[tuple[slice, slice], np.ndarray]:
        """A patch of the frame, and the fish on it."""
        middle, way = self.start + time * (self.end - self.start), self.end - self.start
        size = np.multiply(self.length, (0.52, 0.66))
        (top, left), (bottom, right) = np.clip(
            (middle.imag, middle.real) + OUTWARD * size, 0, (ROWS, COLUMNS)
        ).astype(int)
        y = (middle.imag - np.arange(top, bottom, dtype=np.float32))[:, None] / self.length
        x, ahead = (middle.real - np.arange(left, right, dtype=np.float32)) / self.length, way / abs(way)
        along, across = x * ahead.real + y * ahead.imag + 0.55, y * ahead.real - x * ahead.imag
        across -= (0.012 + 0.075 * along**2) * np.sin(5 * along - 17 * time + self.seed)
        fish = cv2.remap(self.skin, (along + 0.04) * _SKIN, (across + 0.25) * _SKIN, cv2.INTER_LINEAR)
        return np.s_[top:bottom, left:right], fish


def render() -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each frame and its true labels. The second fish passes under the first."""
    bed = _bed()
    school = {
        2: _Koi(5, 330, (250, 196, 50), (206, 132, 28), 1030 + 190j, 290 + 580j),
        1: _Koi(2, 370, (244, 240, 232), (232, 62, 26), 250 + 220j, 1020 + 510j),
    }
    for index, time in enumerate(np.linspace(0, 1, FRAMES).tolist()):
        shift = index * _DRIFT // FRAMES
        image, labels = bed[:, shift : shift + COLUMNS].copy(), np.zeros((ROWS, COLUMNS), np.uint8)
        for id, koi in school.items():
            patch, fish = koi.drawn(time)
            opacity = fish[..., 3] / np.float32(255)
            light = 1 - 0.4 * np.roll(cv2.blur(opacity, (25, 25)), _SHADOW, (0, 1))
            behind = cv2.multiply(image[patch], cv2.merge([light] * 3), dtype=cv2.CV_8U)
            image[patch] = cv2.blendLinear(
                cv2.cvtColor(fish, cv2.COLOR_RGBA2RGB), behind, opacity, 1 - opacity
            )
            labels[patch][opacity > 0.5] = id
        yield image, labels
