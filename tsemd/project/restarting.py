"""Tracking objects afresh without losing what the user has said about them."""

from collections.abc import Collection, Iterable
from itertools import groupby

import numpy as np

from tsemd.project.journal.edits import Prompted, Restarted
from tsemd.project.journal.revision import Swap
from tsemd.project.project import Project
from tsemd.prompts.prompt_mask import PromptMask, as_text
from tsemd.runs.table import BOX, Row

_TOUCHING = 3  # Pixels between two boxes.


def restart(project: Project, ids: Collection[int], is_new_tracker: bool = False) -> None:
    """Call it inside a step. A new tracker cannot go on with the old one's passes, so those end."""
    animals = project.revision.animals
    if not (ids := project.revision.started.intersection(ids) - animals):
        return
    _pin_swaps(project, ids)
    unfinished = project.progress.missing(project.revision, project.revision.frames) if is_new_tracker else {}
    stopped = {
        work.key: 0 if work.backward else project.progress.next(work)
        for work in unfinished
        if not work.spans.keys() <= animals
    }
    project.add(Restarted(ids=sorted(ids), stopped=stopped))


def touched_by(id: int, rows: Iterable[Row]) -> set[int]:
    """The objects whose boxes met this one's on any frame, and so may have lost pixels to it."""
    found = set[int]()
    for _, group in groupby(rows, lambda row: row["frame"]):
        boxes = {
            int(row["object"]): np.array([row[key] for key in BOX], float) for row in group if row[BOX[0]]
        }
        if (own := boxes.pop(id, None)) is not None:
            for other, box in boxes.items():
                gap = np.maximum(box[:2] - own[:2] - own[2:], own[:2] - box[:2] - box[2:]).max()
                found |= {other} if gap < _TOUCHING else set()
    return found


def _pin_swaps(project: Project, ids: Collection[int]) -> None:
    """A new track may not make the mistake that a swap mended, so the masks on both sides become prompts."""
    revision = project.revision
    places = {
        (id, frame)
        for swap, _ in revision.in_force
        if isinstance(swap, Swap)
        for id in swap.ids
        for edge in (swap.frames.start, swap.frames.stop)
        for frame in (edge - 1, edge)
        if id in ids and frame in revision.frames
    }
    for id, frame in sorted(places - revision.prompts.keys()):
        if (mask := project.result(frame, revision).labels == id).any():
            project.add(Prompted(given=PromptMask(id, frame, as_text(mask)), together=True))
