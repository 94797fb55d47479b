"""What a file holds, told from its first bytes and not from its name."""

import re
from pathlib import Path
from typing import Literal

from tsemd.core.errors import InputError

Kind = Literal["tiff", "pillow", "film", "heic", "other"]
"""Named for what decodes it. "film" is EXR and DPX, which FFmpeg reads."""

SUFFIXES = frozenset(
    [
        ".avif",
        ".bmp",
        ".btf",
        ".dpx",
        ".exr",
        ".gif",
        ".heic",
        ".heif",
        ".jfif",
        ".jp2",
        ".jpeg",
        ".jpg",
        ".pbm",
        ".pgm",
        ".png",
        ".ppm",
        ".tf8",
        ".tga",
        ".tif",
        ".tiff",
        ".webp",
    ]
)
"""In a folder, a file with one of these names is meant as a picture, so it is an error if it is none."""

_JPEG = b"\xff\xd8\xff"
_SIGNATURES: dict[Kind, bytes] = {
    "tiff": rb"II[*+]\0|MM\0[*+]",
    "pillow": (
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|BM.{4}\0{4}|P[1-6f]\s|RIFF.{4}WEBP|.{4}ftypavi[fs]|.{4}jP  "
        rb"|\xffO\xffQ"
    ),
    "film": rb"v/1\x01|SDPX|XPDS",
    "heic": rb".{4}ftyp(hei[cx]|mif1)",
}
_ENOUGH_FOR_FRAMES = 32 << 20


def kind_of(path: Path) -> Kind:
    head = _head(path, 32)
    kind: Kind = next(
        (kind for kind, mark in _SIGNATURES.items() if re.match(mark, head, re.DOTALL)), "other"
    )
    return "pillow" if kind == "other" and path.suffix.lower() == ".tga" else kind  # TGA has no signature.


def is_jpeg_stream(path: Path) -> bool:
    """Whether JPEG pictures follow one another. A camera's photograph may have a preview or two behind it."""
    if _head(path, 3) != _JPEG:
        return False
    data = _head(path, _ENOUGH_FOR_FRAMES)
    is_photograph = b"MPF\0" in data[: 1 << 17] or b"Exif\0" in data[:64]
    return data.count(b"\xff\xd9" + _JPEG) > (3 if is_photograph else 0)


def _head(path: Path, size: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
