"""Footage as a folder or a glob of pictures."""

import glob
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from tsemd.core.errors import InputError
from tsemd.io.footage import pictures
from tsemd.io.footage.kinds import SUFFIXES, kind_of
from tsemd.io.footage.order import first_gap, in_natural_order, name_of, pattern_of
from tsemd.io.footage.pixels import size_text
from tsemd.io.footage.reader import Raw, Reader


def listing(folder: Path) -> list[Path]:
    """What a folder holds, in natural order and without hidden files."""
    try:
        return in_natural_order(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None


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


class PictureFiles(Reader):
    def __init__(self, label: str, paths: list[Path], strays: Collection[Path] = ()) -> None:
        super().__init__(label)
        self.paths = paths
        self.files = [path.name for path in paths]
        self.length = len(paths)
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
        if strays:
            names = ", ".join(path.name for path in list(strays)[:5]) + ", ..." * (len(strays) > 5)
            self.report(f"skipped {names}: not named like the frames")
        if gap := first_gap(paths):
            before, after = self.files[gap[0] - 1 : gap[0] + 1]
            self.report(
                f"numbers are missing between {before} and {after}, "
                f"before frame {gap[0]} ({gap[1]} such gaps)"
            )

    @classmethod
    def in_folder(cls, folder: Path, prompts: Collection[Path] = ()) -> "PictureFiles":
        entries = listing(folder)
        paths, strays = frames_among(entries, prompts)
        if not paths:
            found = f"has no pictures, only files such as {entries[0].name}" if entries else "is empty"
            raise InputError(f"{folder}: the folder {found}")
        return cls(str(folder), paths, strays)

    @classmethod
    def matching(cls, pattern: str, prompts: Collection[Path] = ()) -> "PictureFiles":
        # Where brackets match nothing as a pattern, they are part of a name.
        readings = (pattern, pattern.replace("[", "[[]"))
        matches = next(filter(None, (glob.glob(text, recursive=True) for text in readings)), [])  # noqa: PTH207
        paths, strays = frames_among(in_natural_order(map(Path, matches)), prompts)
        if not paths:
            raise InputError(f"{pattern}: no such file, and no pictures match it as a pattern")
        return cls(pattern, paths, strays)

    def read(self, start: int) -> Iterator[Raw]:
        for index in range(start, len(self.paths)):
            yield Raw(pictures.read_picture(self.paths[index]))

    def describe(self, index: int) -> str:
        return str(self.paths[index])
