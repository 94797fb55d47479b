"""The one place that decides which objects a mask, as people save them, contains.

Every kind of mask is first reduced to a few flat classes. One rule then picks the background among them.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

import cv2
import numpy as np
from numpy.typing import ArrayLike
from PIL import ImageOps

from tsemd.core import limits
from tsemd.core.errors import InputError
from tsemd.footage import pictures, pixels
from tsemd.footage.kinds import kind_of
from tsemd.prompts import colours as flat
from tsemd.prompts.colours import SAME_COLOUR, SMALL_LABEL, Classes
from tsemd.storage.palette import PALETTE, VOID

Key = int | str | None
"""An object's id, or a name for it such as its colour, or None if the mask does not say."""

_DARK = 48
_SOME_BORDER, _FILLS_BORDER = 0.02, 0.9
_STRAY_TRANSPARENCY = 0.05  # A mask with no more is opaque, but for a slip of the brush or the canvas.
_SPECKS = 0.02  # Small labels that cover less than this share of the white are noise.
_MOST_PAINTS = 32  # More colours on a transparent layer make a cut-out picture.


@dataclass(frozen=True)
class Labelled:
    labels: np.ndarray
    """Bytes, with 0 for the background."""
    keys: dict[int, Key]
    """For each label that occurs."""
    background: str = "0"
    """What was taken for it, in words."""
    doubts: tuple[str, ...] = ()
    """Where the file could be read another way, and how to settle that."""

    @property
    def is_on_black(self) -> bool:
        return self.background in ("0", "index 0", "#000000")


def read_mask(file: Path | IO[bytes], what: object = None, trust_zero: bool = False) -> Labelled:
    """With `trust_zero`, black or 0 is the background wherever it is, as it is in a data set."""
    what = what or file
    if isinstance(file, Path) and kind_of(file) == "tiff":
        from tsemd.footage.laboratory import tiff

        with tiff.opened(file) as stack:
            page = tiff.only_page(stack, what)
            # The stored numbers, since a mask's maker may have had them shown inverted.
            values, palette, lossy = tiff.channels(page), tiff.palette(page), page.compression in (6, 7)
        if palette is None:
            return _decode(pixels.checked(values, what), what, lossy, trust_zero)
        return _from_palette(
            values[..., 0].astype(np.intp),
            np.c_[palette, np.full(len(palette), 255, np.uint8)],
            what,
            trust_zero,
        )
    with pictures.opened(file, what) as picture:
        if pictures.is_animated(picture):
            raise InputError(f"{what} is animated, where one mask is expected")
        if picture.mode != "P":
            lossy = picture.format in ("JPEG", "MPO")
            return _decode(pixels.checked(pictures.pixels_of(picture), what), what, lossy, trust_zero)
        ImageOps.exif_transpose(picture, in_place=True)
        indices, entries = np.asarray(picture), picture.resize((256, 1))
        entries.frombytes(bytes(range(256)))
        return _from_palette(indices, np.asarray(entries.convert("RGBA"))[0], what, trust_zero)


def decode_mask(mask: ArrayLike, what: object) -> Labelled:
    """In a program's own array of one channel, 0 is always the background."""
    array = pixels.checked(mask, what)
    return _decode(array, what, lossy=False, trust_zero=array.shape[2] == 1)


def _from_palette(indices: np.ndarray, palette: np.ndarray, what: object, trust_zero: bool) -> Labelled:
    """A labelling tool's indices are ids. An editor's are an accident, and only their colours count."""
    numbered = flat.of_numbers(indices)
    used, colours = numbered.values[:, 0], palette[numbered.values[:, 0]]
    if set(used) <= {0, VOID} and (palette[:, :3] == np.arange(len(palette))[::-1, None]).all():
        # ImageJ shows a mask through an inverting table, and its object is 255 all the same.
        return _decode(indices.astype(np.uint8)[..., None], what, lossy=False, trust_zero=True)
    entries = {tuple(entry[:3]) for entry in palette.tolist()}
    is_stock = all(tuple(255 * np.array(corner)) in entries for corner in np.ndindex(2, 2, 2))
    is_ramp = not np.ptp(colours[:, :3], axis=1).any() and used.max() > SMALL_LABEL
    zero_is_background = colours[0, :3].max() < _DARK or colours[0, 3] < 128 or numbered.border[0] >= 0.5
    accidental = (is_stock or is_ramp) and not np.array_equal(used, np.arange(len(used)))
    accidental |= used[0] == 0 and not zero_is_background and not trust_zero
    accidental |= any(
        colour[:3].max() < _DARK or colour[3] < 128 for colour in colours[numbered.border > 0.5]
    ) and not (used[0] == 0 and numbered.border[0] > 0)
    looks_apart = len({tuple(colour) for colour in colours.tolist()}) == len(used)
    if (accidental and looks_apart) or (len(used) > 3 and flat.is_soft(indices)):
        return _decode(palette[indices], what, lossy=False, trust_zero=trust_zero)
    is_void = VOID in used and (
        np.array_equal(palette[VOID, :3], PALETTE[VOID])
        or len(used) > 2
        or np.array_equal(palette[1, :3], PALETTE[1])
    )
    keys: list[Key] = [int(index) if index < VOID else None for index in used]
    return _labelled(numbered, keys, used == 0, (used == VOID) & is_void, "index 0", what)


def _decode(array: np.ndarray, what: object, lossy: bool, trust_zero: bool) -> Labelled:
    alpha = pixels.opacity(array)
    colour = array[..., : 1 if array.shape[2] < 3 else 3]
    if alpha is None or (opaque := alpha >= 0.5).all():
        return _from_colour(colour, what, lossy, trust_zero)
    paints = flat.of_colours(
        np.where(opaque[..., None], pixels.to_rgb(colour), pixels.to_rgb(colour)[opaque][0])
    )
    is_flat = len(paints.values) <= _MOST_PAINTS and not flat.is_soft(paints.index)
    left, top, width, height = cv2.boundingRect(opaque.view(np.uint8))
    box = np.s_[top : top + height, left : left + width]
    rim = flat.border_of((opaque & (paints.values.max(axis=1) < _DARK)[paints.index])[box])
    if len(paints.values) > 1 and (rim.mean() > 0.5 or (opaque.mean() > 1 - _STRAY_TRANSPARENCY and is_flat)):
        # It has a background of its own, and the transparent part is more of that.
        usual = np.median(flat.border_of(colour[box]), axis=0).astype(colour.dtype)
        try:
            return _from_colour(np.where(opaque[..., None], colour, usual), what, lossy, trust_zero)
        except InputError:
            is_flat = False  # It is a picture after all.
    count = len(paints.values) if is_flat else 1
    keys: list[Key] = [None, *map(_colour_key, paints.values)] if count > 1 else [None, None]
    layered = Classes(np.where(opaque, 1 + paints.index * (count > 1), 0), np.zeros((1 + count, 1)))
    nothing = np.zeros(1 + count, bool)
    return _labelled(layered, keys, np.arange(1 + count) == 0, nothing, "transparent", what)


def _from_colour(colour: np.ndarray, what: object, lossy: bool, trust_zero: bool) -> Labelled:
    if colour.shape[2] == 3 and np.ptp(colour, axis=2).max() > (SAME_COLOUR / 2 if lossy else 0):
        found = flat.of_paint(pixels.to_rgb(colour), what, lossy)
        void = (found.values == PALETTE[VOID]).all(axis=1) & (found.border < 0.5)
        keys = [_colour_key(value) for value in found.values]
        names = ["#{:02x}{:02x}{:02x}".format(*value) for value in found.values]
        dark = found.values.max(axis=1) < _DARK
    else:
        found = flat.of_grey(colour[..., 0], what, lossy)
        values = found.values[:, 0]
        keys, names, dark = [*map(_number_key, values)], [f"{value:g}" for value in values], values == 0
        void = (values == VOID) & ((values > 0) & (values <= SMALL_LABEL)).any() & (values.max() == VOID)
        if 0 < values[0] < min(_DARK, values[-1] / 4) or found.thresholded:
            dark = np.arange(len(values)) == 0
        if found.thresholded:
            keys = [None] * len(values)
    background, doubts = _background(found, dark, trust_zero, names)
    name = ", ".join(name for name, chosen in zip(names, background, strict=True) if chosen) or "nothing"
    if colour.shape[2] == 1 or not np.ptp(colour, axis=2).any():
        void &= ~background
        small = (found.values[:, 0] <= SMALL_LABEL) & ~background
        if void.any() and found.sizes[small].sum() < _SPECKS * found.sizes[void].sum():
            doubts.append(
                f"{found.sizes[small].sum()} nearly black pixels are taken as background, "
                "and white as the object"
            )
            background, void = background | small, void & False
        elif void.any():
            doubts.append(
                f"{found.sizes[void].sum()} pixels of 255 are taken as void; "
                "give an object a label from 1 to 254"
            )
        keys = _grey_keys(found.values[:, 0], keys, ~background & ~void)
    return replace(
        _labelled(found, keys, background, void, name, what),
        doubts=tuple(f"{what}: {doubt}" for doubt in doubts),
    )


def _background(
    found: Classes, dark: np.ndarray, trust_zero: bool, names: list[str]
) -> tuple[np.ndarray, list[str]]:
    """It is what is dark, unless something else fills the border. With nothing dark, the border decides."""
    rule = "paint the object white on black to settle it"
    first = np.arange(len(dark)) == found.border.argmax()
    darkest = dark & (np.arange(len(dark)) == found.values.max(axis=1).argmin())
    if len(dark) == 1:
        return dark, [] if dark[0] or trust_zero else [
            f"it is all one shade, so the whole frame is the object; {rule}"
        ]
    if darkest.any():
        surrounded = found.border[darkest].sum() < _SOME_BORDER and found.border.max() >= _FILLS_BORDER
        is_a_label = found.values[first].max() <= SMALL_LABEL
        if not surrounded or trust_zero:
            return darkest, []
        if is_a_label:
            return darkest, [
                f"the object {names[first.argmax()]} holds the whole border, so it may be inverted; {rule}"
            ]
        return first, [
            f"{names[first.argmax()]} fills the border, "
            f"so it is taken as the background and black as an object; {rule}"
        ]
    if trust_zero and found.border.max() < _FILLS_BORDER:
        return dark, []
    unsure = found.border.max() < _FILLS_BORDER
    return first, [
        "nothing is black and nothing fills the border, "
        f"so {names[first.argmax()]} is taken as the background; {rule}"
    ] * bool(unsure)


def _number_key(value: float) -> Key:
    return int(value) if 0 < value < VOID else f"{int(value)}"


def _grey_keys(values: np.ndarray, keys: list[Key], is_object: np.ndarray) -> list[Key]:
    """Pure white or black alone names no object. Beside white, other values are shades, not ids."""
    objects = values[is_object]
    if len(objects) == 1 and objects[0] in (0, VOID, 2**16 - 1):
        return [None] * len(keys)
    if objects.max(initial=0) == VOID or (0 in objects and values.max() <= VOID):
        return ["#" + f"{int(value):02x}" * 3 for value in values]
    return keys


def _colour_key(colour: np.ndarray) -> Key:
    """One of our own masks that was saved as RGB keeps its ids."""
    known = np.flatnonzero((PALETTE[1:SMALL_LABEL] == colour).all(axis=1))
    return int(known[0]) + 1 if len(known) else "#{:02x}{:02x}{:02x}".format(*colour)


def _labelled(
    found: Classes, keys: list[Key], background: np.ndarray, void: np.ndarray, name: str, what: object
) -> Labelled:
    objects = np.flatnonzero(~background & ~void).tolist()
    if len(objects) > limits.PALETTE_OBJECTS:
        raise InputError(
            f"{what}: it has {len(objects)} labels; the limit is {limits.PALETTE_OBJECTS} objects"
        )
    table = np.zeros(len(keys), np.uint8)
    free = (label for label in range(1, VOID) if label not in [keys[k] for k in objects])
    for k in objects:
        table[k] = key if isinstance(key := keys[k], int) else next(free)
    return Labelled(table[found.index], {int(table[k]): keys[k] for k in objects}, name)


def same_colour(first: str, second: str) -> bool:
    """Whether two keys are one colour, give or take compression."""
    try:
        a, b = (
            np.frombuffer(bytes.fromhex(key.removeprefix("#")), np.uint8).astype(int)
            for key in (first, second)
        )
    except ValueError:
        return False
    return first[0] == second[0] == "#" and len(a) == len(b) == 3 and np.abs(a - b).max() < SAME_COLOUR / 3


def check_mask_size(shape: tuple[int, ...], frame: tuple[int, ...], what: object) -> None:
    if shape[:2] != frame[:2]:
        hint = "; they are transposed, so it may have been drawn before the rotation was applied"
        raise InputError(
            f"{what} is {pixels.size_text(shape)}, "
            f"but the frame is {pixels.size_text(frame)}{hint * (shape[:2] == frame[1::-1])}"
        )
