"""YOLO's labels: a text file for each picture, with a class and fractions of the frame on each line."""

import math
import os
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from tsemd.core.classes import ClassList
from tsemd.core.errors import InputError, warn
from tsemd.core.text import read_text, rows_in
from tsemd.footage.source import Footage
from tsemd.formats import polygons
from tsemd.formats.annotations import Annotations
from tsemd.formats.numbering import OF_CVAT, are_of_ultralytics
from tsemd.formats.polygons import edge_polygon
from tsemd.measure.whereabouts import labelled_frames
from tsemd.runs.run import Run
from tsemd.storage.atomic import replacing, write_jpeg

_CLASS_LISTS = ("data.yaml", "dataset.yaml", "data.yml", "classes.txt", "obj.names", "labels.txt")
_NOT_LABELS = r"\.|readme\.|(classes|labels|train|val|valid|test)\.txt$"


def read_yolo(files: list[Path], found: Annotations, settings: Path | None = None) -> None:
    """After its coordinates, a line may have a score and then a track id, as Ultralytics writes them."""
    lists, names = [settings] if settings else _lists_near(files[0]), [path.stem for path in files]
    classes, keypoints = _classes(lists)
    is_ours = any(_is_our_export(path) for path in lists[:1])
    frames = found.frames_named(names, 0 if is_ours or _is_of_cvat(files[0], names) else None)
    found.complete = set(frames.values()) if is_ours else set()
    if len(frames) < len(files):
        raise ValueError("several of its label files have one name; give one folder of them")
    found.omits_only_the_hidden = not are_of_ultralytics(names, found.footage)
    pages = {path: [(line, row[:5] + row[5 + keypoints :]) for line, row in rows_in(path)] for path in files}
    is_tracked, used = _end_with_ids([[cells for _, cells in rows] for rows in pages.values()]), set()
    for path, rows in pages.items():
        for line, cells in rows:
            track = int(cells.pop()) if is_tracked and len(cells) > 5 and cells[-1].isdecimal() else None
            try:
                number, *values = map(float, cells)
                score = values.pop() if len(values) % 2 else None
                if number % 1 or len(values) < 4 or not all(-0.5 < value < 1.5 for value in values):
                    raise ValueError
            except ValueError:
                raise InputError(
                    f"{path}:{line}: expected a class's number, and then fractions of the frame"
                ) from None
            used.add(int(number))
            if classes and int(number) not in classes:
                raise InputError(f"{path}:{line}: there is no class {int(number)} in its list of classes")
            facts = {"track": track, "category": classes.get(int(number), int(number)), "score": score}
            points = np.reshape(values, (-1, 2)) * found.footage.shape[::-1]
            if len(points) == 2:
                found.add_box(frames[path.stem], [*(points[0] - points[1] / 2), *points[1]], **facts)
            else:
                draw = partial(polygons.painted, points, found.footage.shape)
                found.add(frames[path.stem], "polygon", draw, **facts)  # type: ignore[arg-type]
    found.number_classes(classes or {number: number for number in used})


def labels_under(folder: Path, settings: Path | None) -> list[Path]:
    """Ultralytics looks where the pictures are, with `labels` for `images`. Roboflow has SPLIT/labels."""
    data, places = _settings(settings) if settings else {}, [folder / "labels", folder / "obj_train_data"]
    places += folder.glob("*/labels")
    for split in (data.get(key) for key in ("train", "val", "test")):
        for part in (one for one in (split if isinstance(split, list) else [split]) if isinstance(one, str)):
            if (match := re.fullmatch(r"(.*/)?images(/.*)?", part)) and isinstance(
                root := data.get("path") or "", str
            ):
                places.append(folder / root / f"{match[1] or ''}labels{match[2] or ''}")
    inner = [place for place in places if place.is_dir()]
    found = [one for place in inner for depth in ("*.txt", "*/*.txt") for one in place.glob(depth)]
    files = {one.resolve(): one for one in (found if inner else folder.glob("*.txt"))}.values()
    return sorted(one for one in files if not re.match(_NOT_LABELS, one.name.lower()))


def _is_our_export(path: Path) -> bool:
    return path.name == "data.yaml" and read_text(path, guess=True).startswith(
        "train: images\nval: images\nnc:"
    )


def _is_of_cvat(label: Path, names: list[str]) -> bool:
    is_listed = any((folder / "train.txt").is_file() for folder in label.absolute().parents[:3])
    return is_listed and all(re.fullmatch(OF_CVAT, name) for name in names)


def _end_with_ids(pages: list[list[list[str]]]) -> bool:
    """Ultralytics writes a corner on the frame's edge as a bare 0 or 1 too, but seldom on most lines."""
    long = [[cells for cells in rows if len(cells) > 5] for rows in pages]
    ids = [[cells[-1] for cells in rows if cells[-1].isdecimal()] for rows in long]
    ending = [cells for rows in long for cells in rows if cells[-1].isdecimal()]
    if any(int(cells[-1]) > 1 for cells in ending):
        return True
    could_be_polygons = len(ending) < 3 and all(len(cells) > 7 and len(cells) % 2 for cells in ending)
    is_usual = len(ending) > sum(map(len, long)) / 2
    return is_usual and not could_be_polygons and all(len(set(one)) == len(one) for one in ids)


def _lists_near(label: Path) -> list[Path]:
    folders = (folder for folder in label.absolute().parents[:3] if os.access(folder, os.R_OK))
    return [
        path
        for files in ({one.name.lower(): one for one in folder.iterdir()} for folder in folders)
        for name in _CLASS_LISTS
        if (path := files.get(name)) and path.is_file() and not path.samefile(label)
    ]


def _settings(path: Path) -> dict[str, Any]:
    try:
        data = yaml.load(
            read_text(path, guess=True), yaml.BaseLoader
        )  # It makes only text, lists and mappings.
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{path}: this is not valid YAML") from None
    return data if isinstance(data, dict) else {}


def _classes(lists: list[Path]) -> tuple[dict[int, str], int]:
    """Their names, and how many numbers of key points follow each box."""
    for path in lists:
        if path.suffix.lower() not in (".yaml", ".yml"):
            return dict(enumerate(map(str.strip, read_text(path, guess=True).strip().splitlines()))), 0
        if names := (data := _settings(path)).get("names"):
            pairs = list(names.items() if isinstance(names, dict) else enumerate(names))
            if isinstance(names, str) or not all(isinstance(name, str) for _, name in pairs):
                raise InputError(f"{path}: 'names' must list the classes, each as plain text")
            return {int(key): name for key, name in pairs}, math.prod(map(int, data.get("kpt_shape", [0])))
    return {}, 0


def write_yolo(run: Run, footage: Footage) -> None:
    """It is for training, so it has only the frames on which every object is labelled or known to be away."""
    folder, tracked = run.folder / "yolo", set(labelled_frames(run, footage))
    classes = run.class_list
    for frame in footage.frames(run.start, run.indices.stop):
        name = run.name(frame.index)
        picture, labels = folder / "images" / f"{name}.jpg", folder / "labels" / f"{name}.txt"
        if frame.index in tracked:
            write_jpeg(picture, frame.image)
            write_labels(labels, run, frame.index, classes)
        else:  # An earlier export may have had the frame.
            picture.unlink(missing_ok=True)
            labels.unlink(missing_ok=True)
    write_settings(folder / "data.yaml", "images", "images", classes)
    if left_out := len(run.indices) - len(tracked):
        warn(
            f"{folder} leaves out {left_out:,} frames on which an object is lost, doubtful or not yet tracked"
        )


def write_labels(path: Path, run: Run, index: int, classes: ClassList) -> None:
    categories = run.categories
    with replacing(path) as file:
        for id, mask in run.masks(run.labels(index)):
            # A quarter into the pixel, so that readers that round and readers that cut off agree.
            points = np.ravel((edge_polygon(mask) + 0.25) / run.shape[::-1])
            cells = [str(classes.places[categories[id]]), *(f"{value:.6f}" for value in points)]
            file.write(" ".join(cells).encode() + b"\n")


def write_settings(path: Path, train: str, val: str, classes: ClassList) -> None:
    with replacing(path) as file:
        data = {"train": train, "val": val, "nc": len(classes.names), "names": classes.names}
        file.write(yaml.safe_dump(data, sort_keys=False).encode())
