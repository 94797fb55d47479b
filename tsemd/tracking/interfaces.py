"""What trackers, segmenters and the other kinds of pipeline exchange with their graphs."""

import numpy as np

from tsemd.core.errors import InputError
from tsemd.core.result import Outline
from tsemd.core.values import (
    Duals,
    Evidence,
    Features,
    Hints,
    Image,
    LevelSet,
    Mask,
    Pyramid,
    Region,
    Status,
    Wells,
    Window,
)
from tsemd.graph.model import Interface
from tsemd.graph.schema import Document, child
from tsemd.graph.slots import SlotType
from tsemd.stages.evidence.fence import Fences
from tsemd.stages.finding.animals import Animals
from tsemd.stages.finding.background import Samples
from tsemd.stages.finding.scene import Scene
from tsemd.stages.linking.boxes import Seen
from tsemd.stages.linking.selecting import Linked
from tsemd.stages.linking.strands import Strands
from tsemd.stages.mending.merge import Opinions
from tsemd.stages.mending.review import Witness
from tsemd.stages.segmenting.clicks import Clicks
from tsemd.stages.signature import Histogram

TRACKING = Interface(
    inputs={
        "shared": {"image": Image, "wells": Wells | None, "fences": Fences | None},
        "setup": {"mask": Mask, "mask_is_guessed": bool, "reference": Image, "reference_mask": Mask},
        "frame": {"marked_hidden": bool},
    },
    outputs={
        "region": Region | Mask,
        "status": Status,
        "confidence": float,
        "emd": float | None,
        "iterations": int,
        "recruits": tuple,
        "needed": bool,
    },
    required=("region",),
)
SEGMENTING = Interface(
    inputs={
        "setup": {
            "image": Image,
            "hints": Hints,
            "given_clicks": Clicks | None,
            "frame_beside": Image | None,
            "given_channels": Features | None,
            "tracked_mask": Mask | None,
        }
    },
    outputs={"region": Region | Mask},
    required=("region",),
)
MENDING = Interface(
    inputs={
        "shared": {"pyramid": Pyramid},
        "setup": {},
        "frame": {"opinions": Opinions, "outline": Outline, "witness": Witness},
    },
    outputs={"merged": Outline, "settled": bool, "reviewed": Outline},
    required=("merged", "settled", "reviewed"),
)
FINDING = Interface(
    inputs={"setup": {"samples": Samples, "arena": Mask, "eligible": list, "count": int}},
    outputs={"animals": Animals, "scene": Scene | None},
    required=("animals",),
)
_ON_A_FRAME = {
    "image": Image,
    "frame_number": int,
    "given_boxes": list,
    "scene": Scene,
    "found": np.ndarray,
    "wells": Wells,
}
LINKING = Interface(
    inputs={
        "shared": {},
        "setup": {},
        "frame": _ON_A_FRAME | {"clip": list, "min_score": float | None, "found_on": int},
    },
    outputs={"seen": Seen | Strands, "linked": Linked},
    required=("seen", "linked"),
)
_VIEW = {"image": Image, "window": Window, "pyramid": Pyramid}
SLOT_TYPES = {
    "features": SlotType(_VIEW | {"channels": Features | None}, {"": Features}),
    "distance": SlotType({"reference": Histogram, "candidate": Histogram}, {"cost": float, "duals": Duals}),
    "cue": SlotType({"evidence": Evidence} | _VIEW | {"phi": LevelSet}, {"": Evidence}),
}
JOBS = (
    (TRACKING, "tracks"),
    (SEGMENTING, "segments"),
    (MENDING, "mends"),
    (FINDING, "finds animals"),
    (LINKING, "links"),
)


def interface_of(document: Document, name: str) -> Interface:
    """By its sections and outputs."""
    if not (document.get("frame") or document.get("setup")):
        raise InputError(f"{name}:1: a pipeline needs a 'frame' section, or 'setup' to segment")
    if "merged" in child(child(document, "frame"), "outputs"):
        return MENDING
    if "linked" in child(child(document, "frame"), "outputs"):
        return LINKING
    is_finder = "animals" in child(child(document, "setup"), "outputs")
    if "frame" in document and not is_finder:
        return TRACKING
    if document.get("shared"):
        raise InputError(f"{name}:1: a pipeline with a 'shared' section needs a 'frame' section")
    return FINDING if is_finder else SEGMENTING
