"""Which frame another tool's name or number for a picture means."""

import re
from collections.abc import Collection
from pathlib import Path
from urllib.parse import unquote

from tsemd.io.footage.order import name_of
from tsemd.io.footage.source import Footage

# What Label Studio puts before an upload's name, and Roboflow after it.
_ADDED = re.compile(r"^[0-9a-f]{8}-(?=.)|_(?:jpe?g|png)\.rf\.[0-9a-z]+$")


def frames_named(names: Collection[str], footage: Footage, default: int) -> tuple[dict[str, int], list[str]]:
    """Each name's frame, and any doubts. A lone picture of a video, with no number, is frame `default`."""
    stems = {name: name_of(Path(re.split(r"[/\\]", unquote(name))[-1])).casefold() for name in names}
    if footage.reader.files:
        found, doubts = _among_files(stems, footage), list[str]()
    else:
        found, doubts = _by_number(stems, Path(footage.reader.label).stem.casefold(), default)
    seen: dict[int, str] = {}
    for name, index in found.items():
        if seen.setdefault(index, name) != name:
            raise ValueError(
                f"'{seen[index]}' and '{name}' would both be frame {index}; is it of several clips?"
            )
    return found, doubts


def _among_files(stems: dict[str, str], footage: Footage) -> dict[str, int]:
    own = {footage.name(index).casefold(): index for index in range(len(footage.reader.files or ()))}
    unpadded = {_unpadded(stem): index for stem, index in own.items()}
    found = {}
    for name, stem in stems.items():
        index = own.get(stem, unpadded.get(_unpadded(_ADDED.sub("", stem))))
        if index is None and not (numbered := re.fullmatch(r"frame_([0-9]{6})", stem)):  # CVAT's own names.
            raise ValueError(f"no frame is called '{name}'; the first is '{footage.name(0)}'")
        found[name] = int(numbered[1]) if index is None and numbered else index or 0
    return found


def _unpadded(stem: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)", "", stem)


def _by_number(stems: dict[str, str], video: str, default: int) -> tuple[dict[str, int], list[str]]:
    # Ultralytics names a video's labels VIDEO_1, VIDEO_2 and so on.
    if all(re.fullmatch(rf"{re.escape(video)}_[1-9][0-9]*", stem) for stem in stems.values()):
        return {name: int(stem.rpartition("_")[2]) - 1 for name, stem in stems.items()}, []
    found = {}
    for name, stem in stems.items():
        numbers = re.findall(r"[0-9]+", _ADDED.sub("", stem).removeprefix(video if len(video) > 2 else ""))
        if not numbers and len(stems) > 1:
            raise ValueError(f"'{name}' has no number that says which frame of the video it is")
        found[name] = int(numbers[-1]) if numbers else default
    doubt = "its pictures are numbered from 1, and number 1 is taken to be the second frame"
    return found, [doubt] * (min(found.values(), default=0) == 1)
