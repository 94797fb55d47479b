"""Any footage, as numbered RGB frames of one size."""

import copy
import os
import re
import zlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tsemd.core.errors import InputError, warn
from tsemd.footage import pictures, pixels
from tsemd.footage.animation import Animation
from tsemd.footage.arrays import Arrays, Stream
from tsemd.footage.channels import HOW_TO_CHOOSE, Channel, Combined, check_is_a_picture, choice_of
from tsemd.footage.film import Film
from tsemd.footage.folder import PictureFiles, frames_among, listing, matching
from tsemd.footage.kinds import is_jpeg_stream, kind_of
from tsemd.footage.laboratory.cameras import camera_file
from tsemd.footage.order import name_of
from tsemd.footage.parts import Parts, note_other_parts, parts_among
from tsemd.footage.reader import DEFAULT_FPS, Raw, Reader

Source = str | os.PathLike[str] | Iterable[Any]


@dataclass(frozen=True)
class Frame:
    index: int
    time: float
    name: str
    image: np.ndarray
    played: float = 0.0
    """When a player shows it. In slow motion, or with a rate given, that is not its true `time`."""


def clock_of(fps: float | None) -> str:
    if fps:
        return f"{fps:g} frames a second, as given"
    return "none are recorded, so times and speeds are blank; --fps gives the rate"


def is_url(source: object) -> bool:
    return isinstance(source, str) and bool(
        re.match(r"(https?|rtsps?|rtmps?|srt|udp)://", source, re.IGNORECASE)
    )


def _reader(
    source: Source, fps: float | None, keep: int, prompts: Collection[Path], as_channels: bool
) -> Reader:
    if isinstance(source, str | os.PathLike):
        return _file_reader(os.fspath(source), fps, prompts, as_channels)
    if isinstance(source, Sequence | np.ndarray):
        return Arrays(source)
    if not isinstance(source, Iterable):
        raise InputError(
            f"footage must be a path, an array or an iterable of arrays, not {type(source).__name__}"
        )
    return Stream(source, keep)


def _files_reader(source: str, fps: float | None, prompts: Collection[Path], as_channels: bool) -> Reader:
    """Of a folder or a glob."""
    is_folder = os.path.isdir(source)  # noqa: PTH112
    entries = listing(Path(source)) if is_folder else matching(source)
    frames, strays = frames_among(entries, prompts)
    if parts := parts_among(entries, frames):
        reader = _one_file_reader(parts[0], fps, as_channels)
        if len(reader.paths) < len(parts):  # Else its header has led to the others.
            reader = Parts(source, parts, lambda path: _one_file_reader(path, fps, as_channels))
    elif frames:
        reader = PictureFiles(source, frames, as_channels)
    elif is_folder:
        found = f"has no pictures, only files such as {entries[0].name}" if entries else "is empty"
        raise InputError(f"{source}: the folder {found}")
    else:
        raise InputError(f"{source}: no such file, and no pictures match it as a pattern")
    if strays:
        names = ", ".join(path.name for path in strays[:5]) + ", ..." * (len(strays) > 5)
        reader.report(f"skipped {names}: not named like the frames")
    return reader


def _file_reader(source: str, fps: float | None, prompts: Collection[Path], as_channels: bool) -> Reader:
    if not source:
        raise InputError("the video's path is empty")
    if is_url(source):
        return _video(source, fps)
    exists = os.path.exists(source)  # noqa: PTH110  (it tolerates any string)
    if Path(source).is_dir() if exists else re.search(r"[*?\[]", source):
        return _files_reader(source, fps, prompts, as_channels)
    if not exists:
        raise InputError(f"{source}: no such file or folder")
    note_other_parts(Path(source), reader := _one_file_reader(Path(source), fps, as_channels))
    return reader


def _one_file_reader(path: Path, fps: float | None, as_channels: bool) -> Reader:
    if not path.is_file() or not path.stat().st_size:
        raise InputError(f"{path}: the file is empty, or is not a regular file")
    kind = kind_of(path)
    if kind == "tiff":
        from tsemd.footage.laboratory.stack import TiffStack

        return TiffStack(path, as_channels)
    if kind == "pillow" and not is_jpeg_stream(path):
        with pictures.opened(path) as picture:
            animated = pictures.is_animated(picture) or picture.format == "GIF"
        return Animation(path) if animated else PictureFiles(str(path), [path], as_channels)
    if kind == "heic":
        return PictureFiles(str(path), [path])
    return camera_file(path) or _video(path, fps)


def _video(source: Path | str, fps: float | None) -> Reader:
    from tsemd.footage.video.reader import Video  # Loading FFmpeg takes a while, so only videos pay for it.

    return Video(source, fps)


class Footage:
    """`fps` overrides the footage's own times. An iterator's first `keep` frames can be read again.

    The files of `prompts` are not taken for frames.
    """

    def __init__(
        self,
        source: Source,
        fps: float | None = None,
        keep: int = 1,
        levels: pixels.Levels | None = None,
        prompts: Collection[Path] = (),
        channel: Channel | None = None,
    ) -> None:
        if fps is not None and not 0 < fps < 1e9:
            raise InputError(f"fps must be positive, not {fps}")
        self.channel = choice_of(channel)
        self.reader = _reader(source, fps, keep, prompts, self.channel is not None)
        self.fps, self.is_retimed = fps or DEFAULT_FPS, fps is not None
        self.rereadable = not (is_url(source) or isinstance(self.reader, Stream))
        self._given_levels = levels
        self._warned = 0
        if (first := next(self.reader.read(0), None)) is None:
            raise InputError(f"{self.reader.label}: there are no frames")
        sample = pixels.checked(first.pixels, self.reader.describe(0), any_depth=True)
        if self._combine_channels(sample):
            sample = next(self.reader.read(0)).pixels
        self.shape: tuple[int, int] = sample.shape[:2]
        self.fingerprint = zlib.crc32(sample.tobytes())
        self.timed = first.time is not None and not self.is_retimed
        self._deep = pixels.needs_levels(sample)

    @cached_property
    def levels(self) -> pixels.Levels | None:
        """The clip's one scale, if its pixels are deeper than bytes. Measuring it reads the whole clip."""
        if self._given_levels or not self._deep:
            return self._given_levels
        return pixels.measure_levels(
            self._checked(index, raw) for index, raw in enumerate(self.reader.read(0))
        )

    @property
    def clock(self) -> str:
        """Where its times come from."""
        return self.reader.clock if self.timed else clock_of(self.fps if self.is_retimed else None)

    @property
    def has_times(self) -> bool:
        """If not, its frames' `time` is only that at which we play them."""
        return self.timed or self.is_retimed

    def played_at(self, fps: float | None) -> "Footage":
        """Pictures have no speed of their own, so a video of them plays at their true rate."""
        footage = copy.copy(self)
        footage.fps = fps or self.fps
        return footage

    def film(self) -> Film:
        return self.reader.film() or Film(
            self.reader.aspect, Fraction(self.fps).limit_denominator(1001) or Fraction(1)
        )

    def name(self, index: int) -> str:
        return name_of(Path(self.reader.files[index])) if self.reader.files else f"{index:05d}"

    def frames(self, start: int = 0, stop: int | None = None) -> Iterator[Frame]:
        levels = self.levels
        for index, raw in zip(
            range(start, 2**62 if stop is None else stop), self.reader.read(start), strict=False
        ):
            self._warn()
            yield self._frame(index, raw, levels)
        self._warn()

    def backward(self, last: int, first: int) -> Iterator[Frame]:
        self.frame(last)  # Refuses a frame past the end.
        levels = self.levels
        for index, raw in zip(
            range(last, first - 1, -1), self.reader.read_backward(last, first), strict=True
        ):
            yield self._frame(index, raw, levels)

    def frame(self, index: int) -> Frame:
        if index < 0 or (frame := next(self.frames(index, index + 1), None)) is None:
            count = self.reader.count()
            raise InputError(
                f"{self.reader.label}: there is no frame {index}; the frames are 0 to {count - 1}"
            )
        return frame

    def _combine_channels(self, sample: np.ndarray) -> bool:
        reader = self.reader
        if self.channel is None and reader.has_channels:
            raise InputError(f"{reader.label} has several channels; {HOW_TO_CHOOSE}")
        if self.channel is None and sample.shape[2] <= 4:
            if isinstance(reader, Arrays | Stream):
                check_is_a_picture(sample, reader.label)
            return False
        if isinstance(reader, Stream):
            reader.is_mixed = self.channel in (None, "all") or len(self.channel or ()) > 1
        self.reader = Combined(reader, self.channel or "all")
        return True

    def _warn(self) -> None:
        for problem in self.reader.problems[self._warned :]:
            warn(problem)
        self._warned = len(self.reader.problems)

    def _checked(self, index: int, raw: Raw) -> np.ndarray:
        array = pixels.checked(raw.pixels, what := self.reader.describe(index))
        if array.shape[:2] != self.shape:
            sizes = f"{pixels.size_text(array.shape)}, but the first is {pixels.size_text(self.shape)}"
            raise InputError(f"{what} is {sizes}; frames must be one size")
        if pixels.needs_levels(array) != self._deep:
            raise InputError(
                f"{what} has {array.dtype} pixels, unlike the first frame; frames must be one depth"
            )
        return array

    def _frame(self, index: int, raw: Raw, levels: pixels.Levels | None) -> Frame:
        even, image = index / self.fps, pixels.to_rgb(self._checked(index, raw), levels)
        if raw.time is None:
            return Frame(index, even, self.name(index), image, even)
        time = even if self.is_retimed else raw.time * self.reader.pace
        return Frame(index, time, self.name(index), image, raw.time if self.reader.is_a_film else even)
