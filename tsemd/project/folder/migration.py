"""Making a project of a folder from 0.1.0 or 0.2.0, whose masks and table were all that it had.

run.json is rewritten last, and nothing else is changed before that, so a kill only means starting again.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count, takewhile

import numpy as np

from tsemd.core.errors import InputError, warn
from tsemd.core.result import Outline, Status
from tsemd.core.scale import scale_of
from tsemd.footage.reader import DEFAULT_FPS
from tsemd.project.folder import mask_files
from tsemd.project.folder.workspace import Workspace
from tsemd.project.journal.edits import (
    Adopted,
    Classed,
    Edit,
    Ended,
    Imported,
    Named,
    Prompted,
    Ranged,
    Scaled,
    Timed,
)
from tsemd.project.schedule.checkpoints import FROM_OUTLINES
from tsemd.project.store.database import NAME
from tsemd.prompts.prompt_mask import PromptMask, as_text
from tsemd.runs.prompts import prompts_in
from tsemd.runs.run import Run
from tsemd.runs.table import Row
from tsemd.tracking.state import Outlines

_UNKNOWN = 0.5  # The confidence of a mask whose row is gone.
_Facts = dict[int, dict[int, tuple[float, int, Outline]]]
"""By frame and id: the time, the area, and an outline that has all but its pixels."""


def can_be_adopted(run: Run) -> bool:
    """An interrupted run kept no prompts, so only its own command can go on with it."""
    record = run.record
    return not record.get("discarded") and bool(record["complete"] or "prompts" in record)


def adopt_if_needed(workspace: Workspace) -> None:
    """The masks become the lowest layer. This also rebuilds a project whose database is gone."""
    if workspace.database.fact("entering") is not None or not can_be_adopted(workspace.run):
        return
    run, project, facts = workspace.run, workspace.project, _facts_in(workspace.run)
    fps = run.record.get("fps")
    prompts = [*(given := prompts_in(run)), *_first_masks(run, facts, {one.id for one in given})]
    unfinished = {(task["id"], task["origin"]) for task in run.record.get("to_do", ())}
    if run.record["version"] > 1:
        if run.objects:  # A new project has neither.
            warn(f"{run.folder}: {NAME} is gone; going by the masks, with no history")
        if not run.record["complete"]:  # Nothing says which prompts have been tracked, or how far.
            unfinished |= {(one.id, one.frame) for one in prompts}
    found, worth = _masks_of(workspace), run.record.get("worth_checking", [])
    for index in sorted({*facts, *found}):
        origins = {one.id: one.frame for one in sorted(prompts, key=lambda one: -abs(one.frame - index))}
        if index not in found:  # It is tracked again.
            unfinished |= {_prompt_before(prompts, id, index) for id in facts[index]}
            continue
        outlines = _outlines(workspace, index, facts)
        for id, outline in outlines.items():
            if run.record["complete"] and id in facts[index] and facts[index][id][1] != outline.area:
                prompts = [one for one in prompts if (one.id, one.frame) != (id, index)]
                prompts.append(PromptMask(id, index, as_text(outline.on(0, 0, run.shape)), alone=True))
        if outlines:
            time = next((time for time, *_ in facts[index].values()), None)
            outlines = {id: replace(one, origin=origins.get(id, index)) for id, one in outlines.items()}
            project.layers.put(
                0, index, workspace.footage().frame(index).time if time is None else time, outlines
            )
    for one in prompts:
        if project.layers.time(one.frame) is None:
            project.layers.note_time(one.frame, workspace.footage().frame(one.frame).time)
    start, stop = run.record["request"]["frames"]
    if "frames" in run.record and run.indices.stop != stop and run.record.get("tracked", True):
        project.progress.note_count(run.indices.stop)
    project.database.set_fact("entering", False)
    edits: list[Edit] = [
        *(Named(id=id, name=name) for id, name in run.objects.items()),
        *(Classed(id=id, category=name) for id, name in run.given_categories.items()),
        *(Scaled(scale=scale_of(text)) for text in [run.record.get("scale")] if text),
        *(Timed(fps=fps) for fps in [fps] if fps),
        Imported(boxes=[], class_list=run.imported_classes),
        *(Prompted(given=one, together=True) for one in prompts),
        Adopted(unfinished=sorted(unfinished)),
        *(Ended(id=one["id"], frame=one["ends"]) for one in run.record["objects"] if "ends" in one),
    ]
    project.begin(Ranged(start=start, stop=stop), None, edits)
    run.record.pop("to_do", None)
    is_complete = run.record["complete"] and not unfinished
    workspace.save_record(names=run.names, complete=is_complete, worth_checking=worth)


def own_masks(workspace: Workspace) -> None:
    """Those of an interrupted run, which has yet to be given its prompts."""
    for index in _masks_of(workspace):
        _outlines(workspace, index, defaultdict(dict))
    workspace.database.commit()


def go_on_from_masks(workspace: Workspace) -> None:
    """An interrupted run with no corrections to merge is the first frames of today's first pass."""
    project, old = workspace.project, workspace.run
    work, *others = project.revision.wanted
    if any(one.kind != "start" for one in others):
        return
    facts = _facts_in(old)
    is_there = (index in facts and old.mask_file(index).exists() for index in count(work.origin))
    if not (frames := range(work.origin, work.origin + sum(takewhile(bool, is_there)))):
        return
    for index in frames:
        outlines = {
            id: replace(one, origin=work.spans[id].start, prompted=(id, index) in project.revision.prompts)
            for id, one in _outlines(workspace, index, facts).items()
            if index in work.spans[id]
        }
        project.layers.put(work.key, index, next(iter(facts[index].values()))[0], outlines)
    project.progress.note(work, frames.stop)
    project.progress.save(work, FROM_OUTLINES)
    project.database.commit()


def _first_masks(run: Run, facts: _Facts, prompted: set[int]) -> Iterator[PromptMask]:
    """Linked objects have lost their courses, so each one's first mask stands in for a prompt."""
    wanted = {item["id"] for item in run.record["objects"] if "linked" in item} - prompted
    for index in sorted(facts):
        for id in [id for id, (_, area, _) in facts[index].items() if area and id in wanted]:
            if run.mask_file(index).exists():
                wanted.remove(id)
                yield PromptMask(id, index, as_text(run.labels(index) == id))


def _prompt_before(prompts: list[PromptMask], id: int, index: int) -> tuple[int, int]:
    """Or the first, if there is none before."""
    frames = sorted(one.frame for one in prompts if one.id == id and not one.alone) or [index]
    return id, max((frame for frame in frames if frame <= index), default=frames[0])


def _masks_of(workspace: Workspace) -> set[int]:
    run, found = workspace.run, {path.stem for path in workspace.run.folder.glob("masks/*.png")}
    if run.names is None:
        return {int(name) for name in found if run.has_frame(name)}
    return {index for index, name in enumerate(run.names, run.start) if name in found}


def _outlines(workspace: Workspace, index: int, facts: _Facts) -> Outlines:
    run = workspace.run
    labels, _ = mask_files.read_mask(run.mask_file(index), index, run.shape, run.objects)
    workspace.outputs.own(index, None)
    with suppress(InputError):  # One that an editor has saved in another form is written again.
        if np.array_equal(run.labels(index), labels):
            workspace.outputs.own(index, mask_files.checksum(labels))
    outlines = {id: outline for id, (*_, outline) in facts[index].items()}
    for id in set(np.unique(labels).tolist()) & run.objects.keys():
        known = outlines.get(id) or Outline(0, 0, labels, "tracked", _UNKNOWN)
        outlines[id] = replace(known, status="tracked").keeping(labels == id)
    return outlines


def _time_of(row: Row) -> float:
    return float(row["time"] or int(row["frame"]) / DEFAULT_FPS)


def _facts_in(run: Run) -> _Facts:
    """A table that is gone, or that a spreadsheet has rewritten, costs only the confidences."""
    facts: _Facts = defaultdict(dict)
    nothing = np.empty((0, 0), np.float32)
    try:
        for row in run.rows() if (run.folder / "track.csv").exists() else ():
            status: Status = "lost" if row["status"] == "lost" else "occluded"
            emd = float(row["emd"]) if row["emd"] else None
            iterations = int(row["iterations"]) if row["iterations"] else None
            outline = Outline(0, 0, nothing, status, float(row["confidence"]), emd, iterations)
            if int(row["object"]) in run.objects:
                facts[int(row["frame"])][int(row["object"])] = (
                    _time_of(row),
                    int(row["area"]),
                    outline,
                )
    except ValueError as error:
        warn(f"going by the masks alone: {error}")
    return facts
