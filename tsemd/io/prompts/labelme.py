"""Prompts in JSON: a LabelMe file, or a bare list of points."""

import base64
import binascii
import io
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tsemd.core import limits
from tsemd.core.errors import InputError
from tsemd.core.text import read_json
from tsemd.io.prompts import shapes
from tsemd.io.prompts.marks import Mark
from tsemd.io.prompts.masks import check_mask_size, read_mask


def read_marks(path: Path, shape: tuple[int, int]) -> list[Mark]:
    """Shapes with one label and group id are one object. A shape with no group id stands alone."""
    data = read_json(path)
    if isinstance(data, list):
        return [Mark(None, partial(shapes.polygon_mask, data, shape, path), str(path))]
    if not isinstance(data, dict) or not isinstance(data.get("shapes"), list) or not data["shapes"]:
        raise InputError(
            f"{path}: expected a list of points, or LabelMe's JSON with at least one of 'shapes'"
        )
    if data.get("imageHeight") and data.get("imageWidth"):
        rows, columns = shapes.numbers([data["imageHeight"], data["imageWidth"]], path).astype(int).tolist()
        check_mask_size((rows, columns), shape, f"{path}: its picture")
    groups: dict[str, list[dict[str, Any]]] = {}
    for number, item in enumerate(data["shapes"], 1):
        if not isinstance(item, dict) or "points" not in item:
            raise InputError(f"{path}: shape {number} has no 'points'")
        name = label = str(item.get("label") or "object")
        if item.get("group_id") is not None:
            name = f"{label} (group {item['group_id']})"
        elif name in groups:
            name = f"{label} ({1 + sum(other.startswith(label) for other in groups)})"
        groups.setdefault(name, []).append(item)
        if len(groups) > limits.OBJECTS:
            raise InputError(f"{path}: more than the limit of {limits.OBJECTS} objects")
    return [
        Mark(
            name,
            partial(_draw, items, shape, f"{path}: '{name}'"),
            str(path),
            is_box=[item.get("shape_type") for item in items] == ["rectangle"],
        )
        for name, items in groups.items()
    ]


def _draw(items: list[dict[str, Any]], shape: tuple[int, int], what: str) -> np.ndarray:
    mask = np.zeros(shape, bool)
    for item in items:
        mask |= _draw_one(item, shape, what)
    return mask


def _draw_one(item: dict[str, Any], shape: tuple[int, int], what: str) -> np.ndarray:
    kind, points = item.get("shape_type") or "polygon", shapes.numbers(item["points"], what)
    if kind in ("polygon", "oriented_rectangle"):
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
        patch = read_mask(io.BytesIO(base64.b64decode(item.get("mask") or "")), what).labels
    except (binascii.Error, TypeError):
        raise InputError(f"{what}: its 'mask' is not base64") from None
    inside = np.argwhere(patch) + points.min(axis=0)[::-1].astype(int)
    mask = np.zeros(shape, bool)
    mask[tuple(inside[((inside >= 0) & (inside < shape)).all(axis=1)].T)] = True
    return mask
