"""Footage as a folder or a glob of pictures."""

import glob
import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path

from tsemd.core.errors import InputError
from tsemd.io.footage import pictures
from tsemd.io.footage.pixels import size_text
from tsemd.io.footage.reader import Raw, Reader


def natural_order(path: Path) -> tuple[list[str | int], str]:
    """A sort key under which "Frame 2" comes before "frame 10"."""
    parts = re.split(r"(\d+)", unicodedata.normalize("NFKC", str(path.parent / path.stem)).casefold())
    return [int(part) if position % 2 else part for position, part in enumerate(parts)], str(path)


def listing(folder: Path) -> list[Path]:
    """What a folder holds, in natural order and without hidden files."""
    try:
        return sorted((path for path in folder.iterdir() if not path.name.startswith(".")), key=natural_order)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None


def pictures_among(paths: Iterable[Path]) -> list[Path]:
    return [path for path in paths if path.suffix.lower() in pictures.SUFFIXES and not path.is_dir()]


class PictureFiles(Reader):
    def __init__(self, label: str, paths: list[Path]) -> None:
        super().__init__(label)
        self.paths = paths
        self.files = [path.name for path in paths]
        self.length = len(paths)
        seen: dict[str, Path] = {}
        shape = pictures.displayed_shape(paths[0])
        for path in paths:
            if (twin := seen.setdefault(path.stem.casefold(), path)) is not path:
                raise InputError(
                    f"{twin} and {path} would share one mask's name; choose one kind with a glob"
                )
            if (other := pictures.displayed_shape(path)) != shape:
                raise InputError(
                    f"{path} is {size_text(other)}, but {paths[0].name} is {size_text(shape)}; "
                    "frames must be one size"
                )

    @classmethod
    def in_folder(cls, folder: Path) -> "PictureFiles":
        entries = listing(folder)
        if not (paths := pictures_among(entries)):
            found = f"has no pictures, only files such as {entries[0].name}" if entries else "is empty"
            raise InputError(f"{folder}: the folder {found}")
        return cls(str(folder), paths)

    @classmethod
    def matching(cls, pattern: str) -> "PictureFiles":
        # Where brackets match nothing as a pattern, they are part of a name.
        readings = (pattern, pattern.replace("[", "[[]"))
        matches = next(filter(None, (glob.glob(text, recursive=True) for text in readings)), [])  # noqa: PTH207
        if not (paths := pictures_among(sorted(map(Path, matches), key=natural_order))):
            raise InputError(f"{pattern}: no such file, and no pictures match it as a pattern")
        return cls(pattern, paths)

    def read(self, start: int) -> Iterator[Raw]:
        for index in range(start, len(self.paths)):
            yield Raw(pictures.read_picture(self.paths[index]))

    def describe(self, index: int) -> str:
        return str(self.paths[index])
