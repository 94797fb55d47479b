"""Joining runs into one training set, which is split by clip where there are several."""

import os
import re
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from tsemd.core.classes import ClassList
from tsemd.core.errors import InputError, warn
from tsemd.core.text import read_json
from tsemd.footage.folder import listing
from tsemd.footage.source import Footage
from tsemd.formats import coco, yolo
from tsemd.measure.whereabouts import labelled_frames
from tsemd.project.folder import destination, ownership, sources
from tsemd.project.results import Results
from tsemd.runs.run import Run
from tsemd.storage.atomic import clear_drafts, write_jpeg, write_json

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
    keep_doubtful: bool


@dataclass(frozen=True)
class Clip:
    run: Run
    name: str
    """Its pictures begin with it, and no other run's do."""
    frames: list[int]
    left_out: int = 0
    split: str = "train"


def classes_of(clips: Sequence[Clip]) -> set[str]:
    return {name for clip in clips for name in clip.run.classes}


def chosen(folders: Sequence[Path], choice: Choice) -> list[Clip]:
    if not 0 <= choice.val < 1:
        raise InputError(f"--val is a share from 0 to under 1, not {choice.val:g}")
    clips: list[Clip] = []
    for folder in {path.resolve(): path for given in folders for path in _runs_in(given)}.values():
        with Results(folder) as results:  # It takes in painted masks, and draws deleted ones again.
            if not results.complete:
                raise InputError(
                    f"{folder}: the run is not complete; finish it, or name the other runs one by one"
                )
            results._bring_masks_up_to_date()
        run = Run.open(folder).marked()
        good = set(run.tracked_frames() if choice.keep_doubtful else labelled_frames(run, _footage_of(run)))
        good -= set() if choice.keep_doubtful else {one["frame"] for one in run.record.get("uncovered", ())}
        wanted = run.indices[:: choice.every]
        if frames := [index for index in wanted if index in good]:
            clips.append(
                Clip(run, _free_name(folder.resolve().name, clips), frames, len(wanted) - len(frames))
            )
        else:
            warn(f"{folder} is left out, since no frame of it is chosen")
    if not clips:
        raise InputError(
            "every frame has an object that is lost or doubtful; correct them, or add --keep-doubtful"
        )
    return _split(clips, choice.val)


def _runs_in(folder: Path) -> list[Path]:
    """A run, or those of a batch."""
    inner = [path for path in listing(folder) if (path / "run.json").is_file()]
    return inner if inner and not (folder / "run.json").exists() else [folder]


def _footage_of(run: Run) -> Footage:
    return sources.footage_of(run, advice="put it back, or beside the run")


def _class_list(clips: Sequence[Clip]) -> ClassList:
    """One run's are numbered as in its exports."""
    runs, imported = list({clip.name: clip.run for clip in clips}.values()), ClassList()
    for run in runs:
        if clashes := imported.clashes(run.imported_classes):
            raise InputError(
                f"{run.folder}: its class '{clashes[0]}' has a number that does not fit the runs "
                "before it; import them all with one list of classes"
            )
        imported = imported.joined(run.imported_classes)
    return runs[0].class_list if len(runs) == 1 else imported.including(sorted(classes_of(clips)))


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
        return _split_in_time(clips, share)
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


def _split_in_time(clips: list[Clip], share: float) -> list[Clip]:
    """With one piece of footage, its end is held out. Frames from all through it would be those of train."""
    frames = sorted({index for clip in clips for index in clip.frames})
    first_held = frames[-min(max(round(share * len(frames)), 1), len(frames) - 1)] + (len(frames) == 1)
    parts = (
        replace(
            clip,
            frames=[at for at in clip.frames if (at >= first_held) == is_held],
            split=SPLITS[is_held],
            left_out=0 if is_held else clip.left_out,
        )
        for clip in clips
        for is_held in (False, True)
    )
    return [part for part in parts if part.frames]


def written(clips: list[Clip], format: str, out: Path, overwrite: bool) -> Iterator[None]:
    """Yields after each frame."""
    for clip in clips:
        _footage_of(clip.run)  # Before an earlier set is removed.
    classes = _class_list(clips)
    listed = [{"name": clip.name, "split": clip.split, "frames": clip.frames} for clip in clips]
    record = {
        "format": _FORMAT,
        "version": _VERSION,
        "layout": format,
        "classes": list(classes.ids),
        "clips": listed,
    }
    _claim(out, record, overwrite)
    for clip in clips:
        wanted = set(clip.frames)
        frames = _footage_of(clip.run).frames(clip.frames[0], clip.frames[-1] + 1)
        with destination.locked(clip.run.folder):
            for frame in (one for one in frames if one.index in wanted):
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
        has_val = any(clip.split == "val" for clip in clips)  # Ultralytics will not train with none.
        yolo.write_settings(out / "data.yaml", "images/train", f"images/{SPLITS[has_val]}", classes)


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
    numbers = _class_list(clips).ids
    step = 1000 if all(id < 1000 for clip in clips for id in clip.run.objects) else 100_000

    def pictures() -> Iterator[tuple[int, int, Clip, int]]:
        every = ((place, clip, index) for place, clip in enumerate(clips) for index in clip.frames)
        return ((image, *rest) for image, rest in enumerate(every, 1) if rest[1].split == split)

    images = (
        coco.image(image, f"{_picture(clip.name, index)}.jpg", clip.run.shape)
        for image, _, clip, index in pictures()
    )
    annotations = (
        coco.annotation(mask, image, numbers[clip.run.categories[id]], step * place + id)
        for image, place, clip, index in pictures()
        for id, mask in clip.run.masks(clip.run.labels(index))
    )
    coco.write_document(path, numbers, images, annotations)
