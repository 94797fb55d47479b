"""A data set for YOLO's segmenters: frames, a polygon for each object, and data.yaml."""

import yaml
from PIL import Image

from tsemd.io.atomic import replacing
from tsemd.io.footage.source import Footage
from tsemd.io.results.exports.outlines import one_polygon
from tsemd.io.results.folder import Run


def write_yolo(run: Run, footage: Footage) -> None:
    folder, names = run.folder / "yolo", run.objects
    classes = list(dict.fromkeys(names.values()))
    for frame in footage.frames(run.start, run.indices.stop):
        with replacing(folder / "images" / f"{run.name(frame.index)}.jpg") as file:
            Image.fromarray(frame.image).save(file, "JPEG", quality=95)
        with replacing(folder / "labels" / f"{run.name(frame.index)}.txt") as file:
            for id, mask in run.masks(run.labels(frame.index)):
                # A quarter into the pixel, so that readers that round and readers that cut off agree.
                points = (one_polygon(mask) + 0.25) / run.shape[::-1]
                file.write(
                    " ".join(
                        [str(classes.index(names[id])), *(f"{value:.6f}" for value in points.ravel())]
                    ).encode()
                    + b"\n"
                )
    with replacing(folder / "data.yaml") as file:
        data = {"train": "images", "val": "images", "nc": len(classes), "names": classes}
        file.write(yaml.safe_dump(data, sort_keys=False).encode())
