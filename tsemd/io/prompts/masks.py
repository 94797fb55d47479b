"""The one place that decides which objects a mask, as people save them, contains."""

from pathlib import Path
from typing import IO, NamedTuple

import cv2
import numpy as np
import scipy  # It loads `ndimage` on first use, which a clean mask never comes to.
from numpy.typing import ArrayLike
from PIL import ImageOps

from tsemd.core import limits
from tsemd.core.errors import InputError
from tsemd.io.footage import pictures, pixels

VOID = 255
Key = int | str | None
"""An object's id, or a name for it such as its colour, or None if the mask does not say."""

_SMALL_LABEL = 32
_SAME_COLOUR = 48


class Labelled(NamedTuple):
    labels: np.ndarray
    """Bytes, with 0 for the background."""
    keys: dict[int, Key]
    """For each label that occurs."""


def _palette() -> np.ndarray:
    """PASCAL VOC's colours, which DAVIS uses too: an index's bits are dealt out to red, green and blue."""
    bits = (np.arange(256)[:, None] >> np.arange(9)) & 1
    return (bits.reshape(256, 3, 3) * np.array([[128], [64], [32]])).sum(axis=1).astype(np.uint8)


PALETTE = _palette()


def read_mask(file: Path | IO[bytes], what: object = None) -> Labelled:
    what = what or file
    if isinstance(file, Path) and file.suffix.lower() in pictures.TIFF_SUFFIXES:
        pictures.displayed_shape(file)
        if not _has_palette(file):
            return decode_mask(pictures.read_picture(file), what)
    with pictures.opened(file, what) as picture:
        if picture.mode != "P":
            return decode_mask(pictures.pixels_of(picture), what, lossy=picture.format in ("JPEG", "MPO"))
        ImageOps.exif_transpose(picture, in_place=True)
        indices, shown = np.asarray(picture), pictures.pixels_of(picture)
    counts = np.bincount(indices.ravel(), minlength=256)
    if np.count_nonzero(counts) > 3 and _is_soft(indices):  # An editor reduced a soft mask to a palette.
        return decode_mask(shown, what)
    if np.count_nonzero(counts) == 2 and counts[0] and counts[0] < counts.max():
        zero, other = (
            shown.reshape(indices.size, -1)[position][:3] for position in (indices.argmin(), indices.argmax())
        )
        if zero.min() > 200 and other.max() < 50:
            raise InputError(
                f"{what}: index 0 is white and the rest is black, so either could be the object; "
                "save it as greyscale"
            )
    return _numbered(indices, what, void=True)


def _has_palette(path: Path) -> bool:
    try:
        with pictures.opened(path) as picture:
            return picture.mode == "P"
    except InputError:
        return False


def decode_mask(mask: ArrayLike, what: object, lossy: bool = False) -> Labelled:
    array = pixels.checked(mask, what)
    if (alpha := pixels.opacity(array)) is not None:
        return _binary(alpha >= 0.5)
    if array.shape[2] >= 3 and np.ptp(array[..., :3], axis=2).max() > (_SAME_COLOUR / 2 if lossy else 0):
        return _by_colour(pixels.to_rgb(array), what, lossy)
    grey = array[..., 0]
    if not np.isfinite(grey).all() or grey.min() < 0:
        raise InputError(f"{what}: a mask cannot hold negative or non-finite values")
    top = float(grey.max())
    if lossy and top < _SMALL_LABEL:
        raise InputError(
            f"{what}: the mask is nearly black, and JPEG cannot hold small labels; save it as PNG"
        )
    if grey.dtype.kind == "f" and (grey % 1).any():
        return _thresholded(grey, max(top, 1), what)
    if lossy or (top >= 2 * _SMALL_LABEL and ((grey >= top / 4) & (grey < top)).any() and _is_soft(grey)):
        return _thresholded(grey, top, what)
    return _numbered(grey, what, void=bool(((grey > 0) & (grey <= _SMALL_LABEL)).any()))


def _binary(inside: np.ndarray) -> Labelled:
    return Labelled(inside.astype(np.uint8), {1: None} if inside.any() else {})


def _thresholded(grey: np.ndarray, top: float, what: object) -> Labelled:
    if np.mean((grey > 0.15 * top) & (grey < 0.85 * top)) > 0.4:
        raise InputError(f"{what}: this looks like a photograph, not a mask")
    return _binary(grey >= top / 2)


def _numbered(values: np.ndarray, what: object, void: bool) -> Labelled:
    if values.dtype == np.uint8:  # OpenCV counts bytes without widening them, unlike `np.bincount`.
        found = np.flatnonzero(cv2.calcHist([values], [0], None, [256], [0, 256]))
    else:
        found = np.unique(values)
    labels = [int(value) for value in found if value]
    if len(labels) == 1 and labels[0] >= VOID:
        return _binary(values > 0)
    if len(labels) > limits.OBJECTS + (VOID in labels) or (labels and labels[-1] > VOID):
        raise InputError(
            f"{what}: it has {len(labels)} labels, up to {labels[-1]}; "
            f"the limit is {limits.OBJECTS} objects, numbered from 1"
        )
    array = values.astype(np.uint8)
    if VOID in labels and not void:  # Shades of grey that stand for objects.
        return Labelled(array, {label: f"#{label:02x}{label:02x}{label:02x}" for label in labels})
    array[array == VOID] = 0
    return Labelled(array, {label: label for label in labels if label != VOID})


def _is_soft(values: np.ndarray) -> bool:
    """A label fills a solid patch. The in-between values of a soft edge lie in thin, scattered rings."""
    counts = np.unique(values, return_counts=True)
    between = ~np.isin(values, [counts[0][counts[1].argmax()], 0, values.max()])
    flat = (values[:-1, :-1] == values[1:, :-1]) & (values[:-1, :-1] == values[:-1, 1:])
    if np.count_nonzero(flat & between[:-1, :-1]) >= 0.5 * np.count_nonzero(between):
        return False
    if len(counts[0]) > 2**16:
        return True
    boxes = scipy.ndimage.find_objects(np.searchsorted(counts[0], values) + 1)
    fills = [count / values[box].size for count, box in zip(counts[1], boxes, strict=True) if count > 1]
    return bool(np.median(fills[1:-1] or [0]) < 0.3)


def _by_colour(image: np.ndarray, what: object, lossy: bool) -> Labelled:
    packed = image.astype(np.int32) @ np.array([1 << 16, 1 << 8, 1], np.int32)
    if lossy or _is_soft(packed):
        colours = _solid_colours(image, what)
        index, nearest = np.zeros(packed.shape, np.intp), np.full(packed.shape, np.inf)
        for number, colour in enumerate(colours):
            distance = np.square(image - colour.astype(np.float32)).sum(axis=2)
            index[distance < nearest], nearest = number, np.minimum(nearest, distance)
        if np.mean(nearest > _SAME_COLOUR**2) > 0.2:
            raise InputError(f"{what}: this looks like a photograph, not a mask")
        index = _without_fringes(index, len(colours))
    else:
        codes, index = np.unique(packed, return_inverse=True)
        colours, index = (codes[:, None] >> np.array([16, 8, 0])) & 255, index.reshape(packed.shape)
    if len(colours) > limits.OBJECTS + 1:
        raise InputError(f"{what}: it has {len(colours) - 1} colours; the limit is {limits.OBJECTS} objects")
    border = np.concatenate([index[0], index[-1], index[:, 0], index[:, -1]])
    darkest = int(colours.max(axis=1).argmin())
    commonest = int(np.bincount(border).argmax())
    background = darkest if colours[darkest].max() < 24 and colours[commonest].min() < 230 else commonest
    table = np.zeros(len(colours), np.uint8)
    keys: dict[int, Key] = {}
    for number in np.lexsort(colours.T):  # Red, then green, then blue.
        if number != background and not np.array_equal(colours[number], PALETTE[VOID]):
            table[number] = label = len(keys) + 1
            keys[label] = _colour_key(colours[number])
    return Labelled(table[index], keys)


def _colour_key(colour: np.ndarray) -> Key:
    """One of our own masks that was saved as RGB keeps its ids."""
    known = np.flatnonzero((PALETTE[1:_SMALL_LABEL] == colour).all(axis=1))
    return int(known[0]) + 1 if len(known) else "#{:02x}{:02x}{:02x}".format(*colour)


def same_colour(first: str, second: str) -> bool:
    """Whether two keys are one colour, give or take compression."""
    try:
        a, b = (
            np.frombuffer(bytes.fromhex(key.removeprefix("#")), np.uint8).astype(int)
            for key in (first, second)
        )
    except ValueError:
        return False
    return first[0] == second[0] == "#" and len(a) == len(b) == 3 and np.abs(a - b).max() < _SAME_COLOUR / 3


def _solid_colours(image: np.ndarray, what: object) -> np.ndarray:
    """The colours of the flat areas, commonest first, without blends of two others."""
    slope = cv2.morphologyEx(image, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)).max(axis=2)
    found: list[np.ndarray] = []
    for flatness in (4, 32):  # A small object in a JPEG has no truly flat part.
        remaining = image[slope <= flatness].astype(np.float32)
        for colour in found:
            remaining = remaining[np.linalg.norm(remaining - colour, axis=1) > _SAME_COLOUR]
        while len(remaining) >= 9:
            cells = (remaining // 16).astype(int) @ np.array([256, 16, 1])
            colour = np.median(remaining[cells == np.bincount(cells).argmax()], axis=0)
            remaining = remaining[np.linalg.norm(remaining - colour, axis=1) > _SAME_COLOUR]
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
    return bool(np.linalg.norm(first + share * (second - first) - colour) < _SAME_COLOUR)


def _without_fringes(index: np.ndarray, count: int) -> np.ndarray:
    """A blend of two colours can be nearest a third. Such slivers go to the solid area beside them."""
    if count <= 2:
        return index
    solid = scipy.ndimage.minimum_filter(index, 3) == scipy.ndimage.maximum_filter(index, 3)
    nearest = scipy.ndimage.distance_transform_edt(~solid, return_distances=False, return_indices=True)
    return index[tuple(nearest)]


def check_mask_size(shape: tuple[int, ...], frame: tuple[int, ...], what: object) -> None:
    if shape[:2] != frame[:2]:
        hint = (
            "; they are transposed, so it may have been drawn before the rotation was applied"
            if shape[:2] == frame[1::-1]
            else ""
        )
        raise InputError(
            f"{what} is {pixels.size_text(shape)}, but the frame is {pixels.size_text(frame)}{hint}"
        )
