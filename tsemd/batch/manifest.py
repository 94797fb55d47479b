"""Collections of videos with prompts: a folder in DAVIS layout, or a manifest."""

import re
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import cv2
import numpy as np

from tsemd.core.errors import InputError, suggestion
from tsemd.core.scale import scale_of
from tsemd.core.text import as_label
from tsemd.footage.channels import Choice, choice_of
from tsemd.footage.folder import frames_among, listing, pictures_among
from tsemd.footage.source import is_url
from tsemd.graph.document import fail, located, plain, read_document
from tsemd.graph.schema import check_mapping, check_version, key_of
from tsemd.project.finding import Search
from tsemd.prompts.prompt import Implied, Prompt
from tsemd.prompts.true_masks import Numbering

Gesture = Literal["mask", "box", "click"]
_DEVICES = r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?"
_OPTIONS = ("backward", "causal", "frames", "channel", "class", "find", "arena", "fps", "scale")
_PROMPT_KEYS = (
    "mask",
    "box",
    "polygon",
    "clicks",
    "avoid",
    "frame",
    "id",
    "class",
    "first_number",
    "min_score",
)


@dataclass(frozen=True)
class Entry:
    """One video. In DAVIS layout its prompts come from the folder of `annotations`."""

    name: str
    video: str
    prompts: tuple[Prompt, ...] = ()
    annotations: Path | None = None
    backward: bool | None = None
    causal: bool = False
    start: int = 0
    stop: int | None = None
    channel: Choice | None = None
    measuring: dict[str, Any] = field(default_factory=dict)
    """Those of a job's `fps`, `scale`, `arena` and `search` that it gives."""

    def resolved_prompts(self, gesture: Gesture = "mask") -> tuple[Prompt, ...]:
        """The first annotation that shows an object, or only a box or a click for each of its objects."""
        if self.annotations is None:
            return self.prompts
        index, path, labels = self.first_truth()
        if gesture == "mask":
            return (Prompt(path, frame=index),)
        masks = {int(id): (labels == id).view(np.uint8) for id in np.unique(labels) if id}
        if gesture == "box":
            return tuple(Prompt(box=cv2.boundingRect(mask), frame=index, id=id) for id, mask in masks.items())
        return tuple(Prompt(clicks=[_deepest(mask)], frame=index, id=id) for id, mask in masks.items())

    def first_truth(self) -> tuple[int, Path, np.ndarray]:
        """Its frame, its file and its labels."""
        assert self.annotations
        frames = {path.stem: index for index, path in enumerate(frames_among(listing(Path(self.video)))[0])}
        for path in pictures_among(listing(self.annotations)):
            if (labels := Numbering().of_truth(path)).any():
                if path.stem not in frames:
                    raise InputError(f"{path}: there is no frame of that name in {self.video}")
                return frames[path.stem], path, labels
        raise InputError(f"{self.annotations}: no mask there shows an object")


def _deepest(mask: np.ndarray) -> tuple[int, int]:
    x, y = cv2.minMaxLoc(cv2.distanceTransform(np.pad(mask, 1), cv2.DIST_L2, 5))[3]
    return x - 1, y - 1


def read_collection(path: Path, only: Collection[str] = (), finds: bool = False) -> list[Entry]:
    """If the command `finds` animals, a video needs no prompt."""
    entries = davis_entries(path) if path.is_dir() else _manifest_entries(path, finds)
    names = [entry.name for entry in entries]
    for name in only:
        if name not in names:
            raise InputError(f"{path} has no clip '{name}'{suggestion(name, names)}")
    return [entry for entry in entries if not only or entry.name in only]


def davis_entries(root: Path) -> list[Entry]:
    images, annotations = root.absolute() / "JPEGImages", root.absolute() / "Annotations"
    if not (images.is_dir() and annotations.is_dir()):
        raise InputError(f"{root}: expected JPEGImages/CLIP/ and Annotations/CLIP/ inside it")
    if (images / "480p").is_dir():
        images, annotations = images / "480p", annotations / "480p"
    entries = [
        Entry(clip.name, str(clip), annotations=annotations / clip.name)
        for clip in listing(images)
        if clip.is_dir()
    ]
    if not entries:
        raise InputError(f"{images}: there are no clips")
    return entries


def _manifest_entries(path: Path, finds: bool) -> list[Entry]:
    top = located("the manifest", f"{path}:1")
    document = check_mapping(read_document(path), top, ("version", "videos", "defaults"))
    check_version(document, 1)
    if not isinstance(document.get("videos"), list) or not document["videos"]:
        fail(top, "'videos' must be a list with at least one video")
    entries: dict[str, Entry] = {}
    defaults = (
        check_mapping(document["defaults"], key_of(document, "defaults"), _OPTIONS)
        if document.get("defaults")
        else {}
    )
    for item in document["videos"]:
        check_mapping(
            item,
            key_of(document, "videos"),
            ("name", "video", "prompts", *_OPTIONS, *_PROMPT_KEYS),
        )
        is_marked = any(key in item for key in ("prompts", "mask", "box", "polygon", "clicks"))
        item = {"find": None} | item if is_marked and "find" in defaults else item
        entry = _entry(
            item | {key: value for key, value in defaults.items() if key not in item},
            next(iter(item), top),
            path.absolute().parent,
        )
        if not (entry.prompts or finds or entry.measuring.get("search")):
            fail(
                next(iter(item)),
                f"'{entry.name}' needs a 'mask', 'box', 'polygon', 'clicks', 'prompts' or 'find'",
            )
        if entries.setdefault(_folded(entry.name), entry) is not entry:
            fail(next(iter(item)), f"two videos are called '{entry.name}'; give each a 'name'")
    return list(entries.values())


def _entry(item: dict[str, Any], at: str, folder: Path) -> Entry:
    video = item.get("video")
    if not isinstance(video, str):
        fail(at, "each entry needs a 'video' path; put quotes round one that looks like a number")
    name = item.get(
        "name",
        Path(video).parent.name
        if "*" in Path(video).name
        else Path(video.partition("?")[0] if is_url(video) else video).stem,
    )
    if not (isinstance(name, str) and _is_portable(name)):
        fail(
            at,
            f"{name!r} cannot be a folder's name on every system; give a plain 'name', "
            "in quotes if it is a number",
        )
    listed = [item["prompts"]] if isinstance(item.get("prompts"), str) else item.get("prompts", [])
    if {type(item.get(key, False)) for key in ("backward", "causal")} != {bool} or not isinstance(
        listed, list
    ):
        fail(at, "'backward' and 'causal' must be true or false, and 'prompts' a file or a list")
    start, stop = _range(item)
    try:
        channel = choice_of(item.get("channel"))
    except InputError as error:
        fail(key_of(item, "channel"), str(error))
    own = {key: value for key, value in item.items() if key in _PROMPT_KEYS}
    common = {key: item[key] for key in ("class", "first_number", "min_score") if key in item}
    parts = [
        {"mask": part} if isinstance(part, str) else check_mapping(part, at, (*_PROMPT_KEYS, "name"))
        for part in listed
    ]
    prompts = [_prompt(common | part, at, folder, start) for part in [own] * (own != common) + parts]
    return Entry(
        str(name),
        str(video if is_url(video) else folder / video),
        tuple(prompts),
        backward=item.get("backward"),
        causal=item.get("causal", False),
        start=start,
        stop=stop,
        channel=channel,
        measuring=_measuring(item, folder),
    )


def _measuring(item: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A null takes back a default."""

    def rate(value: Any) -> float:
        if type(value) not in (int, float) or not 0 < value < 1e9:
            raise InputError(f"'fps' must be a positive number, not {value!r}")
        return float(value)

    readers: dict[str, tuple[str, Callable[[Any], Any]]] = {
        "fps": ("fps", rate),
        "scale": ("scale", scale_of),
        "arena": ("arena", lambda path: folder / str(path)),
        "find": ("search", lambda count: Search(count, as_label(item.get("class")))),
    }
    found: dict[str, Any] = {}
    for key, (name, read) in readers.items():
        try:
            found |= {} if item.get(key) is None else {name: read(plain(item[key]))}
        except InputError as error:
            fail(key_of(item, key), str(error))
    return found


def _range(item: dict[str, Any]) -> tuple[int, int | None]:
    """START:STOP as on the command line, or a list of the two."""
    given = item.get("frames", ":")
    text = (
        ":".join("" if part is None else str(part) for part in given)
        if isinstance(given, list)
        else str(given)
    )
    if not (match := re.fullmatch(r"\s*([0-9]{0,12})\s*:\s*([0-9]{0,12})\s*", text)):
        fail(
            key_of(item, "frames"),
            f"'frames' must be START:STOP, such as 100:250 or [100, 250], not {given!r}",
        )
    return int(match[1] or 0), int(match[2]) if match[2] else None


def _folded(name: str) -> str:
    """Windows and macOS take names that differ only in case or in spelling of accents for one."""
    return unicodedata.normalize("NFC", name).casefold()


def _is_portable(name: str) -> bool:
    """Whether every system can make a folder of this name, beside the summary."""
    forbidden = re.search(r'[<>:"/\\|?*\0-\x1f]|^\.|[. ]$', name) or re.fullmatch(_DEVICES, _folded(name))
    return (
        not forbidden
        and 0 < len(name.encode(errors="replace")) < 256
        and _folded(name) not in ("summary.json", "measures.csv")
    )


def _prompt(part: dict[str, Any], at: str, folder: Path, start: int) -> Prompt:
    fields = {"frame": Implied(start)} | plain(part)
    fields["category"] = fields.pop("class", None)
    for key in ("category", "name"):
        fields[key] = str(fields[key]) if type(fields.get(key)) is int else fields.get(key)
    for key in ("mask", "polygon"):
        if key in fields and (key == "mask" or str(fields[key]).lower().endswith(".json")):
            fields[key] = folder / str(fields[key])
    try:
        return Prompt(**fields)
    except InputError as error:
        fail(next(iter(part), at), str(error))
