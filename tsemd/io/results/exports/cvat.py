"""CVAT's XML, version 1.1. Its video form has polygon tracks, and its image form has exact masks."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from xml.etree.ElementTree import Element, SubElement, tostring

import cv2
import numpy as np

from tsemd.core.errors import InputError
from tsemd.core.stretches import stretches_of
from tsemd.io.atomic import replacing
from tsemd.io.footage.source import Footage
from tsemd.io.polygons import covering_polygon
from tsemd.io.results.exports.coco import file_name
from tsemd.io.results.folder import Run
from tsemd.io.rle import runs

_NOT_XML = re.compile("[\0-\x1f\ud800-\udfff\ufffe\uffff]")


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
