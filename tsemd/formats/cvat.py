"""CVAT's XML, version 1.1. Our video form has polygon tracks, and our image form has exact masks."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement, tostring

import cv2
import numpy as np

from tsemd.core.errors import InputError
from tsemd.core.stretches import stretches_of
from tsemd.core.text import read_text
from tsemd.footage.source import Footage
from tsemd.formats.annotations import Annotations, TrackKey, ellipse, turned_box
from tsemd.formats.coco import file_name
from tsemd.formats.numbering import OF_CVAT, stem_of
from tsemd.formats.polygons import covering_polygon
from tsemd.prompts.shapes import numbers
from tsemd.runs.run import Run
from tsemd.storage.atomic import replacing
from tsemd.storage.rle import from_runs, runs

_NOT_XML = re.compile("[\0-\x1f\ud800-\udfff\ufffe\uffff]")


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


def write_cvat(run: Run, footage: Callable[[], Footage]) -> None:
    count = run.indices.stop
    if run.record["request"]["frames"][1] == count:  # The footage may go on, and is taken to if it is gone.
        count += 1
        with suppress(InputError):
            count = footage().reader.count() if footage().rereadable else count
    for name, mode, body in (
        ("video", "interpolation", _tracks(run, count)),
        ("images", "annotation", _images(run)),
    ):
        with replacing(run.folder / "cvat" / f"{name}.xml") as file:
            file.write(b'<?xml version="1.0" encoding="utf-8"?>\n<annotations>\n<version>1.1</version>\n')
            file.write(_text(_meta(run, mode, count)))
            file.writelines(body)
            file.write(b"</annotations>\n")


def _text(element: Element) -> bytes:
    return _NOT_XML.sub("\ufffd", tostring(element, "unicode")).encode() + b"\n"


def _element(tag: str, **attributes: object) -> Element:
    return Element(tag, {key: str(value) for key, value in attributes.items()})


def _meta(run: Run, mode: str, count: int) -> Element:
    task = SubElement(meta := Element("meta"), "task")
    SubElement(meta, "source").text = "tsemd"
    facts = {"size": count, "mode": mode, "start_frame": 0, "stop_frame": count - 1}
    for key, value in facts.items():
        SubElement(task, key).text = str(value)
    labels, size = SubElement(task, "labels"), SubElement(task, "original_size")
    for name in run.class_list.ids:
        SubElement(SubElement(labels, "label"), "name").text = name
    SubElement(size, "height").text, SubElement(size, "width").text = map(str, run.shape)
    return meta


def _tracks(run: Run, count: int) -> Iterator[bytes]:
    """CVAT carries a shape on until one that is marked as outside, and refuses a track with no shape."""
    shown: dict[int, list[int]] = {id: [] for id in run.objects}
    for row in run.rows():
        shown[int(row["object"])] += [int(row["frame"])] * (row["area"] != "0")
    for number, id in enumerate(id for id in shown if shown[id]):
        track = _element("track", id=number, label=run.categories[id], source="auto", group_id=id)
        yield _text(track).replace(b" />\n", b">\n")
        for first, last in stretches_of(shown[id]):
            for index in range(first, min(last + 2, count)):
                if index <= last:
                    points = ";".join(
                        f"{x},{y}" for x, y in covering_polygon(run.labels(index) == id).tolist()
                    )
                facts = {"frame": index, "keyframe": 1, "outside": int(index > last), "occluded": 0}
                yield _text(_element("polygon", **facts, points=points, z_order=0))
        yield b"</track>\n"


def _images(run: Run) -> Iterator[bytes]:
    names = run.categories
    for index, labels in run.tracked():
        name = (
            f"frame_{index:06d}.png"
            if run.names is None and not run.record.get("files")
            else file_name(run, index)
        )
        image = _element("image", id=index, name=name, width=run.shape[1], height=run.shape[0])
        for id, mask in run.masks(labels):
            left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
            rle = ", ".join(map(str, runs(mask[top : top + height, left : left + width].ravel())))
            place = {"left": left, "top": top, "width": width, "height": height}
            image.append(
                _element(
                    "mask",
                    label=names[id],
                    source="auto",
                    occluded=0,
                    rle=rle,
                    **place,
                    z_order=0,
                    group_id=id,
                )
            )
        yield _text(image)
