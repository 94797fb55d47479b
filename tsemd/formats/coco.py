"""COCO's JSON, its list of a detector's results, and YouTube-VIS's form.

Both are written an item at a time, to keep memory flat.
"""

import json
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

import cv2
import numpy as np

from tsemd.formats.annotations import Annotations
from tsemd.runs.run import Run
from tsemd.storage.atomic import replacing
from tsemd.storage.rle import from_run_lengths, from_runs, run_lengths, runs

Item = dict[str, Any]
_HEAD = b'{"info": {"description": "tsemd", "version": "1"}, "licenses": []'


def read_coco(data: Any, found: Annotations) -> None:
    data = {"annotations": data} if isinstance(data, list) else data
    classes = {item["id"]: item["name"] for item in data.get("categories", ())}
    is_ours = isinstance(info := data.get("info"), dict) and info.get("description") == "tsemd"
    if is_ours and found.first_number is None:
        found.first_number = 0
    numbered = classes or {item.get("category_id"): item.get("category_id") for item in data["annotations"]}
    if all(type(id) is int for id in numbered):
        first_id = int(0 not in numbered)
        found.number_classes({id - first_id: name for id, name in numbered.items()}, first_id)
    listed = _read_videos(data, classes, found) if "videos" in data else _read_images(data, classes, found)
    if is_ours:
        found.complete = listed


def _read_images(data: dict[str, Any], classes: dict[Any, str], found: Annotations) -> set[int]:
    names = {
        item["image_id"]: str(item["image_id"]).removesuffix(".0")
        for item in data["annotations"]
        if "images" not in data
    }
    for image in data.get("images", ()):
        found.check_size(image.get("width"), image.get("height"))
        names[image["id"]] = str(image.get("file_name", image["id"]))
    # With no pictures named, an id is a frame, from 0. Only one that begins at 1 leaves room for doubt.
    frames = found.frames_named(names.values(), None if "images" in data or "1" in names.values() else 0)
    for item in data["annotations"]:
        if item["image_id"] not in names:
            raise ValueError(f"an annotation is on image {item['image_id']}, which is not among its images")
        track = item.get("track_id", item.get("instance_id", (item.get("attributes") or {}).get("track_id")))
        facts = {"track": None if track in (None, -1) else track, "score": item.get("score")}
        facts["category"] = classes.get(item.get("category_id"), item.get("category_id"))
        _add(frames[names[item["image_id"]]], item.get("segmentation"), item.get("bbox"), facts, found)
    return set(frames.values())


def _read_videos(data: dict[str, Any], classes: dict[Any, str], found: Annotations) -> set[int]:
    if len(data["videos"]) != 1:
        raise ValueError(f"it is of {len(data['videos'])} videos; give a file for this one alone")
    video = data["videos"][0]
    if "file_names" not in video:  # COCO, with a list of videos added.
        return _read_images(data, classes, found)
    found.check_size(video.get("width"), video.get("height"))
    frames = found.frames_named(video["file_names"])
    for item in data["annotations"]:
        facts = {"track": item["id"], "category": classes.get(item["category_id"])}
        for name, outline, box in zip(
            video["file_names"], item["segmentations"], item["bboxes"], strict=True
        ):
            if outline or box:
                _add(frames[name], outline, box, facts, found)
    return set(frames.values())


def _add(frame: int, outline: Any, box: Any, facts: dict[str, Any], found: Annotations) -> None:
    if isinstance(outline, dict):
        found.check_size(*outline["size"][::-1])
        decode = from_run_lengths if isinstance(outline["counts"], str) else from_runs
        found.add(frame, "mask", partial(decode, outline["counts"], found.footage.shape), **facts)
    elif outline and any(outline):
        found.add_polygons(frame, outline if isinstance(outline[0], list) else [outline], **facts)
    elif box:
        found.add_box(frame, box, **facts)
    else:
        found.skipped["with no area"] += 1


def file_name(run: Run, index: int) -> str:
    """The frame's own file where it has one, and else its mask's."""
    files = run.record.get("files")
    return files[index - run.start] if files else run.mask_file(index).name


def write_coco(run: Run) -> None:
    numbers, categories = run.class_list.ids, run.categories
    annotations = (
        annotation(mask, index, numbers[categories[id]], id)
        for index, labels in run.tracked()
        for id, mask in run.masks(labels)
    )
    images = (image(index, file_name(run, index), run.shape) for index in run.tracked_frames())
    write_document(run.folder / "coco.json", numbers, images, annotations)


def image(id: int, name: str, shape: tuple[int, int]) -> Item:
    return {"id": id, "file_name": name, "width": shape[1], "height": shape[0]}


def annotation(mask: np.ndarray, image: int, category: int, track: int) -> Item:
    return {
        "image_id": image,
        "category_id": category,
        "track_id": track,
        "segmentation": {"size": mask.shape, "counts": run_lengths(mask)},
        "area": int(mask.sum()),
        "bbox": cv2.boundingRect(mask.view(np.uint8)),
        "iscrowd": 0,
    }


def write_document(
    path: Path, classes: dict[str, int], images: Iterable[Item], annotations: Iterable[Item]
) -> None:
    with replacing(path) as file:
        file.write(_HEAD)
        _write_list(file, "categories", ({"id": id, "name": name} for name, id in classes.items()))
        _write_list(file, "images", images)
        _write_list(
            file, "annotations", ({"id": number} | item for number, item in enumerate(annotations, 1))
        )
        file.write(b"}\n")


def write_ytvis(run: Run) -> None:
    height, width = run.shape
    names = [f"{run.folder.resolve().name}/{file_name(run, index)}" for index in run.tracked_frames()]
    video = {"id": 1, "width": width, "height": height, "length": len(names), "file_names": names}
    numbers = run.class_list.ids
    categories = ({"id": id, "name": name, "supercategory": "object"} for name, id in numbers.items())
    with replacing(run.folder / "ytvis.json") as file:
        file.write(_HEAD)
        _write_list(file, "videos", [video])
        _write_list(file, "categories", categories)
        file.write(b',\n"annotations": [')
        for position, id in enumerate(run.objects):
            head = {
                "id": id,
                "video_id": 1,
                "category_id": numbers[run.categories[id]],
                "iscrowd": 0,
                "width": width,
                "height": height,
                "length": len(names),
            }
            file.write(b",\n" * bool(position) + json.dumps(head).encode()[:-1])
            areas: list[int | None] = []
            boxes: list[list[int] | None] = []
            _write_list(file, "segmentations", _segmentations(run, id, areas, boxes))
            _write_list(file, "areas", areas)
            _write_list(file, "bboxes", boxes)
            file.write(b"}")
        file.write(b"]}\n")


def _segmentations(run: Run, id: int, areas: list[Any], boxes: list[Any]) -> Iterator[dict[str, Any] | None]:
    """As plain lists of runs, which is what the data set has and its loaders expect."""
    for _, labels in run.tracked():
        area = int(np.count_nonzero(mask := labels == id))
        areas.append(area or None)
        boxes.append(cv2.boundingRect(mask.view(np.uint8)) if area else None)
        yield {"size": run.shape, "counts": runs(mask.ravel(order="F")).tolist()} if area else None


def _write_list(file: IO[bytes], key: str, items: Iterable[Any]) -> None:
    file.write(f',\n"{key}": ['.encode())
    for position, item in enumerate(items):
        file.write((",\n" if position else "\n").encode() + json.dumps(item).encode())
    file.write(b"]")
