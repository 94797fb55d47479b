"""Reading still pictures, turned the way that a viewer shows them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import cv2
import imagecodecs
import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from tsemd.core import limits
from tsemd.core.errors import InputError
from tsemd.footage.channels import HOW_TO_CHOOSE
from tsemd.footage.kinds import kind_of
from tsemd.footage.pixels import without_alpha

# Only formats that Pillow decodes itself: for others it would start an outside program.
_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "PPM", "WEBP", "JPEG2000", "AVIF", "TGA")
_ORIENTATION = 0x0112
_END_OF_JPEG = b"\xff\xd9"


@contextmanager
def opened(file: Path | IO[bytes], what: object = None) -> Iterator[Image.Image]:
    """A picture whose header is read and checked. Any failure to decode it names the file."""
    what = what or file
    Image.init()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            picture = Image.open(file, formats=[name for name in _FORMATS if name in Image.OPEN])
        with picture:
            limits.check_frame_size(*picture.size, what)
            yield picture
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"{what}: the picture is over the limit of {limits.FRAME_PIXELS:,} pixels") from None
    except UnidentifiedImageError:
        raise InputError(f"{what}: this is not a picture in a format that can be read") from None
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise InputError(
            f"{what}: {getattr(error, 'strerror', None) or f'the picture is damaged: {error}'}"
        ) from None


def displayed_shape(path: Path) -> tuple[int, int]:
    """Rows and columns of a file that holds one picture, where possible without decoding it."""
    kind = kind_of(path)
    if kind == "tiff":
        from tsemd.footage.laboratory import tiff  # Slow to load, and seldom needed.

        with tiff.opened(path) as file:
            return tiff.displayed_shape(tiff.only_page(file, path))
    if kind in ("film", "heic"):
        rows, columns = read_picture(path).shape[:2]
        return rows, columns
    with opened(path) as picture:
        if is_animated(picture):
            raise InputError(f"{path} is animated, where one picture is expected")
        # Asking a PNG for its EXIF decodes it, unless the chunk has been seen already.
        has_exif = picture.format != "PNG" or "exif" in picture.info
        turned = has_exif and picture.getexif().get(_ORIENTATION) in (5, 6, 7, 8)
        return picture.size if turned else (picture.height, picture.width)


def is_animated(picture: Image.Image) -> bool:
    return picture.format != "MPO" and getattr(picture, "is_animated", False)  # An MPO's others are previews.


def read_picture(path: Path, as_channels: bool = False) -> np.ndarray:
    """Grey or RGB, with alpha if it has any, at the file's own depth. `as_channels` gives all but alpha."""
    kind = kind_of(path)
    if kind == "tiff":
        from tsemd.footage.laboratory import tiff

        with tiff.opened(path) as file:
            page = tiff.only_page(file, path)
            if not as_channels and (count := tiff.data_samples(page)) not in (0, 1, 3):
                raise InputError(f"{path} has {count} channels; {HOW_TO_CHOOSE}")
            return tiff.samples(page) if as_channels else tiff.shown(page)
    if as_channels:
        return without_alpha(np.atleast_3d(read_picture(path)))
    if kind == "film":
        from tsemd.footage.video.reader import Video

        return next(Video(path).read(0)).pixels
    if kind == "heic":
        raise InputError(
            f"{path}: HEIC is not supported; convert it to JPEG, PNG, TIFF, WebP, AVIF, EXR or DPX"
        )
    with opened(path) as picture:
        if (pixels := _plain_jpeg(picture, path)) is not None:
            return pixels
        return _deep_colour(path) if _is_deep_colour(picture) else pixels_of(picture)


def pixels_of(picture: Image.Image) -> np.ndarray:
    ImageOps.exif_transpose(picture, in_place=True)
    if "transparency" in picture.info and picture.mode in ("1", "L", "RGB"):
        return np.asarray(picture.convert("RGBA"))
    if picture.mode in ("L", "RGB", "LA", "RGBA", "I", "F") or picture.mode.startswith("I;16"):
        return np.asarray(picture)
    return np.asarray(picture.convert("RGBA" if picture.has_transparency_data else "RGB"))


def _plain_jpeg(picture: Image.Image, path: Path) -> np.ndarray | None:
    """Pillow's pixels without its copies, which hold up other threads. None if it is turned or not whole."""
    if (
        picture.format != "JPEG"
        or picture.mode not in ("L", "RGB")
        or picture.getexif().get(_ORIENTATION, 1) != 1
    ):
        return None
    data = path.read_bytes()
    with suppress(imagecodecs.Jpeg8Error):
        return imagecodecs.jpeg8_decode(data) if data.endswith(_END_OF_JPEG) else None
    return None


def _is_deep_colour(picture: Any) -> bool:
    if picture.mode not in ("RGB", "RGBA") or not picture.tile:
        return False
    arguments = picture.tile[0][3]
    if picture.format == "PPM":
        return isinstance(arguments, tuple) and arguments[-1] > 255
    return picture.format == "JPEG2000" or (picture.format == "PNG" and ";16" in str(arguments))


def _deep_colour(path: Path) -> np.ndarray:
    """Pillow keeps only the high byte of 16-bit colour."""
    pixels = cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_UNCHANGED)
    if pixels is None:
        raise ValueError("it cannot be decoded")
    return pixels[..., [2, 1, 0, 3][: pixels.shape[2]]]
