"""COCO's JSON, and YouTube-VIS's form of it. Both are written an item at a time, to keep memory flat."""

import json
from collections.abc import Iterable, Iterator
from typing import IO, Any

import cv2
import numpy as np

from tsemd.io.atomic import replacing
from tsemd.io.results.folder import Run
from tsemd.io.results.rle import run_lengths, runs

_HEAD = b'{"info": {"description": "tsemd", "version": "1"}, "licenses": []'


def file_name(run: Run, index: int) -> str:
    """The frame's own file where it has one, and else its mask's."""
    files = run.record.get("files")
    return files[index - run.start] if files else run.mask_file(index).name


def write_coco(run: Run) -> None:
    height, width = run.shape
    annotations = (
        {
            "image_id": index,
            "category_id": id,
            "track_id": id,
            "segmentation": {"size": [height, width], "counts": run_lengths(mask)},
            "area": int(mask.sum()),
            "bbox": cv2.boundingRect(mask.view(np.uint8)),
            "iscrowd": 0,
        }
        for index, labels in run.frames()
        for id, mask in run.masks(labels)
    )
    images = (
        {"id": index, "file_name": file_name(run, index), "width": width, "height": height}
        for index in run.indices
    )
    with replacing(run.folder / "coco.json") as file:
        file.write(_HEAD)
        _write_list(file, "categories", ({"id": id, "name": name} for id, name in run.objects.items()))
        _write_list(file, "images", images)
        _write_list(
            file, "annotations", ({"id": number} | item for number, item in enumerate(annotations, 1))
        )
        file.write(b"}\n")


def write_ytvis(run: Run) -> None:
    height, width = run.shape
    names = [f"{run.folder.resolve().name}/{file_name(run, index)}" for index in run.indices]
    video = {"id": 1, "width": width, "height": height, "length": len(names), "file_names": names}
    categories = ({"id": id, "name": name, "supercategory": "object"} for id, name in run.objects.items())
    with replacing(run.folder / "ytvis.json") as file:
        file.write(_HEAD)
        _write_list(file, "videos", [video])
        _write_list(file, "categories", categories)
        file.write(b',\n"annotations": [')
        for position, id in enumerate(run.objects):
            head = {
                "id": id,
                "video_id": 1,
                "category_id": id,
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
    for _, labels in run.frames():
        area = int(np.count_nonzero(mask := labels == id))
        areas.append(area or None)
        boxes.append(cv2.boundingRect(mask.view(np.uint8)) if area else None)
        yield {"size": run.shape, "counts": runs(mask.ravel(order="F")).tolist()} if area else None


def _write_list(file: IO[bytes], key: str, items: Iterable[Any]) -> None:
    file.write(f',\n"{key}": ['.encode())
    for position, item in enumerate(items):
        file.write((",\n" if position else "\n").encode() + json.dumps(item).encode())
    file.write(b"]")
