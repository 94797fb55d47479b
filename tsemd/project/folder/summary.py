"""What run.json says of the project, for other programs and for rebuilding it."""

from dataclasses import asdict

from tsemd.core.stretches import stretches_of
from tsemd.measure.checking import worth_checking
from tsemd.project.folder.outputs import Outputs
from tsemd.project.journal.revision import Revision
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
        "worth_checking": worth_checking(outputs.rows),
        "scale": outputs.scale and str(outputs.scale),
        "tracked": bool(revision.operations) and project.is_tracked,
        "changed": stretches_of(outputs.changed),
    }


def _object(revision: Revision, id: int) -> Record:
    frames = revision.frames_of(id)
    ends = [frame for frame in frames if revision.prompts[id, frame].ends]
    return (
        {"id": id, "name": revision.names[id], "first_frame": min(frames, default=None)}
        | ({"category": revision.categories[id]} if id in revision.categories else {})
        | ({"ends": ends[0]} if ends else {})
        | ({} if id in revision.started or frames else {"marked": False})
    )
