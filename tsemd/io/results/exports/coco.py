"""COCO's JSON, and YouTube-VIS's form of it. Both are written an item at a time, to keep memory flat."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

import cv2
import numpy as np

from tsemd.io.atomic import replacing
from tsemd.io.results.folder import Run
from tsemd.io.rle import run_lengths, runs

Item = dict[str, Any]
_HEAD = b'{"info": {"description": "tsemd", "version": "1"}, "licenses": []'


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
