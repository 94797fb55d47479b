"""The one place where any kind of pixel array becomes RGB bytes."""

from collections.abc import Iterable

import cv2
import numpy as np
from numpy.typing import ArrayLike

from tsemd.core import limits
from tsemd.core.errors import InputError

Levels = tuple[float, ...]
"""The values shown as black and white. With four, the outer two are outliers, squeezed in at the ends."""

_WHITES = {"u2": 65535, "f2": 1, "f4": 1, "f8": 1}
_KNOTS = {2: (0, 255), 4: (0, 8, 247, 255)}


def checked(pixels: ArrayLike, what: object, any_depth: bool = False) -> np.ndarray:
    """As (rows, columns, channels), with 1 to 4 channels unless `any_depth` is set."""
    try:
        array = np.asarray(pixels)
    except ValueError:
        raise InputError(f"{what}: this is not a rectangular array") from None
    if array.dtype.kind not in "buif":
        raise InputError(f"{what}: expected an array of pixels, not {type(pixels).__name__}")
    if array.ndim == 2:
        array = array[..., None]
    if array.ndim != 3 or not 1 <= array.shape[2] <= (max(array.shape[0], 4) if any_depth else 4):
        last = "channels" if any_depth else "1 to 4"
        raise InputError(f"{what}: expected (rows, columns) or (rows, columns, {last}), not {array.shape}")
    limits.check_frame_size(array.shape[1], array.shape[0], what)
    return array.astype(np.uint8) * np.uint8(255) if array.dtype == bool else array


def needs_levels(pixels: np.ndarray) -> bool:
    return pixels.dtype != np.uint8


def measure_levels(frames: Iterable[np.ndarray]) -> Levels:
    """One scale that holds every value of every frame."""
    low = core_low = np.inf
    high = core_high = -np.inf
    kind, usual_white = "u", 0
    for frame in frames:
        colour, kind = without_alpha(frame).astype(np.float32), frame.dtype.kind
        usual_white = _WHITES.get(frame.dtype.str[1:], 0) if colour.shape[2:] == (3,) else 0
        finite = np.isfinite(colour)
        if finite.any():
            colour[~finite] = colour[finite].min()
            core = cv2.medianBlur(colour, 3)  # Without hot and dead pixels.
            low, high = min(low, float(colour.min())), max(high, float(colour.max()))
            core_low, core_high = min(core_low, float(core.min())), max(core_high, float(core.max()))
    # A colour plate is graded for its type's whole range. A camera's 10 or 12 bits fill only its bottom.
    if low >= 0 and usual_white / 16 < high <= usual_white:
        return 0, usual_white
    if not low < high:
        return (low, low + 1) if np.isfinite(low) else (0, 1)
    if 0 < 4 * (core_high - core_low) < high - low:
        slack = 0.25 * (core_high - core_low)
        return (
            min(low, core_low - 2 * slack),
            core_low - slack,
            core_high + slack,
            max(high, core_high + 2 * slack),
        )
    for white in (1, 255) if kind == "f" else (255,) if kind == "i" else ():
        if low >= 0 and white / 2 < high <= white:  # An ordinary picture, held in a wider type.
            return 0, white
    return low, high


def with_headroom(levels: Levels) -> Levels:
    """Room for later frames, when only the first has been seen."""
    if levels in ((0, 1), (0, 255), (0, 65535)) or len(levels) > 2:
        return levels
    low, high = levels
    span = high - low
    return low - 4 * span, low - span / 4, high + span / 4, high + 8 * span


def exceeds(pixels: np.ndarray, levels: Levels) -> bool:
    slack = (levels[-1] - levels[0]) / 255
    return bool(
        (without_alpha(pixels) < levels[0] - slack).any()
        or (without_alpha(pixels) > levels[-1] + slack).any()
    )


def to_rgb(pixels: np.ndarray, levels: Levels | None = None) -> np.ndarray:
    """A new array, so the caller may reuse its own. Transparent parts are shown over mid-grey."""
    colour = without_alpha(pixels)
    if needs_levels(pixels):
        levels = levels or measure_levels([pixels])
        colour = np.rint(np.nan_to_num(np.interp(colour, levels, _KNOTS[len(levels)]))).astype(np.uint8)
    if (alpha := opacity(pixels)) is not None:
        colour = np.rint(128 + (colour.astype(np.float32) - 128) * alpha[..., None]).astype(np.uint8)
    return (
        cv2.cvtColor(np.ascontiguousarray(colour), cv2.COLOR_GRAY2RGB)
        if colour.shape[2] == 1
        else colour.copy()
    )


def opacity(pixels: np.ndarray) -> np.ndarray | None:
    """Alpha from 0 to 1, or None if there is none or it is the same everywhere."""
    alpha = pixels[..., -1]
    if pixels.shape[2] % 2 or alpha.min() == alpha.max():
        return None
    return alpha / np.float32(alpha.max())


def without_alpha(pixels: np.ndarray) -> np.ndarray:
    return pixels[..., : 1 if pixels.shape[2] < 3 else 3]


def size_text(shape: tuple[int, ...]) -> str:
    return f"{shape[1]}x{shape[0]}"
