"""What a finished run can be written as. docs/exporting.md describes each kind."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any


@dataclass(frozen=True)
class Kind:
    writer: str
    """MODULE:FUNCTION. It is imported on use, so that the command's help loads at once."""
    files: tuple[str, ...]
    """What it writes in the results folder. Nothing else is ever taken for its own."""
    purpose: str
    needs_footage: bool = False
    asks_for_footage: bool = False
    """Whether it can do without, and so is given a function that finds it."""
    options: tuple[str, ...] = ()

    def load(self) -> Callable[..., Any]:
        module, function = self.writer.split(":")
        return getattr(import_module(f"tsemd.{module}"), function)


_EDGE = "choke", "feather"
KINDS = {
    "coco": Kind("formats.coco:write_coco", ("coco.json",), "COCO annotations"),
    "contours": Kind("formats.contours:write_contours", ("contours/{frame}.json",), "Outlines as points"),
    "tiff": Kind("render.pictures:write_stack", ("labels.tif",), "A stack of labels"),
    "mattes": Kind("render.pictures:write_mattes", ("mattes/{id}/{frame}.png",), "Black and white masks"),
    "cutouts": Kind(
        "render.pictures:write_cutouts", ("cutouts/{id}/{frame}.png",), "Transparent pictures", True
    ),
    "mots": Kind("formats.mot:write_mots", ("mots.txt",), "Tracking benchmarks"),
    "mot": Kind("formats.mot:write_mot", ("mot.txt",), "Box trackers' tools"),
    "cvat": Kind(
        "formats.cvat:write_cvat",
        ("cvat/video.xml", "cvat/images.xml"),
        "Review in CVAT",
        asks_for_footage=True,
    ),
    "yolo": Kind(
        "formats.yolo:write_yolo",
        ("yolo/data.yaml", "yolo/images/{frame}.jpg", "yolo/labels/{frame}.txt"),
        "Training a segmenter",
        True,
    ),
    "ytvis": Kind("formats.coco:write_ytvis", ("ytvis.json",), "Training on video"),
    "imagej": Kind("formats.imagej:write_rois", ("RoiSet.zip",), "ImageJ and Fiji"),
    "poses": Kind(
        "formats.deeplabcut:write_poses", ("poses.csv",), "Centre, head and tail, as DeepLabCut has them"
    ),
    "measures": Kind("measure.summary:write_measures", ("measures.csv",), "Each object's distance and speed"),
    "alpha": Kind("render.alpha:write_alpha", ("alpha/{id}.mov",), "Video editors", True, options=_EDGE),
    "soft": Kind(
        "render.alpha:write_soft_mattes",
        ("soft/{id}/{frame}.png",),
        "Grey mattes with a soft edge",
        True,
        options=_EDGE,
    ),
    "blur": Kind(
        "render.blur:write_blur",
        ("blur.mp4", "blur-check.csv"),
        "The video, with every object blurred",
        True,
        options=("blur", "blur_except"),
    ),
    "plots": Kind(
        "render.plots:write_plots",
        ("plots/paths.png", "plots/measures.png"),
        "Paths, area and confidence",
        True,
    ),
    "overlay": Kind("render.pictures:write_overlay", ("overlay.mp4",), "The video with outlines", True),
}
