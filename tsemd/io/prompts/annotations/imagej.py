"""ImageJ's regions of interest, one to a file or zipped."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from roifile import ROI_TYPE, ImagejRoi

from tsemd.io import polygons
from tsemd.io.prompts.annotations.model import Annotations, ellipse


def read_rois(files: Mapping[str, bytes], found: Annotations) -> None:
    """Groups are ids if none has two regions on a slice, and else classes."""
    rois = [ImagejRoi.frombytes(data) for data in files.values()]
    slices = [roi.t_position or roi.z_position or roi.position for roi in rois]
    frames = [number - 1 if number else found.default for number in slices]
    places = Counter((frame, roi.group) for frame, roi in zip(frames, rois, strict=True) if roi.group)
    are_ids = max(places.values(), default=1) == 1
    for frame, roi in zip(frames, rois, strict=True):
        group = roi.group or None
        _add(frame, roi, found, **{"track" if are_ids else "category": group})
    if all(re.match(r"\d{5,}-\d{3}-", name) for name in files):  # As tsemd names them.
        found.complete = set(range(min(frames), max(frames) + 1))


def _add(frame: int, roi: ImagejRoi, found: Annotations, **facts: Any) -> None:
    corner, size = np.array([roi.left, roi.top]), np.array([roi.right - roi.left, roi.bottom - roi.top])
    if roi.multi_coordinates is not None or roi.roitype == ROI_TYPE.TRACED:
        rings = [np.asarray(ring, float) for ring in roi.coordinates(multi=True)]
        found.add(frame, "mask", partial(polygons.filled, rings, found.footage.shape), **facts)
    elif roi.roitype in (ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND):
        found.add_polygons(frame, [roi.coordinates()], **facts)
    elif roi.roitype == ROI_TYPE.OVAL:
        found.add_polygons(frame, [ellipse(corner + size / 2, size / 2)], **facts)
    elif roi.roitype == ROI_TYPE.RECT:
        found.add_box(frame, [*corner, *size], **facts)
    else:
        found.skipped["with no area"] += 1
