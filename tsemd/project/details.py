"""What an editor shows of a project, as plain data."""

from typing import Any

from tsemd.core.courses import FILLED, HIDDEN
from tsemd.core.stretches import stretches_of
from tsemd.project.folder import ownership
from tsemd.project.folder.workspace import Workspace
from tsemd.project.journal.describing import described
from tsemd.project.journal.revision import ENDLESS, Revision
from tsemd.project.repeating import command_for
from tsemd.tracking.stored_graphs import shipped_name


def details_of(workspace: Workspace) -> dict[str, Any]:
    project, journal, reader = workspace.project, workspace.project.journal, workspace.footage().reader
    record, frames = workspace.run.record, workspace.frames
    gestures = [
        {
            "id": active.given.id,
            "frame": active.given.frame,
            "clicks": active.given.clicks,
            "avoid": active.given.avoid,
            "ends": active.ends,
        }
        for _, active in sorted(project.revision.prompts.items())
    ]
    progress, revision = project.progress, project.revision
    count = progress.count if progress.count < ENDLESS else reader.length or 1
    stop = min(frames.stop, count)
    return {
        "title": workspace.run.title,
        "source": reader.label,
        "width": record["width"],
        "height": record["height"],
        "aspect": float(reader.aspect),
        "first": frames.start,
        "last": max(stop - 1, frames.start),
        "count": max(count, frames.start + 1),
        "scale": workspace.outputs.scale and str(workspace.outputs.scale),
        "times": workspace.run.times,
        "backward": project.ways.backward,
        "frames_left": progress.frames_left(revision, range(frames.start, stop)),
        "tracker": shipped_name(record["pipeline"]),
        "segmenter": shipped_name(record["segmenter"]) if "segmenter" in record else "segment",
        "old_exports": [] if record["complete"] else ownership.kinds_of(workspace.run),
        "was_tracked": bool(workspace.before.started),
        "undoes": described(journal.edits_of(journal.head), revision.names),
        "redoes": described(journal.edits_of(journal.head + 1), revision.names),
        "prompts": gestures,
        "is_marked": bool(gestures or revision.courses),
        "courses": {id: [one.start, one.frames[-1]] for id, one in revision.courses.items()},
        "animals": sorted(revision.animals),
        "has_boxes": bool(revision.boxes) or any(not one.is_animal for one in revision.courses.values()),
        "uncovered": stretches_of({one["frame"] for one in record.get("uncovered", ())}),
        "has_times": workspace.run.has_times,
        "export_options": record.get("export_options", {}),
        "can_undo": journal.head > 0,
        "can_redo": journal.can_redo,
        "warnings": list(reader.problems),
        "command": command_for(workspace.run, reader.label, workspace.plugins),
    }


def boxes_on(revision: Revision, frame: int) -> list[dict[str, Any]]:
    """Each has an `id` or None, a `box`, and a `kind`: given, filled in between, weak, or sure but unused."""
    courses = ((id, one) for id, one in revision.courses.items() if frame in one.frames and not one.is_animal)
    return [
        {"id": id, "box": one.box(frame), "kind": "filled" if one.support(frame) == FILLED else "given"}
        for id, one in courses
        if one.support(frame) != HIDDEN
    ] + [
        {"id": one.id, "box": one.box, "kind": "given" if one.id else "unused" if one.is_sure else "weak"}
        for one in revision.boxes
        if one.frame == frame
    ]
