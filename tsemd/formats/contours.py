"""Masks as smooth curves."""

import cv2
import numpy as np

from tsemd.core.result import Outline, Result
from tsemd.runs.run import Run
from tsemd.storage.atomic import write_json


def write_contours(run: Run) -> None:
    rows = run.rows()
    row = next(rows, None)
    for index, labels in run.tracked():
        outlines, time = {}, None
        while row and int(row["frame"]) == index:
            id, time = int(row["object"]), float(row["time"]) if row["time"] else None
            outlines[id] = Outline.of(labels == id).smoothed(run.shape)
            row = next(rows, None)
        objects = [
            {
                "id": id,
                "contours": [
                    {"hole": _is_hole(curve), "points": curve.round(3).tolist()} for curve in item.contours
                ],
            }
            for id, item in Result(index, time, run.shape, outlines).objects.items()
        ]
        data = {"version": 1, "frame": index, "time": time, "objects": objects}
        write_json(run.folder / "contours" / f"{run.name(index)}.json", data, indent=None)


def _is_hole(curve: np.ndarray) -> bool:
    return bool(cv2.contourArea(curve.astype(np.float32), oriented=True) < 0)
