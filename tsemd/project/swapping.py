"""The swap that a user means by marking one linked object on another's body."""

import numpy as np

from tsemd.core.courses import HIDDEN
from tsemd.core.stretches import stretches_of
from tsemd.project.journal.edits import Swapped
from tsemd.project.journal.revision import Revision, overlap


def swap_meant(revision: Revision, id: int, other: int, frame: int) -> Swapped | None:
    """It reaches from the last time they met. Where another mark says that they are right, it must end first.

    None if no meeting explains the mark, or if they are not both linked.
    """
    if not {id, other} <= revision.courses.keys():
        return None
    meetings, marked = _meetings(revision, id, other), [*revision.frames_of(id), *revision.frames_of(other)]
    earlier = max((at for at in marked if at <= frame), default=None)
    later = min((at for at in marked if at >= frame), default=None)
    start = max((at for at in meetings if (earlier or 0) < at <= frame), default=None)
    stop = min((at for at in meetings if later is not None and frame < at <= later), default=None)
    if (
        (earlier is not None and start is None)
        or (later is not None and stop is None)
        or start is stop is None
    ):
        return None
    return Swapped(ids=(id, other), start=start or 0, stop=stop)


def _meetings(revision: Revision, *ids: int) -> list[int]:
    """The nearest frame of each stretch on which they are a length apart at most, or both unseen."""
    courses = [revision.courses[id] for id in ids]
    frames = overlap(*(one.frames for one in courses))
    first, second = (one.rows[frames.start - one.start :][: len(frames)] for one in courses)
    gaps = np.linalg.norm(first[:, :2] - second[:, :2], axis=1) / np.c_[first[:, 2:4], second[:, 2:4]].max(
        axis=1
    )
    gaps[(first[:, 5] == HIDDEN) & (second[:, 5] == HIDDEN)] = 0
    stretches = stretches_of(np.flatnonzero(gaps < 1).tolist())
    return [frames.start + start + int(gaps[start : last + 1].argmin()) for start, last in stretches]
