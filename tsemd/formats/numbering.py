"""Which frame another tool's name or number for a picture means."""

import re
from collections.abc import Collection
from pathlib import Path
from urllib.parse import unquote

from tsemd.footage.order import name_of
from tsemd.footage.source import Footage

# What Label Studio puts before the name of an upload or a download, and Roboflow after it.
_ADDED = re.compile(r"^[0-9a-f]{8}(?:-|__)(?=.)|_(?:jpe?g|png)\.rf\.[0-9a-z]+$")
OF_CVAT = r"frame_([0-9]{6})"


def stem_of(name: str) -> str:
    return name_of(Path(re.split(r"[/\\]", unquote(name))[-1])).casefold()


def frames_named(names: Collection[str], footage: Footage, default: int, first: int | None) -> dict[str, int]:
    """A lone picture of a video, with no number, is frame `default`. `first` is the first frame's number."""
    stems = {name: stem_of(name) for name in names}
    found = (
        _among_files(stems, footage) if footage.reader.files else _by_number(stems, footage, default, first)
    )
    seen: dict[int, str] = {}
    for name, index in found.items():
        if seen.setdefault(index, name) != name:
            raise ValueError(
                f"'{seen[index]}' and '{name}' would both be frame {index}; is it of several clips?"
            )
    return found


def first_number(numbers: Collection[int], footage: Footage, given: int | None) -> int:
    """A 0 settles it, and so does a number that only counting from 1 allows."""
    if given is not None or min(numbers, default=0) <= 0:
        return given or 0
    if max(numbers) >= footage.reader.count():
        return 1
    raise ValueError(
        f"its frames, {min(numbers)} to {max(numbers)}, may be counted from 0 or from 1; "
        "say which with --first-number"
    )


def are_of_ultralytics(names: Collection[str], footage: Footage) -> bool:
    """It calls a video's labels VIDEO_1, VIDEO_2 and so on."""
    video = re.escape(Path(footage.reader.label).stem.casefold())
    return all(re.fullmatch(rf"{video}_[1-9][0-9]*", stem_of(name)) for name in names)


def _among_files(stems: dict[str, str], footage: Footage) -> dict[str, int]:
    own = {footage.name(index).casefold(): index for index in range(len(footage.reader.files or ()))}
    unpadded = {_unpadded(stem): index for stem, index in own.items()}
    found = {}
    for name, stem in stems.items():
        index = own.get(stem, unpadded.get(_unpadded(_ADDED.sub("", stem))))
        if index is None and not (numbered := re.fullmatch(OF_CVAT, stem)):
            raise ValueError(f"no frame is called '{name}'; the first is '{footage.name(0)}'")
        found[name] = int(numbered[1]) if index is None and numbered else index or 0
    return found


def _unpadded(stem: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)", "", stem)


def _by_number(stems: dict[str, str], footage: Footage, default: int, first: int | None) -> dict[str, int]:
    video, numbers = Path(footage.reader.label).stem.casefold(), {}
    for name, stem in stems.items():
        if digits := re.findall(
            r"[0-9]+", _ADDED.sub("", stem).removeprefix(video if len(video) > 2 else "")
        ):
            numbers[name] = int(digits[-1])
        elif len(stems) > 1:
            raise ValueError(f"'{name}' has no number that says which frame of the video it is")
        else:
            return {name: default}
    if first is None and min(numbers.values(), default=0) > 0 and are_of_ultralytics(stems, footage):
        first = 1
    first = first_number(numbers.values(), footage, first)
    return {name: number - first for name, number in numbers.items()}
