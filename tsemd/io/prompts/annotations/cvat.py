"""CVAT's XML, for images and for video."""

import re
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from tsemd.core.text import read_text
from tsemd.io.prompts.annotations.frames import OF_CVAT, stem_of
from tsemd.io.prompts.annotations.model import Annotations, TrackKey, ellipse, turned_box
from tsemd.io.prompts.shapes import numbers
from tsemd.io.rle import from_runs


def read_cvat(path: Path, found: Annotations) -> None:
    text = read_text(path, guess=True).lstrip()
    if "<!ENTITY" in text:
        raise ValueError("it defines entities, which CVAT never does")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise ValueError(f"the XML is not valid: {error}") from None
    if root.tag != "annotations":
        raise ValueError(f"its root is <{root.tag}>; export it as CVAT, COCO or YOLO")
    if len({one.get("task_id") for one in root if one.get("task_id")}) > 1:
        raise ValueError("it is of a project with several tasks; export this video's task")
    found.check_size(root.findtext(".//original_size/width"), root.findtext(".//original_size/height"))
    _read_images(root, found)
    _read_tracks(root.findall("track"), found)


def _read_images(root: Element, found: Annotations) -> None:
    """A group that keeps one label, and has one shape on a frame, is an object. tsemd writes its ids so."""
    images = root.findall("image")
    names = [image.attrib["name"] for image in images]
    # So it names a video's frames, from 0. A picture that it was given by that name may have another id.
    is_of_a_video = all(
        (match := re.fullmatch(OF_CVAT, stem_of(one.attrib["name"])))
        and int(one.get("id", match[1])) == int(match[1])
        for one in images
    )
    frames = found.frames_named(names, 0 if is_of_a_video else None)
    groups = [[_group(shape) for shape in image if _group(shape)] for image in images]
    are_ids = all(len(set(one)) == len(one) for one in groups)
    for image in images:
        found.check_size(image.get("width"), image.get("height"))
        for shape in image:
            track = _group(shape) if are_ids else None
            _add(frames[image.attrib["name"]], shape, found, track=track, category=shape.get("label"))
    if root.findtext("meta/source") == "tsemd":
        found.complete = set(frames.values())


def _read_tracks(tracks: list[Element], found: Annotations) -> None:
    """CVAT numbers tracks afresh, but keeps their groups. Between key frames, tracking beats its guesses."""
    groups = [_group(track) for track in tracks if _group(track)]
    are_ids = bool(groups) and len(set(groups)) == len(groups)
    found.omits_only_the_hidden &= not tracks  # A track lasts until a shape says that it is outside.
    for track in tracks:
        key: TrackKey = (
            (_group(track) or f"track {track.attrib['id']}") if are_ids else int(track.attrib["id"])
        )
        shapes = [one for one in track if one.get("keyframe", "1") == "1" or one.get("outside") == "1"]
        shapes = sorted((one for one in shapes if one.tag != "attribute"), key=_frame)
        for shape, following in zip_longest(shapes, shapes[1:]):
            if shape.get("outside") != "1":
                _add(_frame(shape), shape, found, track=key, category=track.get("label"))
            elif following is None:
                found.ends[key] = _frame(shape)
            else:
                found.outside[key].update(found.span(_frame(shape), _frame(following)))


def _frame(shape: Element) -> int:
    return int(shape.attrib["frame"])


def _group(element: Element) -> int | None:
    return int(element.get("group_id") or 0) or None


def _add(frame: int, shape: Element, found: Annotations, **facts: Any) -> None:
    def values(*keys: str) -> np.ndarray:
        return numbers([shape.attrib[key] for key in keys], found.path)

    degrees = float(shape.get("rotation") or 0)
    if shape.tag == "box":
        corner, size = values("xtl", "ytl"), values("xbr", "ybr") - values("xtl", "ytl")
        corners = turned_box(corner, size, degrees, corner + size / 2)
        found.add_box(frame, [*corners.min(axis=0), *np.ptp(corners, axis=0)], **facts)
    elif shape.tag == "polygon":
        found.add_polygons(frame, [shape.attrib["points"]], **facts)
    elif shape.tag == "ellipse":
        found.add_polygons(frame, [ellipse(values("cx", "cy"), values("rx", "ry"), degrees)], **facts)
    elif shape.tag == "mask":
        place = values("left", "top", "width", "height").astype(int).tolist()
        found.add(frame, "mask", partial(_mask, shape.attrib["rle"], place, found.footage.shape), **facts)
    elif shape.tag != "tag":
        found.skipped["with no area"] += 1


def _mask(counts: str, place: list[int], shape: tuple[int, int]) -> np.ndarray:
    """Its runs go along the rows of its box."""
    (left, top, width, height), mask = place, np.zeros(shape, bool)
    if min(place) < 0 or left + width > shape[1] + 1 or top + height > shape[0] + 1:
        raise ValueError("a mask lies outside the frame")
    patch = from_runs([int(count) for count in counts.split(",")], (width, height)).T
    mask[top : top + height, left : left + width] = patch[: shape[0] - top, : shape[1] - left]
    return mask
