"""One recording that was split over several stacks or videos."""

import glob
import re
from collections.abc import Callable, Iterator
from itertools import accumulate, pairwise
from pathlib import Path

from tsemd.core.errors import InputError
from tsemd.footage.film import Film
from tsemd.footage.kinds import kind_of
from tsemd.footage.order import pattern_of
from tsemd.footage.reader import DEFAULT_FPS, Raw, Reader, Reel

_VIDEOS = {
    ".avi",
    ".fmf",
    ".h264",
    ".m2ts",
    ".m4v",
    ".mkv",
    ".mov",
    ".mp4",
    ".mpg",
    ".mts",
    ".seq",
    ".webm",
    ".wmv",
}
_NOT_TIME = re.compile(
    r"(?<![a-z])(channel|chan|ch|c|w|pos|position|xy|s|well|z|cam|camera)[_ -]?(\d+)", re.IGNORECASE
)
_COUNTED = (
    r"(.*_\d{5}_)(\d{5})(\.tiff?)",
    r"(G[HX])(\d\d)(\d{4}\.mp4)",
)  # As ScanImage and GoPro name parts.


def parts_among(paths: list[Path], frames: list[Path]) -> list[Path]:
    """Stacks, if the `frames` among some files are such. With no frames, videos. Else nothing."""
    if not frames:
        return videos if len(videos := [path for path in paths if path.suffix.lower() in _VIDEOS]) > 1 else []
    if kind_of(frames[0]) != "tiff":
        return []
    from tsemd.footage.laboratory import tiff

    with tiff.opened(frames[0]) as file:
        return frames if len(tiff.full_pages(file)) > 1 or file.series[0].is_truncated else []


def note_other_parts(path: Path, reader: Reader) -> None:
    for match in filter(None, (re.fullmatch(pattern, path.name, re.IGNORECASE) for pattern in _COUNTED)):
        if (
            len(list(path.parent.glob(pattern := f"{glob.escape(match[1])}{'?' * len(match[2])}{match[3]}")))
            > 1
        ):
            reader.report(f"it is one part of a recording; give the glob '{pattern}' for all of it")


class Parts(Reader):
    def __init__(self, label: str, paths: list[Path], reader_of: Callable[[Path], Reader]) -> None:
        super().__init__(label)
        _check_names(label, paths)
        self._parts, self.paths = [reader_of(path) for path in paths], paths
        self._counts: dict[int, int] = {}
        self._ends: dict[int, float] = {}
        firsts = [next(part.read(0)).pixels for part in self._parts]
        for part, first in zip(self._parts, firsts, strict=True):
            if first.shape != firsts[0].shape or getattr(part, "is_a_volume", False):
                what = "a volume; save one slice, or a projection, over time"
                what = what if first.shape == firsts[0].shape else f"not of the same size as {paths[0].name}"
                raise InputError(f"{part.label} is {what}")
            self.problems += part.problems
            part.problems = self.problems
        self.take_after(self._parts[0])
        self.has_channels = self._parts[0].has_channels
        lengths = [part.length or 0 for part in self._parts]
        self.length = sum(lengths) if all(lengths) else None
        self.report(f"{len(paths)} files, {paths[0].name} to {paths[-1].name}, are read as one recording")
        for before, after in pairwise(paths):
            pairs = zip(*(map(int, re.findall(r"\d+", path.stem)) for path in (before, after)), strict=False)
            if len(steps := [b - a for a, b in pairs if a != b]) == 1 and 1 < steps[0] < 10:
                self.report(f"a part may be missing between {before.name} and {after.name}")

    def count(self) -> int:
        self.length = sum(map(self._count_of, range(len(self._parts))))
        return self.length

    def film(self) -> Film | None:
        return self._parts[0].film()

    def reels(self) -> list[Reel]:
        starts = accumulate(map(self._end_of, range(len(self._parts) - 1)), initial=0.0)
        return [
            Reel(reel.path, [start + shift for shift in reel.shifts])
            for part, start in zip(self._parts, starts, strict=True)
            for reel in part.reels()
        ]

    def read(self, start: int) -> Iterator[Raw]:
        """Each part's times go on from the end of the one before."""
        offset = 0.0
        for number, part in enumerate(self._parts):
            if not start or start < self._count_of(number):
                for raw in part.read(start):
                    yield raw if raw.time is None else raw._replace(time=round(raw.time + offset, 9))
            start = start and max(start - self._count_of(number), 0)
            offset += self._end_of(number)

    def _count_of(self, number: int) -> int:
        if number not in self._counts:
            self._counts[number] = self._parts[number].count()
        return self._counts[number]

    def _end_of(self, number: int) -> float:
        if number not in self._ends:
            count = self._count_of(number)
            last = next(self._parts[number].read(count - 1)).time or 0
            self._ends[number] = last * count / (count - 1) if count > 1 else 1 / DEFAULT_FPS
        return self._ends[number]


def _check_names(label: str, paths: list[Path]) -> None:
    kinds = {tuple(_NOT_TIME.findall(path.stem)) for path in paths}
    patterns = {re.sub(r"[_ -]*#$", "", pattern_of(path.with_name(path.stem))) for path in paths}
    if len(kinds) > 1 or len(patterns) > 1:
        what = "of different channels or places" if len(kinds) > 1 else "not named as parts of one recording"
        raise InputError(
            f"{label}: files such as {paths[0].name} and {paths[-1].name} are {what}; give one, or a glob"
        )
