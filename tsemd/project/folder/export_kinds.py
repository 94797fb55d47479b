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
    needs_footage: bool = False
    asks_for_footage: bool = False
    """Whether it can do without, and so is given a function that finds it."""
    options: tuple[str, ...] = ()

    def load(self) -> Callable[..., Any]:
        module, function = self.writer.split(":")
        return getattr(import_module(f"tsemd.{module}"), function)


_EDGE = "choke", "feather"
KINDS = {
    "coco": Kind("formats.coco:write_coco", ("coco.json",)),
    "contours": Kind("formats.contours:write_contours", ("contours/{frame}.json",)),
    "tiff": Kind("render.pictures:write_stack", ("labels.tif",)),
    "mattes": Kind("render.pictures:write_mattes", ("mattes/{id}/{frame}.png",)),
    "cutouts": Kind("render.pictures:write_cutouts", ("cutouts/{id}/{frame}.png",), True),
    "mots": Kind("formats.mot:write_mots", ("mots.txt",)),
    "mot": Kind("formats.mot:write_mot", ("mot.txt",)),
    "cvat": Kind(
        "formats.cvat:write_cvat",
        ("cvat/video.xml", "cvat/images.xml"),
        asks_for_footage=True,
    ),
    "yolo": Kind(
        "formats.yolo:write_yolo",
        ("yolo/data.yaml", "yolo/images/{frame}.jpg", "yolo/labels/{frame}.txt"),
        True,
    ),
    "ytvis": Kind("formats.coco:write_ytvis", ("ytvis.json",)),
    "imagej": Kind("formats.imagej:write_rois", ("RoiSet.zip",)),
    "poses": Kind("formats.deeplabcut:write_poses", ("poses.csv",)),
    "measures": Kind("measure.summary:write_measures", ("measures.csv",)),
    "alpha": Kind("render.alpha:write_alpha", ("alpha/{id}.mov",), True, options=_EDGE),
    "soft": Kind(
        "render.alpha:write_soft_mattes",
        ("soft/{id}/{frame}.png",),
        True,
        options=_EDGE,
    ),
    "blur": Kind(
        "render.blur:write_blur",
        ("blur.mp4", "blur-check.csv"),
        True,
        options=("blur", "blur_except"),
    ),
    "plots": Kind(
        "render.plots:write_plots",
        ("plots/paths.png", "plots/measures.png"),
        True,
    ),
    "overlay": Kind("render.pictures:write_overlay", ("overlay.mp4",), True),
}
