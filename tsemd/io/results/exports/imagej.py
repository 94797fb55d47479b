"""A set of ImageJ regions of interest, one for each object on each slice."""

import zipfile

import cv2
import numpy as np
import roifile

from tsemd.io.atomic import replacing
from tsemd.io.polygons import pixel_edges
from tsemd.io.results.folder import Run

_MOVE, _LINE, _CLOSE = 0, 1, 4  # The steps of a Java path, which ImageJ fills by the even-odd rule.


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
