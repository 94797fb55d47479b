"""Decoding one page of a TIFF file, at its own depth."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from tsemd.core import limits
from tsemd.core.errors import InputError

_COLOUR_SAMPLES = {PHOTOMETRIC.RGB: 3, PHOTOMETRIC.YCBCR: 3, PHOTOMETRIC.CIELAB: 3, PHOTOMETRIC.SEPARATED: 4}


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    try:
        # tifffile guesses where ScanImage's pages are, and misses the last. Only past 2 GB is that needed.
        flags: dict[str, Any] = {"is_scanimage": False} if path.stat().st_size < 2**31 else {}
        with tifffile.TiffFile(path, **flags) as file:
            check_size(file.pages.first, path)
            yield file
    except InputError:
        raise
    except Exception as error:  # A damaged file can fail in any of tifffile's codecs, each in its own way.
        reason = getattr(error, "strerror", None) or f"the TIFF cannot be read: {error}"
        raise InputError(f"{path}: {reason}") from None


def check_size(page: Any, what: object) -> None:
    page = page.keyframe  # tifffile gives some pages only their pixels, and another page's facts.
    limits.check_frame_size(page.imagewidth, page.imagelength, what)
    if page.imagedepth > 1:
        raise InputError(f"{what}: a page is a volume {page.imagedepth} deep; save a page for each frame")


def full_pages(file: Any) -> list[int]:
    """Thumbnails and transparency masks are pages too, but not pictures of their own."""
    kinds = (page.keyframe for page in file.pages)
    return [index for index, page in enumerate(kinds) if not (page.is_reduced or page.is_mask)] or [0]


def only_page(file: Any, what: object) -> Any:
    if len(pages := full_pages(file)) > 1:
        raise InputError(f"{what} has {len(pages)} pages, where one picture is expected")
    check_size(file.pages[pages[0]], what)
    return file.pages[pages[0]]


def displayed_shape(page: Any) -> tuple[int, int]:
    shape = page.imagelength, page.imagewidth
    return shape[::-1] if page.tags.valueof("Orientation", 1) > 4 else shape


def stored(page: Any) -> np.ndarray:
    """The numbers in the file, turned the way that a viewer shows them, as (rows, columns, samples)."""
    pixels, page = page.asarray(), page.keyframe
    pixels = np.atleast_3d(np.moveaxis(pixels, 0, 2) if page.axes == "SYX" else pixels)
    turn = int(page.tags.valueof("Orientation", 1))
    pixels = pixels.swapaxes(0, 1) if turn > 4 else pixels
    return pixels[:: -1 if turn in (3, 4, 7, 8) else 1, :: -1 if turn in (2, 3, 6, 7) else 1]


def palette(page: Any) -> np.ndarray | None:
    if page.photometric != PHOTOMETRIC.PALETTE or page.colormap is None:
        return None
    return (page.colormap.T >> (8 if page.colormap.max() > 255 else 0)).astype(np.uint8)


def channels(page: Any) -> np.ndarray:
    """The stored colour, with alpha only if the file says that an extra sample is that."""
    pixels, count = stored(page), _COLOUR_SAMPLES.get(page.keyframe.photometric, 1)
    extra = page.keyframe.extrasamples
    if count == 1 and pixels.shape[2] == 3:  # Three channels with no colour model are RGB to most programs.
        return pixels
    alpha = [count + k for k, kind in enumerate(extra) if kind != EXTRASAMPLE.UNSPECIFIED][:1]
    return pixels[..., [*range(count), *alpha]]


def shown(page: Any) -> np.ndarray:
    """Grey or RGB, with any alpha."""
    pixels, page = channels(page), page.keyframe
    if (colours := palette(page)) is not None:
        return colours[pixels[..., 0].astype(np.intp)]
    white = 2**page.bitspersample - 1 if pixels.dtype.kind == "u" else 1
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        pixels[..., 0] = ~pixels[..., 0] if pixels.dtype == bool else white - pixels[..., 0]
    elif page.photometric == PHOTOMETRIC.SEPARATED:
        pixels = ((white - pixels[..., :3]) * (1 - pixels[..., 3:4] / white)).round().astype(pixels.dtype)
    elif page.photometric == PHOTOMETRIC.CIELAB or (
        page.photometric == PHOTOMETRIC.YCBCR and page.compression not in (6, 7)
    ):
        raise ValueError(f"its colours are {page.photometric.name}; save it as RGB")
    return pixels * np.uint8(255 // white) if pixels.dtype == np.uint8 and white < 255 else pixels


def data_samples(page: Any) -> int:
    """How many samples of a pixel are data, in a page that is no grey or colour picture. Else 0."""
    is_alpha = any(kind != EXTRASAMPLE.UNSPECIFIED for kind in page.extrasamples)
    count = page.samplesperpixel - is_alpha
    is_grey = page.photometric == PHOTOMETRIC.MINISBLACK
    return count if (is_grey and count not in (1, 3)) or count > 4 else 0


def samples(page: Any) -> np.ndarray:
    """All but alpha, or a palette's colours."""
    if page.keyframe.photometric not in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB):
        return shown(page)
    pixels, page = stored(page), page.keyframe
    kinds = [EXTRASAMPLE.UNSPECIFIED] * (pixels.shape[2] - len(page.extrasamples)) + list(page.extrasamples)
    return pixels[..., [k for k, kind in enumerate(kinds) if kind == EXTRASAMPLE.UNSPECIFIED]]
