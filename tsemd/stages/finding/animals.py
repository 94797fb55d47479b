"""Choosing the frame on which a known number of animals are furthest apart."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Mask
from tsemd.graph.stage import Stage
from tsemd.stages.finding.background import Backdrop, GreySamples

_STRONGER = 2  # What moves is only a twitch if something still has so many times its contrast.
_CORE = 0.7  # A shadow has less than this share of the contrast of the dark animal that casts it.
_RIM = 4  # Pixels round a blob in which the background should begin.


@dataclass(frozen=True)
class Animals:
    sample: int
    labels: np.ndarray
    """Of the animals on that sample, from 1."""
    background: np.ndarray
    problem: str | None = None
    """Why these are not the animals that were asked for."""
    doubt: str | None = None
    sign: int = 0
    """Of their contrast with the background."""
    level: float = 0.0
    """The contrast from which a pixel is on an animal."""


@dataclass(frozen=True)
class _Blob:
    box: tuple[slice, slice]
    inside: np.ndarray
    area: int
    is_whole: bool
    """Whether it stands out from its own frame on most sides, as a resting animal's twitch does not."""

    @property
    def centre(self) -> np.ndarray:
        return np.argwhere(self.inside).mean(axis=0) + [part.start for part in self.box]

    @property
    def axis(self) -> complex:
        """On the unit circle, at twice its angle."""
        moments = cv2.moments(self.inside.view(np.uint8))
        return np.exp(1j * np.arctan2(2 * moments["mu11"], moments["mu20"] - moments["mu02"]))


@dataclass(frozen=True)
class _Census:
    backdrop: Backdrop
    level: float
    area: float
    """An animal's, typically."""
    blobs: list[list[_Blob]]

    @property
    def usual(self) -> int:
        """Animals that touch count as one, so most frames show too few."""
        return int(np.quantile([len(blobs) for blobs in self.blobs], 0.75, method="lower"))

    def casts(self, shadows: "_Census") -> bool:
        """Whether those lie beside these blobs, always to the same side of the picture."""
        ways = [
            min((other.centre - one.centre for other in others), key=np.linalg.norm) / np.sqrt(one.area)
            for blobs, others in zip(self.blobs, shadows.blobs, strict=True)
            for one in (blobs if others else ())
        ]
        lengths = np.linalg.norm(np.reshape(ways, (-1, 2)), axis=1)
        is_beside = len(ways) > 3 and 0.15 < np.median(lengths) < 2 and self.area > 0.3 * shadows.area
        return bool(is_beside and np.linalg.norm(np.mean(ways, axis=0)) > 0.9 * lengths.mean())

    @property
    def turns(self) -> bool:
        axes = [one.axis for blobs in self.blobs for one in blobs]
        return bool(abs(np.sum(axes)) < 0.7 * len(axes))

    def is_plausible(self, sample: int) -> bool:
        """Whether its blobs are whole, and have about the area that all the animals have on other frames."""
        totals = [sum(one.area for one in blobs) for blobs in self.blobs]
        are_whole = all(one.is_whole and one.area > self.area / 2 for one in self.blobs[sample])
        return are_whole and totals[sample] < 1.4 * float(np.median(totals))


class PickAnimals(Stage):
    """Find the blobs that differ from the background, and the `eligible` sample with `count` most apart."""

    levels: tuple[float, ...] = Field(
        default=(0.4, 0.55, 0.25), description="Thresholds to try, as shares of the contrast."
    )
    faintest: float = Field(default=10, gt=0, description="Least contrast of an animal, in grey levels.")
    smallest: float = Field(
        default=0.25, gt=0, le=1, description="Least area of an animal, as a share of the typical."
    )

    def __call__(
        self,
        samples: GreySamples,
        backdrops: tuple[Backdrop, ...],
        arena: Mask,
        eligible: list[int],
        count: int,
        moves: bool,
    ) -> Animals:
        first = None
        for census in self._censuses(samples, backdrops, arena):
            first = first or census
            good = [at for at in eligible if len(census.blobs[at]) == count]
            if len(good) < len(eligible) / 10:  # Then one may have come apart, or have a shadow.
                good = [at for at in good if census.is_plausible(at)]
            is_too_many = first.usual > count and census.level < _STRONGER * first.level
            if good and census.usual <= count and not (moves or is_too_many):
                for other in self._without_shadows(census, samples, backdrops, arena):
                    if whole := [at for at in eligible if len(other.blobs[at]) == count]:
                        census, good = other, whole
                        break
                best = max(good, key=lambda at: _clearness(census.blobs[at], census.area, arena.shape))
                doubt = "some of what was found never moves, so check that it is an animal"
                return replace(_as_animals(census, best), doubt=doubt if census.backdrop.is_guessed else None)
            if moves:
                break
        first = first or _Census(backdrops[0], 0, 0, [[] for _ in samples])
        shown = max(eligible, key=lambda at: (len(first.blobs[at]) == first.usual, len(first.blobs[at])))
        problem = f"most frames show {first.usual} apart, and not the {count} that were asked for"
        return replace(_as_animals(first, shown), problem="the camera moves" if moves else problem)

    def _censuses(
        self, samples: np.ndarray, backdrops: tuple[Backdrop, ...], arena: np.ndarray
    ) -> Iterator[_Census]:
        """In order of trust. Only if nothing much moves is the background guessed from shape alone."""
        found = (
            self._census(samples, one, arena, level)
            for one in (backdrops[0], backdrops[-1])
            for level in self.levels
        )
        first = None
        for census in filter(None, found):
            first = first or census
            yield census
        if first and first.backdrop.sign:
            yield from filter(
                None, [self._census(samples, self._without_sleepers(first, arena), arena, self.levels[0])]
            )
        for side in backdrops[:2]:
            guess = Backdrop(side.without_parts_under(min(arena.shape) // 6), side.sign, is_guessed=True)
            if (still := self._census(samples, guess, arena, self.levels[0])) and still.level > _STRONGER * (
                first.level if first else 0
            ):
                yield still

    def _without_shadows(
        self, census: _Census, samples: np.ndarray, backdrops: tuple[Backdrop, ...], arena: np.ndarray
    ) -> Iterator[_Census]:
        """Dark blobs may be the shadows of light animals, or dark animals together with their shadows."""
        if census.backdrop.sign > 0 or census.backdrop.is_guessed:
            return
        light = self._census(samples, Backdrop(backdrops[-1].picture, 1), arena, self.levels[0])
        if light and light.casts(census):
            yield light
        if (
            census.turns
            and (core := self._census(samples, census.backdrop, arena, _CORE))
            and core.casts(census)
        ):
            yield core

    def _census(
        self, samples: np.ndarray, backdrop: Backdrop, arena: np.ndarray, share: float
    ) -> _Census | None:
        contrasts = [backdrop.contrast(frame) * arena for frame in samples]
        peaks = np.array([cv2.medianBlur(one, 3).max() for one in contrasts])
        # The arena may be empty for most of the time.
        if (peak := np.median(peaks[peaks >= np.quantile(peaks, 0.9) / 3])) < self.faintest:
            return None
        found = [
            _blobs(frame, backdrop, one, share * peak) for frame, one in zip(samples, contrasts, strict=True)
        ]
        areas = np.sort([blob.area for blobs in found for blob in blobs if blob.is_whole])
        if not len(areas) or areas.sum() < 0.3 * sum(blob.area for blobs in found for blob in blobs):
            return None
        area = areas[np.searchsorted(areas.cumsum(), areas.sum() / 2)]
        return _Census(
            backdrop,
            share * peak,
            area,
            [[one for one in blobs if one.area >= self.smallest * area] for blobs in found],
        )

    def _without_sleepers(self, census: _Census, arena: np.ndarray) -> Backdrop:
        """An animal that never moves is in the background, as a blob like those that do."""
        backdrop, picture = census.backdrop, census.backdrop.picture.copy()
        filled = Backdrop(backdrop.without_parts_under(int(1.5 * np.sqrt(census.area))), backdrop.sign)
        for blob in _blobs(picture, filled, filled.contrast(picture) * arena, census.level):
            if blob.is_whole and 0.5 < blob.area / census.area < 2:
                picture[blob.box] = filled.picture[blob.box]
        return Backdrop(picture, backdrop.sign, is_guessed=True)


def _blobs(frame: np.ndarray, backdrop: Backdrop, contrast: np.ndarray, level: float) -> list[_Blob]:
    """One that does not stand out from its own frame is the light's doing, or where an animal once was."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats((contrast > level).view(np.uint8))
    found = []
    for label in 1 + np.argsort(-stats[1:, cv2.CC_STAT_AREA], kind="stable")[:512]:
        left, top, width, height, area = stats[label].tolist()
        box = np.s_[max(top - _RIM, 0) : top + height + _RIM, max(left - _RIM, 0) : left + width + _RIM]
        inside = labels[box] == label
        near, far = (cv2.dilate(inside.view(np.uint8), None, iterations=reach) for reach in (1, _RIM))
        own = np.median(frame[box][inside])
        steps = (own - frame[box][far > near]) * np.sign(own - np.median(backdrop.picture[box][inside]))
        if area >= 4 and steps.size and (share := np.mean(steps > 0.6 * level)) > 0.4:
            found.append(_Blob(box, inside, area, share > 0.8))
    return found


def _clearness(blobs: list[_Blob], area: float, shape: tuple[int, ...]) -> float:
    """More if they are far from one another and the frame's edge, whole, and all of the usual size."""
    boxes = np.array([[(part.start, part.stop) for part in blob.box] for blob in blobs])
    gaps = (boxes[:, None, :, 0] - boxes[None, :, :, 1]).max(axis=2)
    gaps = np.maximum(gaps, gaps.T) + np.diag([np.inf] * len(blobs))
    room = min(gaps.min(), boxes[..., 0].min(), (shape - boxes[..., 1]).min()) / np.sqrt(area)
    oddness = np.abs(np.log([blob.area / area for blob in blobs])).max()
    return float(min(room, 1) - 2 * oddness - np.mean([not blob.is_whole for blob in blobs]))


def _as_animals(census: _Census, sample: int) -> Animals:
    labels = np.zeros(census.backdrop.picture.shape, np.uint8)
    in_order = sorted(census.blobs[sample][:254], key=lambda blob: (blob.box[1].start, blob.box[0].start))
    for label, blob in enumerate(in_order, 1):
        labels[blob.box][blob.inside] = label
    return Animals(sample, labels, census.backdrop.picture, sign=census.backdrop.sign, level=census.level)
