"""Courses from boxes, and which of them are objects that exist already."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from tsemd.core import limits
from tsemd.core.classes import ClassList
from tsemd.core.courses import BOXED, HIDDEN, SURE, Course, overlaps
from tsemd.core.errors import InputError
from tsemd.core.text import counted
from tsemd.footage.source import Frame
from tsemd.formats.annotations import Annotations, Shape, TrackKey
from tsemd.project.journal.edits import Guided, Imported
from tsemd.project.project import Project
from tsemd.stages.linking.selecting import course_through
from tsemd.stages.linking.support import corners_of
from tsemd.tracking.linker import Linker

Watch = Callable[[Iterator[Frame], int | None], Iterable[Frame]]
"""Wraps the frames, given their number, to show progress."""
_COMPARED = 12  # Frames of a course on which it is compared with what is there, besides those with prompts.
_SAME, _SAME_ANIMAL = (
    0.4,
    0.25,
)  # Overlap of boxes. A threshold and a user may differ on legs, wings and tails.


def course_of(boxes: list[Shape], found: Annotations, key: TrackKey, leeway: int | None) -> Course:
    """Of one track's boxes, in order of frame, with what their file says of where it is not."""
    frames, sides = np.array([one.frame for one in boxes]), np.array([one.box for one in boxes], float)
    supports = np.array([SURE if one.score is None else BOXED for one in boxes])
    course = course_through(frames, np.c_[sides[:, :2], sides[:, :2] + sides[:, 2:]], supports)
    outside = found.outside.get(key, set())
    course.rows[[at - course.start for at in outside if at in course.frames], 5] = HIDDEN
    labelled = found.complete if found.omits_only_the_hidden else set()
    stop = course.frames.stop if course.frames.stop in labelled else found.ends.get(key)
    begins = course.start - 1 in labelled or course.start - 1 in outside
    category = Counter(one.category for one in boxes).most_common(1)[0][0]
    return replace(course, category=category, leeway=leeway, stop=stop, begins=begins)


def owners_of(project: Project, courses: Sequence[Course]) -> list[int | None]:
    """For each, the object that lies on it on most of the frames where both are known."""
    if not (revision := project.revision).names:
        return [None] * len(courses)
    found: list[int | None] = []
    for course in courses:
        reach = range(course.start - (course.leeway or 0), course.frames.stop + (course.leeway or 0))
        frames = {
            *course.frames[:: 1 + len(course.rows) // _COMPARED],
            *filter(reach.__contains__, revision.by_frame),
        }
        known, votes = Counter[int](), Counter[int]()
        for frame in frames:
            boxes = {
                id: one.corners(frame).ravel() for id, one in revision.courses.items() if frame in one.frames
            }
            boxes |= {
                id: corners_of(one)
                for id, one in project.layers.outlines(revision, frame).items()
                if one.area
            }
            own = course.corners(min(max(frame, course.start), course.frames[-1]))
            fits = overlaps(own, np.array([*boxes.values()]))[0][0]
            known.update(boxes.keys())
            if fits.max(initial=0) > (_SAME_ANIMAL if course.is_animal else _SAME):
                votes[[*boxes][fits.argmax()]] += 1
        likely = (id for id, count in votes.most_common() if count > known[id] / 2)
        # An object that is followed already may have several courses, since none of them is drawn.
        found.append(next((id for id in likely if id in revision.started or id not in found), None))
    return found


def detect(project: Project, linker: Linker, min_score: float | None, watch: Watch) -> str:
    """Add the objects that a `link` graph finds with a detector of its own. Gives what it did, in words."""
    part, footage = project.revision.frames, project.footage()
    count = footage.reader.length and min(footage.reader.length, part.stop) - part.start
    linked = linker(watch(footage.frames(part.start, part.stop), count), {}, min_score=min_score)
    if not linked.courses:
        raise InputError(f"{footage.reader.label}: the detector found nothing to track")
    free = limits.free_ids(project.revision.names, footage.reader.label)
    pairs = zip(owners_of(project, linked.courses), linked.courses, strict=True)
    project.add(
        Guided(courses={id or next(free): one for id, one in pairs if id not in project.revision.started})
    )
    project.add(Imported(boxes=list(linked.spare), class_list=ClassList()))
    used = sum(map(len, linked.members))
    return in_words(used, used + len(linked.spare), len(linked.courses))


def in_words(used: int, boxes: int, objects: int) -> str:
    return f"Used {used:,} of {counted(boxes, 'box')}, for {counted(objects, 'object')}"
