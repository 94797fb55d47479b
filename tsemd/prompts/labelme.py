"""Prompts in JSON: a LabelMe file, or a bare list of points."""

import base64
import binascii
import io
import unicodedata
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tsemd.core import limits
from tsemd.core.errors import InputError
from tsemd.core.text import as_label, read_json
from tsemd.prompts import shapes
from tsemd.prompts.marks import Mark
from tsemd.prompts.masks import check_mask_size, read_mask

_RESERVED = ("_background_", "__ignore__")
_NO_AREA = ("point", "points", "line", "linestrip")


def read_marks(path: Path, shape: tuple[int, int]) -> list[Mark]:
    """Shapes with one label and group id are one object. A shape with no group id stands alone.

    Later shapes lie on top, and LabelMe's two reserved labels erase what is under them.
    """
    data = read_json(path, guess=True)
    if isinstance(data, list):
        return [Mark(None, partial(shapes.polygon_mask, data, shape, path), str(path))]
    if not isinstance(data, dict) or not isinstance(data.get("shapes"), list) or not data["shapes"]:
        raise InputError(
            f"{path}: expected a list of points, or LabelMe's JSON with at least one of 'shapes'"
        )
    if data.get("imageHeight") and data.get("imageWidth"):
        rows, columns = shapes.numbers([data["imageHeight"], data["imageWidth"]], path).astype(int).tolist()
        check_mask_size((rows, columns), shape, f"{path}: its picture")
    names: dict[str, str | None] = {}
    classes: dict[str, str | None] = {}
    boxes: dict[str, np.ndarray] = {}
    painted, doubts = np.zeros(shape, np.uint8), []
    items = [_checked(item, number, path) for number, item in enumerate(data["shapes"], 1)]
    for item in items:
        label, group, kind = item["label"], item.get("group_id"), item["shape_type"]
        if kind in _NO_AREA:
            doubts.append(f"{path}: '{label}' is skipped, since a {kind} has no area")
            continue
        inside = _draw_one(item, shape, f"{path}: '{label}'")
        if label in _RESERVED:
            painted[inside] = 0
            continue
        count = 1 + sum(other == label for other in names.values())
        name = (
            f"{label} (group {group})" if group is not None else label if count == 1 else f"{label} ({count})"
        )
        names[name], classes[name] = label if group is None else None, as_label(label)
        if len(names) > limits.PALETTE_OBJECTS:
            raise InputError(f"{path}: more than the limit of {limits.PALETTE_OBJECTS} objects")
        parts = sum(
            (other["label"], other.get("group_id")) == (label, group) and other["shape_type"] not in _NO_AREA
            for other in items
        )
        if kind == "rectangle" and (group is None or parts == 1):
            boxes[name] = np.packbits(inside)
        else:
            painted[inside] = 1 + list(names).index(name)
    marks = []
    for number, (name, label) in enumerate(names.items(), 1):
        if name in boxes:
            marks.append(
                Mark(name, partial(_unpacked, boxes[name], shape), str(path), is_box=True, label=label)
            )
        elif (painted == number).any():
            marks.append(Mark(name, partial(np.equal, painted, number), str(path), label=label))
        else:
            doubts.append(f"{path}: '{name}' is skipped, since later shapes cover all of it")
    if not marks:
        raise InputError(f"{path}: no shape has an area; draw a polygon, rectangle or circle")
    marks = [replace(mark, category=classes[str(mark.key)]) for mark in marks]
    return [replace(marks[0], doubts=tuple(doubts)), *marks[1:]]


def _checked(item: Any, number: int, path: Path) -> dict[str, Any]:
    if not isinstance(item, dict) or "points" not in item:
        raise InputError(f"{path}: shape {number} has no 'points'")
    label = unicodedata.normalize("NFC", str(item.get("label") or "object").strip())
    return item | {"label": label, "shape_type": str(item.get("shape_type") or "polygon")}


def _unpacked(bits: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    return np.unpackbits(bits, count=shape[0] * shape[1]).reshape(shape).view(bool)


def _draw_one(item: dict[str, Any], shape: tuple[int, int], what: str) -> np.ndarray:
    kind, points = item["shape_type"], shapes.numbers(item["points"], what)
    if kind in ("polygon", "oriented_rectangle", "rotation", "quadrilateral"):
        return shapes.polygon_mask(points, shape, what)
    if kind not in ("rectangle", "circle", "mask"):
        raise InputError(f"{what}: cannot fill a shape of type {kind!r}; draw a polygon, rectangle or circle")
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < 2:
        raise InputError(f"{what}: a {kind} needs two points")
    if kind == "circle":
        turn = np.linspace(0, 2 * np.pi, 180, endpoint=False)
        return shapes.polygon_mask(
            points[0] + np.linalg.norm(points[1] - points[0]) * np.c_[np.cos(turn), np.sin(turn)], shape, what
        )
    if kind == "rectangle":
        return shapes.box_mask([*points.min(axis=0), *np.ptp(points, axis=0)], shape, what)
    try:
        patch = read_mask(io.BytesIO(base64.b64decode(item.get("mask") or "")), what, trust_zero=True).labels
    except (binascii.Error, TypeError):
        raise InputError(f"{what}: its 'mask' is not base64") from None
    inside = np.argwhere(patch) + points.min(axis=0)[::-1].astype(int)
    mask = np.zeros(shape, bool)
    mask[tuple(inside[((inside >= 0) & (inside < shape)).all(axis=1)].T)] = True
    return mask
