"""ImageJ's regions of interest, one to a file or zipped."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from roifile import ROI_TYPE, ImagejRoi
from scipy.interpolate import BPoly

from tsemd.io import polygons
from tsemd.io.prompts.annotations.model import Annotations, ellipse


def read_rois(files: Mapping[str, bytes], found: Annotations) -> None:
    """Groups are ids if none has two regions on a slice, and else classes."""
    rois = [ImagejRoi.frombytes(data) for data in files.values()]
    # On a hyperstack every region has a slice and a frame, though only one of the two may run on.
    is_in_time = any(roi.t_position > 1 for roi in rois)
    slices = [
        (roi.t_position if is_in_time else roi.z_position or roi.t_position)
        or roi.position
        or _slice_in(roi.name or name)
        for name, roi in zip(files, rois, strict=True)
    ]
    frames = [number - 1 if number else found.default for number in slices]
    places = Counter((frame, roi.group) for frame, roi in zip(frames, rois, strict=True) if roi.group)
    are_ids = max(places.values(), default=1) == 1
    for frame, roi in zip(frames, rois, strict=True):
        group = roi.group or None
        _add(frame, roi, found, **{"track" if are_ids else "category": group})
    if all(re.match(r"\d{5,}-\d{3}-", name) for name in files):  # As tsemd names them.
        found.complete = set(found.span(min(frames), max(frames) + 1))


def _slice_in(name: str) -> int:
    """The ROI Manager calls a region of a stack SLICE-Y-X, in numbers of one width."""
    match = re.match(r"(\d{4,6})-(\d{4,6})-\d{4}", name.rpartition("/")[2])
    return int(match[1]) if match and len(match[1]) == len(match[2]) else 0


def _rings_of(path: list[float]) -> list[np.ndarray]:
    """Of a Java path, whose steps are a move, a line, two kinds of Bezier curve, and closing."""
    rings: list[list[np.ndarray]] = []
    at = 0
    while at < len(path):
        count = (1, 1, 2, 3, 0)[step := int(path[at])]
        points, at = np.reshape(path[at + 1 : at + 1 + 2 * count], (count, 2)), at + 1 + 2 * count
        if count > 1:
            points = BPoly(np.r_[rings[-1][-1:], points][:, None], (0, 1))(np.linspace(0, 1, 33))
        rings += [[]] * (not step)
        rings[-1].extend(points)
    return [np.array(ring) for ring in rings]


def _add(frame: int, roi: ImagejRoi, found: Annotations, **facts: Any) -> None:
    corner, size = np.array([roi.left, roi.top]), np.array([roi.right - roi.left, roi.bottom - roi.top])
    if roi.multi_coordinates is not None or roi.roitype == ROI_TYPE.TRACED:
        path = roi.multi_coordinates
        rings = [np.asarray(roi.coordinates(), float)] if path is None else _rings_of(path.tolist())
        found.add(frame, "mask", partial(polygons.filled, rings, found.footage.shape), **facts)
    elif roi.roitype in (ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND):
        found.add_polygons(frame, [roi.coordinates()], **facts)
    elif roi.roitype == ROI_TYPE.OVAL:
        found.add_polygons(frame, [ellipse(corner + size / 2, size / 2)], **facts)
    elif roi.roitype == ROI_TYPE.RECT:
        found.add_box(frame, [*corner, *size], **facts)
    else:
        found.skipped["with no area"] += 1
