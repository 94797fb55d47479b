"""What run.json says of the project, for other programs and for rebuilding it."""

from collections.abc import Iterator
from dataclasses import asdict
from heapq import merge
from operator import attrgetter

from tsemd.core.courses import SURE, Course
from tsemd.core.result import ImportedBox
from tsemd.core.stretches import stretches_of
from tsemd.measure.checking import uncovered, worth_checking
from tsemd.project.folder.outputs import Outputs
from tsemd.project.journal.revision import ENDLESS, Revision
from tsemd.project.project import Project
from tsemd.runs import prompts
from tsemd.runs.run import Record, Run


def summary_of(run: Run, project: Project, outputs: Outputs) -> Record:
    revision = project.revision
    return {
        "class_list": asdict(revision.class_list),
        "former_objects": sorted({*run.record.get("former_objects", ()), *run.objects} - set(revision.names)),
        "objects": [_object(revision, id) for id in sorted(revision.names)],
        "prompts": prompts.encoded(project.prompt_masks()),
        "worth_checking": worth_checking(outputs.rows, revision.animals),
        "uncovered": uncovered(outputs.rows(), _sure_boxes(revision)) if project.is_tracked else [],
        "scale": outputs.scale and str(outputs.scale),
        "tracked": bool(revision.operations) and project.is_tracked,
        "changed": stretches_of(outputs.changed),
    }


def _sure_boxes(revision: Revision) -> Iterator[ImportedBox]:
    """In order of frame, but for those that the user has overruled."""

    def of_course(id: int, course: Course) -> Iterator[ImportedBox]:
        marked = revision.frames_of(id)
        end = min((at for at in marked if revision.prompts[id, at].ends), default=ENDLESS)
        frames = (at for at in course.frames if course.support(at) == SURE and at < end and at not in marked)
        return (ImportedBox(at, id, course.box(at)) for at in frames)

    own = (of_course(id, one) for id, one in revision.courses.items() if not one.is_animal)
    strays = sorted((one for one in revision.boxes if one.is_sure), key=attrgetter("frame"))
    return (one for one in merge(strays, *own, key=attrgetter("frame")) if one.frame in revision.frames)


def _object(revision: Revision, id: int) -> Record:
    frames = revision.frames_of(id)
    ends, course = [frame for frame in frames if revision.prompts[id, frame].ends], revision.courses.get(id)
    ends += [course.stop] if course and course.stop else []
    return (
        {"id": id, "name": revision.names[id], "first_frame": min(frames, default=course and course.start)}
        | ({"linked": [course.start, course.frames[-1]]} if course else {})
        | ({"ends_by_itself": True} if course and course.leeway is not None else {})
        | ({"category": revision.categories[id]} if id in revision.categories else {})
        | ({"ends": ends[0]} if ends else {})
        | ({} if id in revision.started or frames else {"marked": False})
    )
