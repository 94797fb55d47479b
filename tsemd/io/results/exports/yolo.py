"""A data set for YOLO's segmenters: frames, a polygon for each object, and data.yaml."""

from pathlib import Path

import numpy as np
import yaml

from tsemd.io.atomic import replacing, write_jpeg
from tsemd.io.footage.source import Footage
from tsemd.io.polygons import edge_polygon
from tsemd.io.results.folder import Run


def write_yolo(run: Run, footage: Footage) -> None:
    folder, tracked = run.folder / "yolo", set(run.tracked_frames())
    for frame in footage.frames(run.start, run.indices.stop):
        name = run.name(frame.index)
        picture, labels = folder / "images" / f"{name}.jpg", folder / "labels" / f"{name}.txt"
        if frame.index in tracked:
            write_jpeg(picture, frame.image)
            write_labels(labels, run, frame.index, run.classes)
        else:  # An earlier export may have had the frame.
            picture.unlink(missing_ok=True)
            labels.unlink(missing_ok=True)
    write_settings(folder / "data.yaml", "images", "images", run.classes)


def write_labels(path: Path, run: Run, index: int, classes: list[str]) -> None:
    categories = run.categories
    with replacing(path) as file:
        for id, mask in run.masks(run.labels(index)):
            # A quarter into the pixel, so that readers that round and readers that cut off agree.
            points = np.ravel((edge_polygon(mask) + 0.25) / run.shape[::-1])
            cells = [str(classes.index(categories[id])), *(f"{value:.6f}" for value in points)]
            file.write(" ".join(cells).encode() + b"\n")


def write_settings(path: Path, train: str, val: str, classes: list[str]) -> None:
    with replacing(path) as file:
        data = {"train": train, "val": val, "nc": len(classes), "names": classes}
        file.write(yaml.safe_dump(data, sort_keys=False).encode())
