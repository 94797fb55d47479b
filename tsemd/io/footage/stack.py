"""Footage as the pages of a TIFF file."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tsemd.core.errors import InputError
from tsemd.io.footage import tiff
from tsemd.io.footage.channels import HOW_TO_CHOOSE
from tsemd.io.footage.reader import Raw, Reader


class _Complaints(logging.Handler):
    """tifffile logs a broken chain of pages and carries on."""

    broken = False

    def emit(self, record: logging.LogRecord) -> None:
        self.broken |= record.levelno >= logging.ERROR


class TiffStack(Reader):
    """With `as_channels`, a frame has all the channels of its time, and none of them is alpha."""

    def __init__(self, path: Path, as_channels: bool = False) -> None:
        super().__init__(str(path))
        self.paths, self._as_channels = [path], as_channels
        log, complaints = logging.getLogger("tifffile"), _Complaints()
        log.addHandler(complaints)
        try:
            with tiff.opened(path) as file:
                self._pages = self._pages_by_frame(file)
                self.length = len(self._pages)
                samples, paged = tiff.data_samples(file.pages.first), len(self._pages[0]) > 1
        finally:
            log.removeHandler(complaints)
        self.is_data, self.has_channels = paged or samples > 0, paged or samples > 4
        if (
            samples in (2, 4) and not as_channels
        ):  # Earlier releases read such files, so they are not refused.
            self.report(f"only the first of its {samples} channels is used; {HOW_TO_CHOOSE}")
        if complaints.broken:
            self.report(f"the file is damaged or cut short; {self.length} pages can be found")

    def _pages_by_frame(self, file: Any) -> list[list[int]]:
        pages = tiff.full_pages(file)
        if not (file.is_imagej or file.is_ome or file.is_shaped) or not (series := file.series[0]):
            return [[page] for page in pages]
        if file.is_ome and len(file.series) > 1:
            names = ", ".join(str(one.name) for one in file.series[:5])
            raise InputError(f"{self.label}: it holds {len(file.series)} series ({names}); save one of them")
        outer = series.ndim - len(file.pages.first.shape)
        axes = [
            (axis, size) for axis, size in zip(series.axes[:outer], series.shape, strict=False) if size > 1
        ]
        if sum(axis != "C" for axis, _ in axes) > 1:
            raise InputError(
                f"{self.label}: the stack has axes {series.axes} of sizes {series.shape}; "
                "save one slice, or a projection, over time"
            )
        if len(file.pages) == 1 and series.is_truncated:
            raise InputError(
                f"{self.label}: only the first page is indexed, as in ImageJ stacks over 4 GB; "
                "save it as BigTIFF"
            )
        if "C" not in (letters := [axis for axis, _ in axes]):
            return [[page] for page in pages]
        sizes = [size for _, size in axes]
        if len(pages) != np.prod(sizes):
            raise InputError(f"{self.label}: it has {len(pages)} pages, but its header says {np.prod(sizes)}")
        return (
            np.moveaxis(np.reshape(pages, sizes), letters.index("C"), -1)
            .reshape(-1, dict(axes)["C"])
            .tolist()
        )

    def read(self, start: int) -> Iterator[Raw]:
        with tiff.opened(self.paths[0]) as file:
            for index in range(start, len(self._pages)):
                try:
                    pages = [file.pages[number] for number in self._pages[index]]
                    for page in pages:
                        tiff.check_size(page, self.describe(index))
                    pixels = np.dstack([*map(tiff.samples, pages)]) if self._as_channels else tiff.shown(page)
                except Exception as error:
                    if index == 0 or isinstance(error, InputError):
                        raise
                    self.report(f"the file breaks at page {index}; the pages before it are kept")
                    self.length = index
                    return
                yield Raw(pixels)
