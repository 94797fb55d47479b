"""Reducing a mask to a few flat classes, whatever soft brushes and compression did to its edges."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
import scipy  # It loads `ndimage` on first use, which a clean mask never comes to.

from tsemd.core.errors import InputError

SMALL_LABEL = 32
SAME_COLOUR = 48


@dataclass(frozen=True)
class Classes:
    index: np.ndarray
    """Each pixel's class."""
    values: np.ndarray
    """(classes, channels), from dark to light or from red to blue."""
    thresholded: bool = False

    @cached_property
    def border(self) -> np.ndarray:
        """The share of the picture's border that each class holds."""
        edge = border_of(self.index)
        return np.bincount(edge, minlength=len(self.values)) / len(edge)

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.index.ravel(), minlength=len(self.values))


def border_of(array: np.ndarray) -> np.ndarray:
    return np.concatenate([array[0], array[-1], array[:, 0], array[:, -1]])


def of_numbers(values: np.ndarray) -> Classes:
    if values.dtype != np.uint8:
        found, index = np.unique(values, return_inverse=True)
        return Classes(index.reshape(values.shape), found[:, None])
    # OpenCV counts bytes without widening them, unlike `np.bincount`.
    present = cv2.calcHist([np.ascontiguousarray(values)], [0], None, [256], [0, 256]).ravel() > 0
    return Classes(
        cv2.LUT(values, (np.cumsum(present) - 1).astype(np.uint8)).reshape(values.shape),
        np.flatnonzero(present)[:, None],
    )


def of_colours(image: np.ndarray) -> Classes:
    packed = of_numbers(image.astype(np.int32) @ np.array([1, 1 << 8, 1 << 16], np.int32))
    return Classes(packed.index, (packed.values >> np.array([0, 8, 16])) & 255)


def of_grey(grey: np.ndarray, what: object, lossy: bool) -> Classes:
    """A class for each label. If the edges are soft, two classes that meet at half strength."""
    if not np.isfinite(grey).all() or grey.min() < 0:
        raise InputError(f"{what}: a mask cannot hold negative or non-finite values")
    low, top = float(grey.min()), float(grey.max())
    if lossy and top < SMALL_LABEL:
        raise InputError(
            f"{what}: the mask is nearly black, and JPEG cannot hold small labels; save it as PNG"
        )
    fractions = grey.dtype.kind == "f" and bool((grey % 1).any())
    labels = of_numbers(grey)
    if not (
        fractions or lossy or (top >= 2 * SMALL_LABEL and len(labels.values) > 3 and is_soft(labels.index))
    ):
        return labels
    if fractions and top <= 1:
        low, top = 0, 1
    strength = (grey - low) / max(top - low, 1e-9)
    if np.mean((strength > 0.15) & (strength < 0.85)) > 0.4:
        raise InputError(f"{what}: this looks like a photograph, not a mask")
    halves = of_numbers((strength >= 0.5).view(np.uint8))
    return Classes(halves.index, halves.values * 255, thresholded=len(halves.values) > 1)


def of_paint(image: np.ndarray, what: object, lossy: bool) -> Classes:
    exact = of_colours(image)
    if not (lossy or (len(exact.values) > 3 and is_soft(exact.index))):
        return exact
    colours = _solid_colours(image, what)
    colours = colours[np.lexsort(colours.T)]
    index, nearest = np.zeros(image.shape[:2], np.intp), np.full(image.shape[:2], np.inf)
    for number, colour in enumerate(colours):
        distance = np.square(image - colour.astype(np.float32)).sum(axis=2)
        index[distance < nearest], nearest = number, np.minimum(nearest, distance)
    if np.mean(nearest > SAME_COLOUR**2) > 0.2:
        raise InputError(f"{what}: this looks like a photograph, not a mask")
    return Classes(_without_fringes(index, len(colours)), colours)


def is_soft(index: np.ndarray) -> bool:
    """Whether most classes are the shades of a soft edge, which lie in crumbs that touch other shades.

    A label, however thin, is in a few long pieces or stands on the background.
    """
    from skimage.measure import label

    sizes = np.bincount(index.ravel())
    if np.count_nonzero(sizes) <= 3:
        return False
    plain = index == sizes.argmax()
    pieces = label(np.where(plain, 0, index.astype(np.int64) + 1), connectivity=2)
    extents = np.bincount(pieces.ravel())[1:]
    touching = np.zeros(len(extents) + 1, bool)
    for a, b in ((pieces[:-1], pieces[1:]), (pieces[:, :-1], pieces[:, 1:])):
        meet = (a != b) & (a > 0) & (b > 0)
        touching[a[meet]] = touching[b[meet]] = True
    flat = (
        (pieces[:-1, :-1] == pieces[1:, 1:])
        & (pieces[1:, :-1] == pieces[:-1, 1:])
        & (pieces[:-1, :-1] == pieces[1:, :-1])
    )
    solid = np.zeros_like(touching)
    solid[pieces[:-1, :-1][flat]] = True
    crumbs = (touching & ~solid)[1:]
    scattered = len(extents) >= 2.5 * (np.count_nonzero(sizes) - 1) or np.median(extents) <= 3
    owners = np.zeros(len(extents) + 1, np.intp)
    owners[pieces] = index
    mostly_crumbs = np.bincount(owners[1:], extents * crumbs, len(sizes)) > sizes / 2
    return bool(scattered and np.count_nonzero(mostly_crumbs) >= np.count_nonzero(sizes) / 3)


def _solid_colours(image: np.ndarray, what: object) -> np.ndarray:
    """The colours of the flat areas, commonest first, without blends of two others."""
    slope = cv2.morphologyEx(image, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)).max(axis=2)
    found: list[np.ndarray] = []
    for flatness in (4, 32):  # A small object in a JPEG has no truly flat part.
        remaining = image[slope <= flatness].astype(np.float32)
        for colour in found:
            remaining = remaining[np.linalg.norm(remaining - colour, axis=1) > SAME_COLOUR]
        while len(remaining) >= 9:
            cells = (remaining // 16).astype(int) @ np.array([256, 16, 1])
            colour = np.median(remaining[cells == np.bincount(cells).argmax()], axis=0)
            remaining = remaining[np.linalg.norm(remaining - colour, axis=1) > SAME_COLOUR]
            if flatness == 4 or not any(_between(colour, a, b) for a in found for b in found):
                found.append(colour)
            if len(found) > 16:
                raise InputError(f"{what}: this looks like a photograph, not a mask")
    if len(found) < 2:
        raise InputError(
            f"{what}: no solid colour stands out from the background; save the mask as PNG, with hard edges"
        )
    return np.rint(found).astype(int)


def _between(colour: np.ndarray, first: np.ndarray, second: np.ndarray) -> bool:
    share = np.clip((colour - first) @ (second - first) / max(np.square(second - first).sum(), 1), 0, 1)
    return bool(np.linalg.norm(first + share * (second - first) - colour) < SAME_COLOUR)


def _without_fringes(index: np.ndarray, count: int) -> np.ndarray:
    """A blend of two colours can be nearest a third. Such slivers go to the solid area beside them."""
    if count <= 2:
        return index
    solid = scipy.ndimage.minimum_filter(index, 3) == scipy.ndimage.maximum_filter(index, 3)
    nearest = scipy.ndimage.distance_transform_edt(~solid, return_distances=False, return_indices=True)
    return index[tuple(nearest)]
