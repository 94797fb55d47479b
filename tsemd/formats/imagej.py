"""ImageJ's regions of interest, one to a file or zipped."""

import re
import zipfile
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

import cv2
import numpy as np
import roifile
from roifile import ROI_TYPE, ImagejRoi
from scipy.interpolate import BPoly

from tsemd.formats import polygons
from tsemd.formats.annotations import Annotations, ellipse
from tsemd.formats.polygons import pixel_edges
from tsemd.runs.run import Run
from tsemd.storage.atomic import replacing

_MOVE, _LINE, _CLOSE = 0, 1, 4  # The steps of a Java path, which ImageJ fills by the even-odd rule.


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


class _InUnits(str):
    """ImageJ counts a name's length in UTF-16 units, and roifile writes what `len` gives."""

    def __len__(self) -> int:
        return len(self.encode("utf-16-le")) // 2


def write_rois(run: Run) -> None:
    names = run.objects
    with (
        replacing(run.folder / "RoiSet.zip") as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        for index, labels in run.frames():
            for id, mask in run.masks(labels):
                roi = _region(mask)
                roi.name, roi.position, roi.group = _InUnits(f"{names[id]} {index + 1}"), index + 1, id
                # ImageJ lists a region by its file's name, so that keeps what it safely can of the object's.
                safe = "".join(letter if letter.isalnum() else "_" for letter in names[id][:40])
                archive.writestr(f"{index + 1:05d}-{id:03d}-{safe}.roi", roi.tobytes())


def _region(mask: np.ndarray) -> roifile.ImagejRoi:
    left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
    rings = pixel_edges(mask)
    roi = roifile.ImagejRoi(left=left, top=top, right=left + width, bottom=top + height)
    if len(rings) == 1:
        roi.roitype, roi.n_coordinates = roifile.ROI_TYPE.TRACED, len(rings[0])
        roi.integer_coordinates = (rings[0] - (left, top)).astype(np.int32)
        return roi
    steps = [
        np.r_[_MOVE, ring[0], np.c_[np.full(len(ring) - 1, _LINE), ring[1:]].ravel(), _CLOSE]
        for ring in rings
    ]
    roi.roitype, roi.multi_coordinates = roifile.ROI_TYPE.RECT, np.concatenate(steps).astype(np.float32)
    roi.shape_roi_size = len(roi.multi_coordinates)
    return roi
