"""Footage as the pages of a TIFF file."""

import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tsemd.core.errors import InputError
from tsemd.footage.laboratory import tiff
from tsemd.footage.laboratory.calibration import (
    calibration_of,
    is_scanimage,
    scanimage_channels,
    scanimage_setting,
)
from tsemd.footage.reader import Raw, Reader

_ONE_SLICE = "save one slice, or a projection, over time"


class _Complaints(logging.Handler):
    """tifffile logs a broken chain of pages and carries on."""

    broken = False

    def emit(self, record: logging.LogRecord) -> None:
        self.broken |= record.levelno >= logging.ERROR


@dataclass(frozen=True)
class _Unlisted:
    """A page of a large ImageJ stack. They follow one another, and only the first has a header."""

    keyframe: Any
    number: int

    def asarray(self) -> np.ndarray:
        first = self.keyframe
        first.parent.filehandle.seek(first.dataoffsets[0] + self.number * first.nbytes)
        data = first.parent.filehandle.read(first.nbytes)
        return (
            np.frombuffer(data, first.parent.byteorder + first.dtype.char)
            .reshape(first.shape)
            .astype(first.dtype)
        )


class TiffStack(Reader):
    """With `as_channels`, a frame has all the channels of its time, and none of them is alpha."""

    def __init__(self, path: Path, as_channels: bool = False) -> None:
        super().__init__(str(path))
        self.paths, self._as_channels = [path], as_channels
        self.is_a_volume = self._is_unlisted = False
        log, complaints = logging.getLogger("tifffile"), _Complaints()
        log.addHandler(complaints)
        try:
            with tiff.opened(path) as file:
                self._pages = self._pages_by_frame(file)
                self.length = len(self._pages)
                self._times = calibration_of(file, self).times(self.length, self)
                samples, paged = tiff.data_samples(file.pages.first), len(self._pages[0]) > 1
                # An LSM file keeps its channels as a pixel's samples, and calls them RGB.
                self._is_lsm = file.is_lsm and file.pages.first.samplesperpixel > 1
        finally:
            log.removeHandler(complaints)
        self.is_data = paged or samples > 0 or self._is_lsm
        self.has_channels = paged or samples not in (0, 1, 3) or self._is_lsm
        if complaints.broken:
            self.report(f"the file is damaged or cut short; {self.length} pages can be found")

    def _pages_by_frame(self, file: Any) -> list[list[int]]:
        pages = tiff.full_pages(file)
        if is_scanimage(file):
            return self._of_scanimage(file, pages, scanimage_channels(file))
        if not (file.is_imagej or file.is_ome or file.is_shaped or file.is_lsm) or not (
            series := file.series[0]
        ):
            return [[page] for page in pages]
        if file.is_ome and len(file.series) > 1:
            names = ", ".join(str(one.name) for one in file.series[:5])
            raise InputError(f"{self.label}: it holds {len(file.series)} series ({names}); save one of them")
        outer = series.ndim - len(file.pages.first.shape)
        axes = {axis: size for axis, size in zip(series.axes[:outer], series.shape, strict=False) if size > 1}
        if (
            sum(
                size > 1 and axis != "C"
                for axis, size in zip(series.axes[:outer], series.shape, strict=False)
            )
            > 1
        ):
            raise InputError(
                f"{self.label}: the stack has axes {series.axes} of sizes {series.shape}; {_ONE_SLICE}"
            )
        self.is_a_volume, total = "Z" in axes and not file.is_imagej, math.prod(axes.values())
        if len(file.pages) == 1 and series.is_truncated:
            self._is_unlisted, pages = True, list(range(total))
        elif file.is_ome and (series.is_multifile or len(pages) < total):
            pages = self._of_several_files(series) or pages
        if "C" not in axes:
            return [[page] for page in pages]
        if len(pages) != total:
            raise InputError(f"{self.label}: it has {len(pages)} pages, but its header says {total}")
        by_frame = np.moveaxis(np.reshape(pages, list(axes.values())), list(axes).index("C"), -1)
        return by_frame.reshape(-1, axes["C"]).tolist()

    def _of_scanimage(self, file: Any, pages: list[int], channels: int) -> list[list[int]]:
        slices = scanimage_setting(file, "actualNumSlices") or scanimage_setting(file, "numSlices") or "1"
        if (
            slices.isdecimal()
            and int(slices) > 1
            and scanimage_setting(file, r"hStackManager\.enable") != "false"
        ):
            raise InputError(
                f"{self.label}: this ScanImage file has {slices} slices at each time; {_ONE_SLICE}"
            )
        if len(pages) % channels:
            self.report(f"its last frame lacks some of its {channels} channels, and is left out")
        return [pages[at : at + channels] for at in range(0, len(pages) - channels + 1, channels)]

    def _of_several_files(self, series: Any) -> list[int] | None:
        """An OME-TIFF names the other files of its set. Page numbers are then the series' own."""
        if missing := sum(page is None for page in series):
            self.report(
                f"{missing} of the {len(series)} pages that its header lists are in no file beside it"
            )
            return None
        self.paths += [
            path
            for path in dict.fromkeys(Path(page.parent.filehandle.path) for page in series)
            if not path.samefile(self.paths[0])
        ]
        return list(range(len(series))) if len(self.paths) > 1 else None

    def read(self, start: int) -> Iterator[Raw]:
        with tiff.opened(self.paths[0]) as file:
            listed = file.series[0] if len(self.paths) > 1 else file.pages
            for index in range(start, len(self._pages)):
                try:
                    pages = [
                        _Unlisted(listed.first, n) if self._is_unlisted else listed[n]
                        for n in self._pages[index]
                    ]
                    pixels = self._pixels(pages, index)
                except Exception as error:
                    if index == 0 or isinstance(error, InputError):
                        raise
                    self.report(f"the file breaks at page {index}; the pages before it are kept")
                    self.length = index
                    return
                yield Raw(pixels, self._times[index])

    def _pixels(self, pages: list[Any], index: int) -> np.ndarray:
        for page in pages:
            tiff.check_size(page, self.describe(index))
        with warnings.catch_warnings(action="ignore") if len(self.paths) > 1 else nullcontext():
            if not self._as_channels:  # tifffile warns whenever it opens another file of a set again.
                return tiff.shown(pages[-1])
            return np.dstack([*map(tiff.stored if self._is_lsm else tiff.samples, pages)])
