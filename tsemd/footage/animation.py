"""Footage as an animated GIF, PNG, WebP or AVIF."""

from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import IO

import numpy as np

from tsemd.footage import pictures
from tsemd.footage.reader import Raw, Reader

_DEFAULT_MILLISECONDS = 100  # What browsers give a frame that names no duration.


class Animation(Reader):
    is_a_film = True

    def __init__(self, path: Path) -> None:
        super().__init__(str(path))
        self.paths = [path]

    def read(self, start: int) -> Iterator[Raw]:
        with pictures.opened(self.paths[0]) as picture:
            if picture.format == "GIF":
                with self.paths[0].open("rb") as file:
                    if (broken := _first_broken_frame(file)) is not None:
                        self.report(f"the file is damaged near frame {broken}; what decodes is kept")
            poster, time = int(bool(picture.info.get("default_image"))), 0.0
            declared = None if picture.format == "GIF" else getattr(picture, "n_frames", 1) - poster
            for index in count():
                try:
                    picture.seek(index + poster)
                    picture.load()
                except (EOFError, OSError, SyntaxError, ValueError, IndexError, RuntimeError) as error:
                    if not index:
                        raise OSError(str(error)) from None
                    if not isinstance(error, EOFError) or index < (declared or 0):
                        self.report(
                            f"the file breaks after frame {index - 1}; every frame up to there is kept"
                        )
                    return
                if index >= start:
                    deep = picture.mode.startswith("I")
                    yield Raw(np.array(picture if deep else picture.convert("RGBA")), round(time, 9))
                time += (picture.info.get("duration") or _DEFAULT_MILLISECONDS) / 1000


def _first_broken_frame(file: IO[bytes]) -> int | None:
    """Decoders step over nonsense between a GIF's blocks, and so lose frames without a word."""

    def skip_colour_table(flags: bytes) -> None:
        file.seek(6 << (flags[0] & 7) if flags and flags[0] & 0x80 else 0, 1)

    skip_colour_table(file.read(13)[10:])
    frames = 0
    while (introducer := file.read(1)) != b";":
        if introducer == b",":
            skip_colour_table(file.read(9)[8:])
            frames += 1
        elif introducer != b"!":
            return max(frames - 1, 0)
        file.read(1)
        while (size := file.read(1)) not in (b"", b"\0"):
            file.seek(size[0], 1)
    return None
