"""Joining runs into one training set, which is split by clip."""

import logging
import os
import re
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from tsemd.core.errors import InputError
from tsemd.core.result import DOUBTFUL
from tsemd.core.text import read_json
from tsemd.io.atomic import clear_drafts, write_jpeg, write_json
from tsemd.io.footage.folder import listing
from tsemd.io.results.exports import coco, yolo
from tsemd.io.results.folder import Run
from tsemd.jobs import destination, ownership, sources

SPLITS = "train", "val"
_RECORD, _FORMAT, _VERSION = "dataset.json", "tsemd-dataset", 1
_LAYOUTS = {
    "coco": ("train.json", "val.json", "images/{picture}.jpg"),
    "yolo": ("data.yaml", "images/{split}/{picture}.jpg", "labels/{split}/{picture}.txt"),
}


@dataclass(frozen=True)
class Choice:
    val: float
    every: int
    skip_doubtful: bool


@dataclass(frozen=True)
class Clip:
    run: Run
    name: str
    """Its pictures begin with it, and no other clip's do."""
    frames: list[int]
    split: str = "train"


def classes_of(clips: Sequence[Clip]) -> list[str]:
    return sorted({name for clip in clips for name in clip.run.classes})


@contextmanager
def chosen(folders: Sequence[Path], choice: Choice) -> Iterator[list[Clip]]:
    """The runs stay locked meanwhile."""
    if not 0 <= choice.val < 1:
        raise InputError(f"--val is a share from 0 to under 1, not {choice.val:g}")
    with ExitStack() as stack:
        clips: list[Clip] = []
        for folder in {path.resolve(): path for given in folders for path in _runs_in(given)}.values():
            stack.enter_context(destination.locked(folder))
            run = Run.open(folder).marked()
            if frames := _frames_of(run, choice):
                clips.append(Clip(run, _free_name(folder.resolve().name, clips), frames))
            else:
                logging.getLogger("tsemd").warning(f"{folder} is left out, since no frame of it is chosen")
        if not clips:
            raise InputError("no frame is chosen, so there is nothing to write")
        yield _split(clips, choice.val)


def _runs_in(folder: Path) -> list[Path]:
    """A run, or those of a batch."""
    inner = [path for path in listing(folder) if (path / "run.json").is_file()]
    found = inner if inner and not (folder / "run.json").exists() else [folder]
    for path in found:
        if not Run.open(path).record.get("complete"):
            raise InputError(f"{path}: the run is not complete; finish it, or name the other runs one by one")
    return found


def _frames_of(run: Run, choice: Choice) -> list[int]:
    doubtful = {
        int(row["frame"])
        for row in run.rows()
        if choice.skip_doubtful and float(row["confidence"]) < DOUBTFUL
    }
    return [index for index in run.tracked_frames()[:: choice.every] if index not in doubtful]


def _free_name(name: str, clips: list[Clip]) -> str:
    plain, taken = re.sub(r"[^\w-]", "_", name)[:60], {clip.name.casefold() for clip in clips}
    return next(one for n in count(1) if (one := plain + f"_{n}" * (n > 1)).casefold() not in taken)


def _split(clips: list[Clip], share: float) -> list[Clip]:
    """Runs on one footage stay together, and no class goes wholly to validation if that can be helped."""
    groups = defaultdict(list)
    for clip in clips:
        request = clip.run.record["request"]
        groups[str(request.get("video_content") or request["video"])].append(clip)
    if share and len(groups) == 1:
        logging.getLogger("tsemd").warning(
            "with one clip, val is empty; its frames would be too like those of train"
        )
    sizes = {key: sum(len(clip.frames) for clip in own) for key, own in groups.items()}
    wanted, held, classes = share * sum(sizes.values()), set[str](), classes_of(clips)

    def takes_a_class(key: str) -> bool:
        return (
            classes_of([clip for other in groups.keys() - held - {key} for clip in groups[other]]) != classes
        )

    order = sorted(groups, key=lambda key: zlib.crc32(key.encode()))
    for key in order:
        if sum(sizes[one] for one in held) + sizes[key] / 2 < wanted and not takes_a_class(key):
            held.add(key)
    if share and len(groups) > 1 and not held:
        held.add(min(order, key=lambda key: (takes_a_class(key), sizes[key])))
    names = {clip.name for key in held for clip in groups[key]}
    return [replace(clip, split=SPLITS[clip.name in names]) for clip in clips]


def written(clips: list[Clip], format: str, out: Path, overwrite: bool) -> Iterator[None]:
    """Yields after each frame."""
    for clip in clips:
        try:
            sources.footage_of(clip.run)
        except sources.FootageError as error:
            raise InputError(
                f"{str(error).partition('; give it')[0]}; put it back, or beside the run"
            ) from None
    classes = classes_of(clips)
    listed = [{"name": clip.name, "split": clip.split, "frames": clip.frames} for clip in clips]
    record = {"format": _FORMAT, "version": _VERSION, "layout": format, "classes": classes, "clips": listed}
    _claim(out, record, overwrite)
    for clip in clips:
        wanted = set(clip.frames)
        for frame in sources.footage_of(clip.run).frames(clip.frames[0], clip.frames[-1] + 1):
            if frame.index in wanted:
                *_, picture, labels = _files_of(out, "yolo", clip.name, clip.split, frame.index)
                if format == "yolo":
                    yolo.write_labels(labels, clip.run, frame.index, classes)
                else:
                    picture = out / "images" / picture.name
                write_jpeg(picture, frame.image)
                yield
    for split in SPLITS:
        if format == "coco":
            _write_coco(out / f"{split}.json", clips, split)
        else:
            (out / "images" / split).mkdir(exist_ok=True)
    if format == "yolo":
        yolo.write_settings(out / "data.yaml", "images/train", "images/val", classes)


def _picture(name: str, index: int) -> str:
    return f"{name}-{index:06d}"


def _files_of(out: Path, layout: str, name: str, split: str, index: int) -> list[Path]:
    return [out / one.format(split=split, picture=_picture(name, index)) for one in _LAYOUTS[layout]]


def _all_files(out: Path, record: dict) -> set[Path]:
    return {
        path
        for clip in record["clips"]
        if re.fullmatch(r"[\w-]*", clip["name"]) and clip["split"] in SPLITS
        for index in clip["frames"]
        for path in _files_of(out, record["layout"], clip["name"], clip["split"], index)
    }


def _claim(out: Path, record: dict, overwrite: bool) -> None:
    """The record lists all that is written, and nothing else is ever removed."""
    own: set[Path] = set()
    if os.path.lexists(path := out / _RECORD):
        if not isinstance(old := read_json(path), dict) or (old.get("format"), old.get("version")) != (
            _FORMAT,
            _VERSION,
        ):
            raise InputError(f"{path} is not this tsemd's; choose another --out")
        if not overwrite:
            raise InputError(f"{out} holds an earlier data set; add --overwrite, or choose another --out")
        try:
            own = _all_files(out, old)
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{path} is damaged; choose another --out") from None
    for other in _all_files(out, record) - own:
        if os.path.lexists(other):
            raise InputError(f"{other} exists and is not from tsemd; move it, or choose another --out")
    clear_drafts(out, out / "images", out / "labels") if own else None
    ownership.remove(list(own), out)
    write_json(path, record, indent=None)


def _write_coco(path: Path, clips: list[Clip], split: str) -> None:
    """Ids of images and tracks are unique across both splits."""
    numbers = {name: number for number, name in enumerate(classes_of(clips), 1)}

    def pictures() -> Iterator[tuple[int, int, Clip, int]]:
        every = ((place, clip, index) for place, clip in enumerate(clips) for index in clip.frames)
        return ((image, *rest) for image, rest in enumerate(every, 1) if rest[1].split == split)

    images = (
        coco.image(image, f"{_picture(clip.name, index)}.jpg", clip.run.shape)
        for image, _, clip, index in pictures()
    )
    annotations = (
        coco.annotation(mask, image, numbers[clip.run.categories[id]], 1000 * place + id)
        for image, place, clip, index in pictures()
        for id, mask in clip.run.masks(clip.run.labels(index))
    )
    coco.write_document(path, numbers, images, annotations)
