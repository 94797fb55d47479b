"""Names that earlier releases had, so that a pipeline which uses one is told what to do."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from tsemd.core.errors import InputError

RENAMED = {"Testify": "PropagateLabels", "Obey": "EnforceClicks"}
REPLACED = {
    "robust_v1": "robust",
    "robust_v2": "robust",
    "fast_v2": "fast",
    "segment_v1": "segment",
    "tensor_sift_emd_v1": "tensor_sift_emd",
}
_STAGES = """
Align Apportion BackdropMatch Compete Confidence CutOut Deny Familiar FirstSighting Fit FlowTrust Follow
Judge LocalMatch Locate Lone MotionContrast Move Neighbours Others Plain PlateMatch Presence Prune Recall
Recruit Remember Resemble Rivals Scan Search ShapePrior Snapshot Spot StandOut Study Survey UpdatePlate
WindowFlow
Accept Adapt AddLogits Advance CarryOver Continuity OtherTracks SharePixels StartTrack UpdateTrack
""".split()  # noqa: SIM905
_STEP = '"Removed" under 0.4.0 in CHANGELOG.md'


def is_removed_stage(name: str) -> bool:
    return name in _STAGES


@contextmanager
def explaining_removals() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        text = str(error)
        if found := re.search(r"unknown stage '(\w+)'|'(\w+)' is neither a file", text):
            name, where = found[1] or found[2], text[: found.start()]
            if successor := (RENAMED | REPLACED).get(name):
                raise InputError(f"{where}'{name}' is gone; use '{successor}', and see {_STEP}") from None
            if is_removed_stage(name):
                raise InputError(f"{where}the stage '{name}' is gone; see {_STEP}") from None
        if (
            re.search(r"there is no (node|subgraph)|cannot tap|has no (parameter|input|port)", text)
            and _STEP not in text
        ):
            raise InputError(f"{text} (if an earlier release had it, see {_STEP})") from None
        raise
