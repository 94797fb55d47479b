"""The files of laboratory cameras: Norpix sequences and FlyMovie files, each with a stamp on every frame."""

import re
import struct
from array import array
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import IO

import numpy as np

from tsemd.core import limits
from tsemd.core.errors import InputError
from tsemd.footage import pictures
from tsemd.footage.reader import Raw, Reader

_UNREAD = {
    rb"\xda\xce\xbe\x0a": "a Nikon ND2 file; convert it to OME-TIFF with Bio-Formats or Fiji",
    rb"ZISRAWFILE": "a Zeiss CZI file; convert it to OME-TIFF with Bio-Formats or Fiji",
    rb"\x70\0\0\0.{4}\x2a": "a Leica LIF file; convert it to OME-TIFF with Bio-Formats or Fiji",
    rb"OLYMPUSRAWFORMAT": "an Olympus OIR file; convert it to OME-TIFF with Bio-Formats or Fiji",
    rb"DCIMG": "a Hamamatsu DCIMG file; convert it to TIFF with Bio-Formats or Fiji",
    rb"\x89HDF": "an HDF5 file; convert its frames to a TIFF stack, or pass them as an array from Python",
    rb"ufmf": "a compressed FlyMovie file (UFMF); convert it to FMF or AVI with motmot's tools",
}
_SEQ_RAW, _SEQ_JPEG = (100, 200), (102, 201)  # Grey, and BGR.


def camera_file(path: Path) -> Reader | None:
    """None if it is no such file. A kind that is known but not read is refused by its name."""
    with path.open("rb") as file:
        head = file.read(1024)
    for signature, what in _UNREAD.items():
        if re.match(signature, head, re.DOTALL):
            raise InputError(f"{path}: this is {what}")
    try:
        if head.startswith(b"\xed\xfe\0\0"):
            return _Norpix(path, head)
        is_old = (
            head.startswith(b"\1\0\0\0") and path.suffix.lower() == ".fmf"
        )  # It has no signature to speak of.
        return (
            _FlyMovie(path, head) if is_old or re.match(rb"\x03\0\0\0[\3-\x1f]\0\0\0[A-Z]{3}", head) else None
        )
    except struct.error:
        raise InputError(f"{path}: the file ends within its header") from None


class _Stamped(Reader):
    """Frames at known places in one file."""

    clock = "the camera's own stamps"

    def __init__(self, path: Path) -> None:
        super().__init__(str(path))
        self.paths, self._size = [path], path.stat().st_size
        self._starts, self._lengths, self._stamps = array("q"), array("q"), array("d")

    def _note(self, start: int, length: int, stamp: float) -> None:
        self._starts.append(start)
        self._lengths.append(length)
        self._stamps.append(stamp)

    def _finish(self, declared: int, rate: float) -> None:
        self.length, stamps = len(self._starts), np.array(self._stamps)
        if self.length < declared:
            self.report(f"the file is cut short; {self.length} of its {declared} frames are kept")
        if not (np.diff(stamps) > 0).all():
            self._stamps = array("d", np.arange(self.length) / rate if 0 < rate < 1e9 else ())
            self.clock = f"the camera's own rate of {rate:g} frames a second"

    def _decoded(self, data: bytes) -> np.ndarray:
        raise NotImplementedError

    def read(self, start: int) -> Iterator[Raw]:
        with self.paths[0].open("rb") as file:
            for index in range(start, len(self._starts)):
                file.seek(self._starts[index])
                time = round(self._stamps[index] - self._stamps[0], 6) if self._stamps else None
                try:
                    pixels = self._decoded(file.read(self._lengths[index]))
                except ValueError:
                    raise InputError(f"{self.describe(index)} is damaged") from None
                yield Raw(pixels, time)


class _Norpix(_Stamped):
    def __init__(self, path: Path, head: bytes) -> None:
        super().__init__(path)
        (version,) = struct.unpack_from("<i", head, 28)
        width, height, bits, _, length, self._format, count, _, slot, rate = struct.unpack_from(
            "<9Id", head, 548
        )
        limits.check_frame_size(width, height, path)
        self._shape, self._type = (
            (height, width, 1 if bits < 24 else bits // 8),
            "<u2" if bits == 16 else "u1",
        )
        is_raw = (
            self._format in _SEQ_RAW
            and bits in (8, 16, 24, 32)
            and slot >= length >= height * width * bits // 8
        )
        if not is_raw and self._format not in _SEQ_JPEG:
            raise InputError(
                f"{path}: this is Norpix's format {self._format}; convert it to AVI or TIFF in StreamPix"
            )
        at = 8192 if version >= 5 else 1024
        with path.open("rb") as file:
            while not count or len(self._starts) < count:
                start, size = (at, length) if is_raw else self._jpeg_at(file, at)
                if size <= 0 or start + size > self._size:
                    break
                file.seek(start + size)
                seconds, milli, micro = struct.unpack("<IHH", file.read(8).ljust(8, b"\0"))
                self._note(start, size, seconds + milli / 1e3 + micro / 1e6)
                at = at + slot if is_raw else start + size + 8
        self._finish(count, rate)

    def _jpeg_at(self, file: IO[bytes], at: int) -> tuple[int, int]:
        """Its start and length. Some versions pad each stamp, and some have the longer header."""
        for start in (at, at + 8, *[1024] * (not self._starts)):
            file.seek(start)
            if (head := file.read(6))[4:] == b"\xff\xd8":
                return start + 4, int.from_bytes(head[:4], "little") - 4
        return at, 0

    def _decoded(self, data: bytes) -> np.ndarray:
        if self._format in _SEQ_JPEG:
            with pictures.opened(BytesIO(data), self.label) as picture:
                return pictures.pixels_of(picture)
        rows = np.frombuffer(data, self._type).reshape(self._shape[0], -1)  # They may be padded.
        return rows[:, : self._shape[1] * self._shape[2]].reshape(self._shape)[..., :3][..., ::-1]


class _FlyMovie(_Stamped):
    def __init__(self, path: Path, head: bytes) -> None:
        super().__init__(path)
        at, format, bits = 4, b"MONO8", 8
        if head[0] == 3:
            format, bits = struct.unpack_from(f"<{head[4]}sI", head, 8)
            at = 12 + head[4]
        height, _, slot, count = struct.unpack_from("<IIQQ", head, at)
        if (format, bits) not in ((b"MONO8", 8), (b"MONO16", 16), (b"RGB8", 24)):
            name = format.decode(errors="replace")
            raise InputError(
                f"{path}: this FlyMovie file is in {name}; convert it to AVI or TIFF with motmot's tools"
            )
        limits.check_frame_size((slot - 8) * 8 // bits // max(height, 1), height, path)
        self._shape, self._type = (height, -1, 3 if bits == 24 else 1), "<u2" if bits == 16 else "u1"
        with path.open("rb") as file:
            for start in range(at + 24, self._size - slot + 1, slot):
                file.seek(start)
                self._note(start + 8, slot - 8, *struct.unpack("<d", file.read(8)))
        self._finish(count, 0)

    def _decoded(self, data: bytes) -> np.ndarray:
        return np.frombuffer(data, self._type).reshape(self._shape)
