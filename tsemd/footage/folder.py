"""Footage as a folder or a glob of pictures."""

import glob
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import numpy as np

from tsemd.core.errors import InputError
from tsemd.footage import pictures
from tsemd.footage.channels import HOW_TO_CHOOSE
from tsemd.footage.kinds import SUFFIXES, kind_of
from tsemd.footage.order import first_gap, in_natural_order, name_of, pattern_of
from tsemd.footage.pixels import size_text
from tsemd.footage.reader import Raw, Reader

_CHANNEL = re.compile(r"(?<![a-z])(?:channel|chan|ch|c|w)[_ -]?(\d+)", re.IGNORECASE)


def listing(folder: Path) -> list[Path]:
    """What a folder holds, in natural order and without hidden files."""
    try:
        return in_natural_order(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None


def matching(pattern: str) -> list[Path]:
    # Where brackets match nothing as a pattern, they are part of a name.
    readings = (pattern, pattern.replace("[", "[[]"))
    matches = next(filter(None, (glob.glob(text, recursive=True) for text in readings)), [])  # noqa: PTH207
    return in_natural_order(map(Path, matches))


def pictures_among(paths: Iterable[Path]) -> list[Path]:
    return [path for path in paths if path.suffix.lower() in SUFFIXES and not path.is_dir()]


def frames_among(paths: list[Path], prompts: Collection[Path] = ()) -> tuple[list[Path], list[Path]]:
    """The frames, and the pictures that stand among them but are not of the sequence."""
    named = set(pictures_among(paths))
    found = [path for path in paths if path in named or (path.is_file() and kind_of(path) != "other")]
    if not found:
        return [], []
    usual = Counter(map(pattern_of, [path for path in found if path in named] or found)).most_common(1)[0][0]
    numbered = sum("#" in pattern_of(path) for path in found)
    marks = {path.resolve() for path in prompts}

    def is_stray(path: Path) -> bool:
        pattern = pattern_of(path)
        if pattern == usual:
            return False
        # "frame" belongs with "frame (2)", but "preview" does not.
        unnumbered = "#" not in pattern and numbered > len(found) / 2 and not usual.startswith(pattern)
        return unnumbered or path not in named or path.resolve() in marks

    strays = [path for path in found if is_stray(path)]
    return in_natural_order(set(found) - set(strays)), strays


def by_channel(paths: list[Path]) -> dict[int, list[Path]]:
    """Each channel's files, if names such as t01_ch02 say that every time has a file for each of several."""
    groups: dict[int, dict[tuple[Path, str], Path]] = {}
    for path in paths:
        if not (match := _CHANNEL.search(name := name_of(path))):
            return {}
        groups.setdefault(int(match[1]), {})[path.parent, name[: match.start()] + name[match.end() :]] = path
    is_complete = len({frozenset(group) for group in groups.values()}) == 1
    if len(groups) < 2 or not is_complete or len(paths) == len(groups):
        return {}
    return {number: list(groups[number].values()) for number in sorted(groups)}


class PictureFiles(Reader):
    """With `as_channels`, a frame has all the channels of its time, and none of them is alpha."""

    def __init__(self, label: str, paths: list[Path], as_channels: bool = False) -> None:
        super().__init__(label)
        channels = by_channel(paths)
        if channels and not as_channels:
            numbers = ", ".join(map(str, channels))
            raise InputError(f"{label}: its files are of channels {numbers}; {HOW_TO_CHOOSE}")
        self._frames = list(zip(*(channels.values() or [paths]), strict=True))
        self.paths, self._as_channels, self.channel_numbers = paths, as_channels, list(channels)
        self.files = [files[0].name for files in self._frames]
        self.length = len(self._frames)
        seen: dict[str, Path] = {}
        shape = pictures.displayed_shape(paths[0])
        for path in paths:
            if (twin := seen.setdefault(name_of(path).casefold(), path)) is not path:
                raise InputError(
                    f"{twin} and {path} would share one mask's name; choose one kind with a glob"
                )
            if (other := pictures.displayed_shape(path)) != shape:
                raise InputError(
                    f"{path} is {size_text(other)}, but {paths[0].name} is {size_text(shape)}; "
                    "frames must be one size"
                )
        self._times: list[float | None] = [None] * self.length
        if kind_of(paths[0]) == "tiff":
            from tsemd.footage.laboratory import calibration, tiff

            with tiff.opened(paths[0]) as file:
                self._times = calibration.calibration_of(file, self).times(self.length, self)
        if gap := first_gap([files[0] for files in self._frames]):
            before, after = self.files[gap[0] - 1 : gap[0] + 1]
            self.report(
                f"numbers are missing between {before} and {after}, "
                f"before frame {gap[0]} ({gap[1]} such gaps)"
            )

    def read(self, start: int) -> Iterator[Raw]:
        for index in range(start, len(self._frames)):
            parts = [pictures.read_picture(path, self._as_channels) for path in self._frames[index]]
            yield Raw(np.dstack(parts) if len(parts) > 1 else parts[0], self._times[index])

    def describe(self, index: int) -> str:
        return str(self._frames[index][0])
