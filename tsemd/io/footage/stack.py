"""Footage as the pages of a TIFF file."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tsemd.core.errors import InputError
from tsemd.io.footage import tiff
from tsemd.io.footage.reader import Raw, Reader


class _Complaints(logging.Handler):
    """tifffile logs a broken chain of pages and carries on."""

    broken = False

    def emit(self, record: logging.LogRecord) -> None:
        self.broken |= record.levelno >= logging.ERROR


class TiffStack(Reader):
    def __init__(self, path: Path) -> None:
        super().__init__(str(path))
        self.paths = [path]
        log, complaints = logging.getLogger("tifffile"), _Complaints()
        log.addHandler(complaints)
        try:
            with tiff.opened(path) as file:
                self._pages = tiff.full_pages(file)
                self.length = len(self._pages)
                self._check_one_axis(file)
        finally:
            log.removeHandler(complaints)
        if complaints.broken:
            self.report(f"the file is damaged or cut short; {self.length} pages can be found")

    def _check_one_axis(self, file: Any) -> None:
        if not (file.is_imagej or file.is_ome or file.is_shaped) or not (series := file.series[0]):
            return
        if file.is_ome and len(file.series) > 1:
            names = ", ".join(str(one.name) for one in file.series[:5])
            raise InputError(f"{self.label}: it holds {len(file.series)} series ({names}); save one of them")
        outer = series.ndim - len(file.pages.first.shape)
        axes = [axis for axis, size in zip(series.axes[:outer], series.shape, strict=False) if size > 1]
        if len(axes) > 1 or axes == ["C"]:
            raise InputError(
                f"{self.label}: the stack has axes {series.axes} of sizes {series.shape}; "
                "save one channel and slice over time"
            )
        if len(file.pages) == 1 and series.is_truncated:
            raise InputError(
                f"{self.label}: only the first page is indexed, as in ImageJ stacks over 4 GB; "
                "save it as BigTIFF"
            )

    def read(self, start: int) -> Iterator[Raw]:
        with tiff.opened(self.paths[0]) as file:
            for index in range(start, len(self._pages)):
                try:
                    page = file.pages[self._pages[index]]
                    tiff.check_size(page, self.describe(index))
                    pixels = tiff.shown(page)
                except Exception as error:
                    if index == 0 or isinstance(error, InputError):
                        raise
                    self.report(f"the file breaks at page {index}; the pages before it are kept")
                    self.length = index
                    return
                yield Raw(pixels)
