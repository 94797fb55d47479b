"""A data set for YOLO's segmenters: frames, a polygon for each object, and data.yaml."""

import logging
from pathlib import Path

import numpy as np
import yaml

from tsemd.core.classes import ClassList
from tsemd.io.atomic import replacing, write_jpeg
from tsemd.io.footage.source import Footage
from tsemd.io.polygons import edge_polygon
from tsemd.io.results.folder import Run
from tsemd.io.results.whereabouts import labelled_frames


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
        logging.getLogger("tsemd").warning(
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
