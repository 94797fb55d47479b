"""From an object's hard masks to a steady soft matte, with the background's colour taken out of its edge."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import cv2
import numpy as np

from tsemd.core.values import grid_of

_NOISE = 100.0  # Squared colour distance under which the two sides of an edge cannot be told apart.
_SPECK, _PINHOLE = 0.01, 0.001  # Shares of the object's area.
_PAST, _FUTURE = 4.0, 2.0  # Weights of the frames beside this one, where the flow explains them.
_MATCH = 20.0  # Colour difference at which they count half.
_ROOM = 24  # Pixels round the object in which flow is measured.
Box = tuple[slice, slice]


@dataclass(frozen=True)
class Plate:
    """One frame of one object."""

    image: np.ndarray
    alpha: np.ndarray
    """From 0 to 1."""
    is_exact: bool = False
    """Whether the user gave its mask, which then stays as it is."""


def steadied(plates: Iterable[Plate]) -> Iterator[Plate]:
    """From hard masks. Each is averaged along the flow with the last result and the next frame."""
    last = None
    for plate, following in pairwise(chain(map(_softened, plates), [None])):
        assert plate
        if not plate.is_exact and plate.alpha.any():
            beside = [
                (one, weight)
                for one, weight in ((last, _PAST), (following, _FUTURE))
                if one and one.alpha.any()
            ]
            plate = replace(plate, alpha=_averaged(plate, beside))
        yield (last := plate)


def finished(plate: Plate, choke: float, feather: float) -> np.ndarray:
    """RGBA, with straight alpha. The edge moves in by `choke` pixels, and is softened over `feather`."""
    image, alpha, reach = plate.image.copy(), plate.alpha, _reach(plate.alpha)
    if alpha.any():
        box = _box(alpha, 4 * reach + int(max(-choke, 0) + 2 * feather))
        colours, mask = image[box].astype(np.float32), alpha[box] > 0.5
        (front, spread), (back, more) = _sides(colours, mask.astype(np.float32), reach)
        way = back - front
        share = ((colours - front) * way).sum(axis=2) / (np.square(way).sum(axis=2) + _NOISE + spread + more)
        is_mixed = (cv2.erode(mask.view(np.uint8), _disc(reach)) == 0) & front.any(axis=2)
        clean = colours - (np.clip(share, 0, 1) * is_mixed)[..., None] * way
        alpha = np.zeros_like(alpha)
        alpha[box] = _choked(plate.alpha[box], choke)
        alpha[box] = cv2.GaussianBlur(alpha[box], (0, 0), feather / 2) if feather else alpha[box]
        image[box] = np.where(alpha[box][..., None] > 0, np.clip(np.rint(clean), 0, 255), colours)
    return np.dstack([image, np.rint(255 * alpha).astype(np.uint8)])


def _reach(alpha: np.ndarray) -> int:
    """Pixels to each side of an outline that may be a mix."""
    return 2 + min(alpha.shape) // 720


def _box(alpha: np.ndarray, room: int) -> Box:
    left, top, width, height = cv2.boundingRect((alpha > 0).view(np.uint8))
    return np.s_[max(top - room, 0) : top + height + room, max(left - room, 0) : left + width + room]


def _disc(radius: int) -> np.ndarray:
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * radius + 1,) * 2)


def _choked(alpha: np.ndarray, choke: float) -> np.ndarray:
    whole, part = divmod(abs(choke), 1)
    less, more = (
        (cv2.erode if choke > 0 else cv2.dilate)(alpha, _disc(int(whole) + extra)) for extra in (0, 1)
    )
    return less + part * (more - less)


def _sides(colours: np.ndarray, inside: np.ndarray, reach: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The nearby colour of the object and its variance, and then the background's."""
    with_squares = np.dstack([colours, np.square(colours).sum(axis=2)])
    for side in (inside, 1 - inside):
        weight = cv2.erode(side, _disc(reach)) + 0.01 * side  # A thin part has no core.
        sums, total = (
            cv2.GaussianBlur(one, (0, 0), reach) for one in (with_squares * weight[..., None], weight)
        )
        means = sums / (total[..., None] + 1e-12)
        yield means[..., :3], np.maximum(means[..., 3] - np.square(means[..., :3]).sum(axis=2), 0)


def _without_specks(mask: np.ndarray) -> np.ndarray:
    area = np.count_nonzero(mask)
    for share in (_SPECK, _PINHOLE):  # The second turn is on the background, and turns the mask back.
        _, parts, stats, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
        sizes = stats[:, cv2.CC_STAT_AREA]
        mask = ~(mask & (sizes >= min(share * area, sizes[1:].max(initial=0)))[parts])
    return mask


def _near_outline(mask: np.ndarray, soft: np.ndarray, reach: int) -> np.ndarray:
    """`soft` there, and the mask elsewhere."""
    return np.where(cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_GRADIENT, _disc(reach)), soft, mask)


def _softened(plate: Plate) -> Plate:
    """Near the outline, alpha is where each colour lies between the two sides', as far as that is clear."""
    alpha, reach = np.zeros(plate.alpha.shape, np.float32), _reach(plate.alpha)
    if plate.alpha.any():
        box = _box(plate.alpha, 4 * reach)
        mask = plate.alpha[box] > 0 if plate.is_exact else _without_specks(plate.alpha[box] > 0)
        colours, inside = plate.image[box].astype(np.float32), mask.astype(np.float32)
        (front, spread), (back, more) = _sides(colours, inside, reach)
        noise = _NOISE + 8 * (spread + more)
        mixed = ((colours - back) * (front - back)).sum(axis=2) + noise * cv2.GaussianBlur(
            inside, (0, 0), 0.7
        )
        mixed = np.clip(mixed / (np.square(front - back).sum(axis=2) + noise), 0, 1)
        if plate.is_exact:
            mixed = np.where(mask, np.maximum(mixed, 0.51), np.minimum(mixed, 0.49))
        alpha[box] = _near_outline(mask, mixed, reach)
    return replace(plate, alpha=alpha)


def _averaged(plate: Plate, beside: list[tuple[Plate, float]]) -> np.ndarray:
    box, alpha = _box(sum((one.alpha for one, _ in beside), plate.alpha), _ROOM), np.zeros_like(plate.alpha)
    image, total = plate.image[box], plate.alpha[box].copy()
    weights = np.ones_like(total)
    for other, weight in beside if min(total.shape) >= _ROOM else ():
        places = places_in(other.image[box], image)
        error = cv2.absdiff(image, cv2.remap(other.image[box], places, None, cv2.INTER_LINEAR)).max(axis=2)
        trust = weight / (1 + (cv2.GaussianBlur(error.astype(np.float32), (0, 0), 1.5) / _MATCH) ** 4)
        total += trust * cv2.remap(
            other.alpha[box], places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
        )
        weights += trust
    mean = total / weights
    # Averaging widens the edge, which the slope takes back.
    alpha[box] = _near_outline(_without_specks(mean > 0.5), np.clip(1.25 * mean - 0.125, 0, 1), _reach(alpha))
    return alpha


def places_in(other: np.ndarray, image: np.ndarray) -> np.ndarray:
    """Where each pixel of the `image` is in the `other`, as (x, y)."""
    flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    flow.setFinestScale(0 if image.size < 600_000 else 1)
    greys = [cv2.cvtColor(one, cv2.COLOR_RGB2GRAY) for one in (image, other)]
    return flow.calc(greys[0], greys[1], None) + grid_of(image.shape)  # type: ignore[call-overload]
