"""The times and the size of a pixel that a microscope's TIFF records."""

import re
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any
from xml.etree import ElementTree

from tsemd.core.scale import Scale, unit_named
from tsemd.footage.reader import Reader

_SECONDS = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3, "msec": 1e-3, "s": 1, "sec": 1}
_SECONDS |= {"second": 1, "seconds": 1, "min": 60, "minute": 60, "minutes": 60, "h": 3600, "hr": 3600}
_SECONDS |= {"hour": 3600, "hours": 3600, "d": 86_400, "day": 86_400, "days": 86_400}


@dataclass
class Calibration:
    interval: float = 0
    stamps: tuple[float, ...] = ()
    """One for each frame. They count before the interval."""
    size: tuple[float, float] = (0, 0)
    """A pixel's width and height."""
    unit: object = None

    def times(self, count: int, reader: Reader) -> list[float | None]:
        """Of `count` frames. The reader is told what else there is to know."""
        if min(self.size) > 0:
            reader.aspect = Fraction(self.size[0] / self.size[1]).limit_denominator(1000) or Fraction(1)
            reader.scale = Scale(self.size[1], unit) if (unit := unit_named(self.unit)) else None
        if len(self.stamps) >= count > 1 and all(a < b for a, b in pairwise(self.stamps)):
            return [stamp - self.stamps[0] for stamp in self.stamps[:count]]
        reader.clock = f"the file's own interval of {self.interval:g} s"
        return [index * self.interval if 0 < self.interval < 1e9 else None for index in range(count)]


def calibration_of(file: Any, reader: Reader) -> Calibration:
    try:
        if file.is_ome:
            return _of_ome(file.ome_metadata)
        if file.is_lsm:
            facts = file.lsm_metadata
            size = 1e6 * facts["VoxelSizeX"], 1e6 * facts["VoxelSizeY"]
            return Calibration(facts.get("TimeIntervall", 0), tuple(facts.get("TimeStamps", ())), size, "um")
        if file.is_imagej:
            return _of_imagej(file)
        if is_scanimage(file):
            return _of_scanimage(file)
    except (KeyError, ValueError, TypeError, ArithmeticError, ElementTree.ParseError) as error:
        reader.report(f"its calibration cannot be read ({error}); give --fps and --scale")
    return Calibration()


def scanimage_setting(file: Any, name: str) -> str:
    """Empty if the file has none. Versions keep their settings in different tags."""
    first = file.pages.first
    found = re.search(
        rf"\b(?:SI\d?|state)\.(?:[\w.]+\.)?{name} ?= ?([^\r\n]*)", f"{first.software}\n{first.description}"
    )
    return found[1].strip() if found else ""


def is_scanimage(file: Any) -> bool:
    if file.is_ome or file.is_imagej:  # They may quote the settings of the file that they were made from.
        return False
    return bool(scanimage_setting(file, r"\w+")) or file.pages.first.description.lower().startswith(
        "framenumber"
    )


def scanimage_channels(file: Any) -> int:
    """Their pages take turns."""
    saved = re.findall(r"\d+", scanimage_setting(file, "channels?Save"))
    return max(len(saved) or int(scanimage_setting(file, "numberOfChannelsSave") or 1), 1)


def _of_scanimage(file: Any) -> Calibration:
    rate, stamps = float(scanimage_setting(file, "(?:scanF|f)rameRate") or 0), []
    with suppress(ValueError, TypeError):  # Past 2 GB, the pages of a classic file have no headers.
        for page in file.pages[:: scanimage_channels(file)]:
            stamps.append(float(re.search(r"frameTimestamps_sec = (\S+)", page.aspage().description)[1]))  # type: ignore[index]
    averaged = float(scanimage_setting(file, "logAverageFactor") or 1)
    return Calibration(averaged / rate if rate else 0, tuple(stamps))


def _of_imagej(file: Any) -> Calibration:
    """Its `fps` is only the speed of playing."""
    facts, tags = file.imagej_metadata, file.pages.first.tags
    interval = float(facts.get("finterval", 0))
    interval *= _SECONDS[str(facts.get("tunit", "s")).lower()] if interval else 0
    across, down = (tags.valueof(name, (1, 1)) for name in ("XResolution", "YResolution"))
    return Calibration(interval, (), (across[1] / across[0], down[1] / down[0]), facts.get("unit"))


def _of_ome(text: str) -> Calibration:
    if (pixels := ElementTree.fromstring(text).find(".//{*}Pixels")) is None:
        return Calibration()

    def seconds(element: ElementTree.Element, name: str) -> float:
        return float(element.get(name, 0)) * _SECONDS[element.get(f"{name}Unit", "s")]

    planes = [
        one for one in pixels.findall("{*}Plane") if one.get("TheC", "0") == one.get("TheZ", "0") == "0"
    ]
    stamps = tuple(seconds(one, "DeltaT") for one in sorted(planes, key=lambda one: int(one.get("TheT", 0))))
    width = float(pixels.get("PhysicalSizeX", 0))
    size = width, float(pixels.get("PhysicalSizeY", width))
    return Calibration(seconds(pixels, "TimeIncrement"), stamps, size, pixels.get("PhysicalSizeXUnit", "um"))
