"""CVAT's XML, version 1.1. Its video form has polygon tracks, and its image form has exact masks."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement, tostring

import cv2
import numpy as np

from tsemd.io.atomic import replacing
from tsemd.io.results.exports.coco import file_name
from tsemd.io.results.exports.outlines import one_polygon
from tsemd.io.results.folder import Run
from tsemd.io.results.rle import runs

_NOT_XML = re.compile("[\0-\x1f\ud800-\udfff\ufffe\uffff]")


def write_cvat(run: Run) -> None:
    for name, mode, body in (
        ("video", "interpolation", _tracks(run)),
        ("images", "annotation", _images(run)),
    ):
        with replacing(run.folder / "cvat" / f"{name}.xml") as file:
            file.write(b'<?xml version="1.0" encoding="utf-8"?>\n<annotations>\n<version>1.1</version>\n')
            file.write(_text(_meta(run, mode)))
            file.writelines(body)
            file.write(b"</annotations>\n")


def _text(element: Element) -> bytes:
    return _NOT_XML.sub("\ufffd", tostring(element, "unicode")).encode() + b"\n"


def _element(tag: str, **attributes: object) -> Element:
    return Element(tag, {key: str(value) for key, value in attributes.items()})


def _meta(run: Run, mode: str) -> Element:
    task = SubElement(meta := Element("meta"), "task")
    facts = {"size": run.indices.stop, "mode": mode, "start_frame": 0, "stop_frame": run.indices.stop - 1}
    for key, value in facts.items():
        SubElement(task, key).text = str(value)
    labels, size = SubElement(task, "labels"), SubElement(task, "original_size")
    for name in dict.fromkeys(run.objects.values()):
        SubElement(SubElement(labels, "label"), "name").text = name
    SubElement(size, "height").text, SubElement(size, "width").text = map(str, run.shape)
    return meta


def _tracks(run: Run) -> Iterator[bytes]:
    for number, (id, name) in enumerate(run.objects.items()):
        yield _text(_element("track", id=number, label=name, source="auto", group_id=id)).replace(
            b" />\n", b">\n"
        )
        points = ""
        for index, labels in run.frames():
            if in_view := (mask := labels == id).any():
                points = ";".join(f"{x + 0.5},{y + 0.5}" for x, y in one_polygon(mask).tolist())
            if points:  # CVAT carries a shape on until one that is marked as outside.
                yield _text(
                    _element(
                        "polygon",
                        frame=index,
                        keyframe=1,
                        outside=int(not in_view),
                        occluded=0,
                        points=points,
                        z_order=0,
                    )
                )
            points *= bool(in_view)
        yield b"</track>\n"


def _images(run: Run) -> Iterator[bytes]:
    names = run.objects
    for index, labels in run.frames():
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
