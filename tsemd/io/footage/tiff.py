"""Footage as the pages of a TIFF file."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from tsemd.core import limits
from tsemd.core.errors import InputError
from tsemd.io.footage import pictures
from tsemd.io.footage.reader import Raw, Reader

_PLAIN = (tifffile.PHOTOMETRIC.MINISBLACK, tifffile.PHOTOMETRIC.RGB)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with tifffile.TiffFile(path) as file:
            limits.check_frame_size(file.pages.first.imagewidth, file.pages.first.imagelength, path)
            yield file
    except InputError:
        raise
    except Exception as error:  # A damaged file can fail in any of tifffile's codecs, each in its own way.
        raise InputError(
            f"{path}: {getattr(error, 'strerror', None) or f'the TIFF cannot be read: {error}'}"
        ) from None


def single_page_shape(path: Path) -> tuple[int, int]:
    with _opened(path) as file:
        if sum(not page.is_reduced for page in file.pages) > 1:
            raise InputError(f"{path} has {len(file.pages)} pages, where one picture is expected")
        page = file.pages.first
        shape = page.imagelength, page.imagewidth
        return shape[::-1] if page.tags.valueof("Orientation", 1) > 4 else shape


class _Complaints(logging.Handler):
    """tifffile logs a broken chain of pages and carries on."""

    broken = False

    def emit(self, record: logging.LogRecord) -> None:
        self.broken |= record.levelno >= logging.ERROR


class TiffStack(Reader):
    def __init__(self, path: Path) -> None:
        super().__init__(str(path))
        self.path = path
        log, complaints = logging.getLogger("tifffile"), _Complaints()
        log.addHandler(complaints)
        try:
            with _opened(path) as file:
                self.length = len(file.pages)
                self._check_one_axis(file)
        finally:
            log.removeHandler(complaints)
        if complaints.broken:
            self.report(f"the file is damaged or cut short; {self.length} pages can be found")

    def _check_one_axis(self, file: Any) -> None:
        if not (file.is_imagej or file.is_ome or file.is_shaped) or not (series := file.series[0]):
            return
        outer = series.shape[: series.ndim - len(file.pages.first.shape)]
        if sum(size > 1 for size in outer) > 1:
            raise InputError(
                f"{self.path}: the stack has axes {series.axes} of sizes {series.shape}; "
                "save one channel and slice over time"
            )
        if len(file.pages) == 1 and series.is_truncated:
            raise InputError(
                f"{self.path}: only the first page is indexed, as in ImageJ stacks over 4 GB; "
                "save it as BigTIFF"
            )

    def read(self, start: int) -> Iterator[Raw]:
        return self._pages(range(start, self.length or 0))

    def read_backward(self, last: int, first: int) -> Iterator[Raw]:
        return self._pages(range(last, first - 1, -1))

    def _pages(self, indices: range) -> Iterator[Raw]:
        with _opened(self.path) as file:
            for index in indices:
                try:
                    pixels = self._decode(file.pages[index], index)
                except Exception as error:
                    if index == 0 or isinstance(error, InputError):
                        raise
                    self.report(f"the file breaks at page {index}; the pages before it are kept")
                    return
                yield Raw(pixels)

    def _decode(self, page: Any, index: int) -> np.ndarray:
        limits.check_frame_size(page.imagewidth, page.imagelength, self.describe(index))
        if (
            page.photometric in _PLAIN
            and page.compression in tifffile.TIFF.DECOMPRESSORS
            and page.tags.valueof("Orientation", 1) == 1
        ):
            pixels = page.asarray()
            return np.moveaxis(pixels, 0, 2) if page.axes == "SYX" else pixels
        # Pillow has LZW, JPEG, palettes and orientation built in.
        with pictures.opened(self.path) as picture:
            picture.seek(index)
            return pictures.pixels_of(picture)
