"""Exports that are pictures."""

from itertools import chain, repeat

import cv2
import numpy as np

from tsemd.core.limits import label_type
from tsemd.footage.source import Footage
from tsemd.render.overlay import OverlayVideo
from tsemd.runs.run import Run
from tsemd.storage.atomic import drafting, replacing, write_png


def write_mattes(run: Run) -> None:
    stays = run.stays()
    for index, labels in run.frames():
        for id in (id for id in stays if index in stays[id]):
            write_png(
                run.folder / "mattes" / str(id) / f"{run.name(index)}.png", (labels == id) * np.uint8(255)
            )


def write_cutouts(run: Run, footage: Footage) -> None:
    stays = run.stays()
    for frame in footage.frames(run.start, run.indices.stop):
        labels, opaque = run.labels(frame.index), cv2.cvtColor(frame.image, cv2.COLOR_RGB2RGBA)
        for id in (id for id in stays if frame.index in stays[id]):
            write_png(
                run.folder / "cutouts" / str(id) / f"{run.name(frame.index)}.png",
                opaque * (labels == id)[..., None],
            )


def write_stack(run: Run) -> None:
    """Page n is frame n, so those before the run are blank."""
    import tifffile

    kind = label_type(run.objects)
    pages = chain(
        repeat(np.zeros(run.shape, kind), run.start), (labels.astype(kind) for _, labels in run.frames())
    )
    with replacing(run.folder / "labels.tif") as file:
        tifffile.imwrite(
            file,
            pages if run.shape[1] > 1 else np.array(list(pages)),  # tifffile cannot stream a width of 1.
            shape=(run.indices.stop, *run.shape),
            dtype=kind,
            photometric="minisblack",
            compression="zlib",
            bigtiff=run.indices.stop * run.shape[0] * run.shape[1] > 2**36,
            metadata={
                "axes": "TYX",
                "version": 2,
                "frames": [run.start, run.indices.stop],
            },
        )


def write_overlay(run: Run, footage: Footage) -> None:
    with drafting(run.folder / "overlay.mp4") as draft:
        overlay = OverlayVideo(draft, run.shape, footage.reader.aspect, run.objects)
        try:
            for frame in footage.frames(run.start, run.indices.stop):
                overlay.add(frame, run.labels(frame.index))
        finally:
            overlay.close()
