"""The results that are written on request. docs/formats.md describes each."""

import json
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any

import cv2
import numpy as np
from PIL import Image

from tsemd.core.result import Result
from tsemd.io.atomic import replacing, write_json, write_png
from tsemd.io.footage.source import Frame

VERSION = 1
Saved = tuple[int, Path]
"""A frame's index and its file in masks/."""


def read_labels(path: Path) -> np.ndarray:
    with Image.open(path) as picture:
        return np.asarray(picture)


def write_contours(folder: Path, scratch: Path, frame: Frame, result: Result) -> None:
    def is_hole(curve: np.ndarray) -> bool:
        return bool(cv2.contourArea(curve.astype(np.float32), oriented=True) < 0)

    objects = [
        {
            "id": item.id,
            "contours": [
                {"hole": is_hole(curve), "points": curve.round(3).tolist()} for curve in item.contours
            ],
        }
        for item in result.objects.values()
    ]
    data = {"version": VERSION, "frame": frame.index, "time": frame.time, "objects": objects}
    write_json(folder / f"{frame.name}.json", data, scratch, indent=None)


def write_mattes(folder: Path, scratch: Path, frame: Frame, result: Result) -> None:
    for item in result.objects.values():
        write_png(folder / str(item.id) / f"{frame.name}.png", item.mask * np.uint8(255), scratch)


def write_cutouts(folder: Path, scratch: Path, frame: Frame, result: Result) -> None:
    for item in result.objects.values():
        cutout = cv2.cvtColor(frame.image, cv2.COLOR_RGB2RGBA) * item.mask[..., None]
        write_png(folder / str(item.id) / f"{frame.name}.png", cutout, scratch)


def write_stack(path: Path, saved: list[Saved]) -> None:
    import tifffile

    first = read_labels(saved[0][1])
    with replacing(path) as file:
        tifffile.imwrite(
            file,
            (read_labels(mask) for _, mask in saved),
            shape=(len(saved), *first.shape),
            dtype=np.uint8,
            photometric="minisblack",
            compression="zlib",
            bigtiff=len(saved) * first.size > 2**36,
            metadata={"axes": "TYX", "version": VERSION},
        )


def run_lengths(mask: np.ndarray) -> str:
    """COCO's compressed RLE: run lengths down the columns, as differences, five bits to a character."""
    flat = mask.ravel(order="F")
    runs = np.diff(np.flatnonzero(np.diff(flat, prepend=False, append=~flat[-1])), prepend=0)
    runs[3:] -= runs[1:-2].copy()
    text = bytearray()
    for value in runs.tolist():
        while not -16 <= value < 16:
            text.append(48 + 32 + (value & 31))
            value >>= 5
        text.append(48 + (value & 31))
    return text.decode()


def write_coco(
    path: Path, saved: list[Saved], names: dict[int, str], sources: list[str] | None = None
) -> None:
    """Written an item at a time, so that a long video's annotations are never all in memory."""
    height, width = read_labels(saved[0][1]).shape

    def annotations() -> Iterator[dict[str, Any]]:
        for index, file in saved:
            labels = read_labels(file)
            for id in names:
                if (mask := labels == id).any():
                    yield {
                        "image_id": index,
                        "category_id": id,
                        "track_id": id,
                        "segmentation": {"size": [height, width], "counts": run_lengths(mask)},
                        "area": int(mask.sum()),
                        "bbox": cv2.boundingRect(mask.view(np.uint8)),
                        "iscrowd": 0,
                    }

    images = (
        {"id": index, "file_name": sources[index] if sources else file.name, "width": width, "height": height}
        for index, file in saved
    )
    with replacing(path) as file:
        file.write(b'{"info": {"description": "tsemd", "version": "%d"}, "licenses": []' % VERSION)
        _write_list(file, "categories", ({"id": id, "name": name} for id, name in names.items()))
        _write_list(file, "images", images)
        _write_list(
            file, "annotations", ({"id": number} | item for number, item in enumerate(annotations(), 1))
        )
        file.write(b"}\n")


def _write_list(file: IO[bytes], key: str, items: Iterable[Any]) -> None:
    file.write(f',\n"{key}": ['.encode())
    for position, item in enumerate(items):
        file.write((",\n" if position else "\n").encode() + json.dumps(item).encode())
    file.write(b"]")


PER_FRAME: dict[str, Callable[[Path, Path, Frame, Result], None]] = {
    "contours": write_contours,
    "mattes": write_mattes,
    "cutouts": write_cutouts,
}
