"""The pictures in masks/: writing them, and reading one back after anything has been done to it."""

import zlib
from collections.abc import Collection
from pathlib import Path

import cv2
import numpy as np

from tsemd.core.errors import InputError
from tsemd.core.limits import PALETTE_OBJECTS, label_type
from tsemd.footage import pictures
from tsemd.footage.pixels import size_text
from tsemd.storage.atomic import replacing
from tsemd.storage.palette import PALETTE, VOID, label_png

_ADVICE = "paint with the objects' own colours on black, or delete the file to have it drawn again"


def checksum(labels: np.ndarray) -> int:
    return zlib.crc32(np.ascontiguousarray(labels).data)


def write_mask(path: Path, index: int, labels: np.ndarray, scratch: Path) -> None:
    """It carries a seal, which any change to its pixels breaks."""
    with replacing(path, scratch) as file:
        file.write(label_png(labels, f"tsemd\0{index} {checksum(labels)}".encode()))


def read_mask(
    path: Path, index: int, shape: tuple[int, int], ids: Collection[int]
) -> tuple[np.ndarray, bool]:
    """The labels, and whether the file is just as some run of tsemd wrote it. `ids` are the known objects."""
    try:
        with pictures.opened(path) as picture:
            labels, seal = np.asarray(picture), picture.info.get("tsemd")
            has_ids = labels.dtype == np.uint16 or picture.getpalette() == PALETTE.ravel().tolist()
            colours = None if has_ids else np.asarray(picture.convert("RGBA"))
        if labels.shape[:2] != shape:
            raise InputError(
                f"{path}: it is {size_text(labels.shape)}, but the frames are {size_text(shape)}"
            )
        if label_type(ids) == "uint16" and labels.dtype != np.uint16 and not seal:
            raise InputError(f"{path}: it has lost its 16 bits, which over {PALETTE_OBJECTS} objects need")
        if colours is not None:
            labels = _labels_of(colours[..., :3] * (colours[..., 3:] > 127), labels, ids, path)
    except InputError as error:
        raise InputError(f"{error}; {_ADVICE}") from None
    is_sealed = has_ids and seal == f"{index} {checksum(labels)}"
    return labels * (labels != VOID), is_sealed


def _labels_of(colours: np.ndarray, stored: np.ndarray, ids: Collection[int], path: Path) -> np.ndarray:
    """Editors save a palette picture as colours, or with the palette in another order."""
    if (
        stored.ndim == 2
        and stored.dtype != bool
        and np.isin(stored, [0, *ids]).all()
        and np.ptp(colours, 2).max() == 0
    ):
        return stored.astype(np.uint8)
    shades, places = np.unique(colours.reshape(-1, 3), axis=0, return_inverse=True)
    choices = np.array([0, *ids])
    distances = np.abs(shades[:, None].astype(int) - PALETTE[choices]).max(axis=2)
    labels = choices[distances.argmin(axis=1)].astype(np.uint8)[places.ravel()].reshape(colours.shape[:2])
    is_odd = (distances.min(axis=1) > 24)[places.ravel()].reshape(labels.shape)
    if len(ids) == 1:
        return np.where(is_odd, (colours.max(axis=2) >= 64) * choices[1], labels).astype(np.uint8)
    if (solid := np.argwhere(cv2.erode(is_odd.view(np.uint8), np.ones((3, 3), np.uint8)))).size:
        raise InputError("{0}: the colour at {2},{1} is no object's".format(path, *solid[0]))
    return labels  # The odd colours are only the soft edge of a brush.
