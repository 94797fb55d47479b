"""A mask as curves and polygons."""

import cv2
import numpy as np

from tsemd.core.result import Outline, Result
from tsemd.io.atomic import write_json
from tsemd.io.results.folder import Run


def write_contours(run: Run) -> None:
    rows = run.rows()
    row = next(rows, None)
    for index, labels in run.frames():
        outlines, time = {}, None
        while row and int(row["frame"]) == index:
            id, time = int(row["object"]), float(row["time"])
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


def one_polygon(mask: np.ndarray) -> np.ndarray:
    """(n, 2) points through the centres of the edge pixels, for formats that allow an object one polygon.

    Holes and further parts are joined on by bridges that are walked both ways, and so enclose nothing.
    """
    from scipy.spatial import KDTree

    curves = cv2.findContours(mask.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
    path, *rest = sorted((curve[:, 0] for curve in curves), key=len, reverse=True)
    for ring in rest:
        distances, nearest = KDTree(path).query(ring)
        start, at = distances.argmin(), nearest[distances.argmin()]
        path = np.r_[path[: at + 1], ring[start:], ring[: start + 1], path[at:]]
    steps = np.roll(path, -1, axis=0) - path
    corners = path[(steps != np.roll(steps, 1, axis=0)).any(axis=1)]
    return corners if len(corners) >= 3 else np.resize(corners if len(corners) else path, (3, 2))
