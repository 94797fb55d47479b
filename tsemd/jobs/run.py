"""One video, from footage and prompts to a folder of results."""

import time
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from tsemd.core.errors import InputError
from tsemd.core.result import Result
from tsemd.core.threads import serial_blas
from tsemd.graph.slots import without_slots
from tsemd.io.atomic import write_json
from tsemd.io.footage.pixels import size_text
from tsemd.io.footage.source import Footage, is_url
from tsemd.io.prompts.prompt import file_of
from tsemd.io.results.folder import VERSION, Record, Run, read_record
from tsemd.jobs import destination, exporting, upgrading
from tsemd.jobs.finding import Found, eligible, find, read_arena
from tsemd.jobs.job import Job as Job
from tsemd.jobs.job import checksum_of, new_record
from tsemd.jobs.live_overlay import LiveOverlay
from tsemd.jobs.taps import TapWriter
from tsemd.jobs.workspace import Workspace
from tsemd.tracking.engine import Engine, Reference
from tsemd.tracking.pipeline import SEGMENTING, as_pipeline
from tsemd.tracking.project.edits import Edit, Named, Ranged, Scaled
from tsemd.tracking.project.following import Step
from tsemd.tracking.project.importing import Import
from tsemd.tracking.project.journal import applied
from tsemd.tracking.project.marking import ENDLESS, Marking
from tsemd.tracking.prompting import Prompts, check_range, warn_of
from tsemd.tracking.segmenter import DEFAULT_SEGMENTER
from tsemd.tracking.tracker import make_reference

Progress = Callable[[Iterator[Any], str, int, int | None], Iterator[Any]]
"""Wraps the frames as they are tracked, given a name, the number done already and the number expected."""


def begin(job: Job, title: str) -> None:
    """Make a folder with footage and no prompts yet."""
    check_range(job.start, job.stop)
    footage = Footage(job.video, job.fps, channel=job.channel)
    engine = Engine(job.pipeline, segmenter=job.segmenter, mend=job.mend, arena=_arena(job, footage))
    footage.frame(job.start)
    run = Run(
        job.out, new_record(job, footage, engine) | {"title": title, "prompts": {"version": 1, "items": []}}
    )
    run.record["request"]["prompts"] = (
        "edited"  # No command's prompts are these, so --resume will not mix them.
    )
    with destination.claimed(run, "refuse", footage.reader.paths):
        write_json(job.out / "run.json", run.record)


def run_job(
    job: Job, progress: Progress = lambda frames, *_: frames, say: Callable[[str], None] = lambda _: None
) -> Record:
    """Track and write. Returns what run.json holds, and `skipped` if the run was complete already."""
    taps = TapWriter(job.pipeline, job.taps)
    job = replace(job, pipeline=taps.pipeline)
    if job.existing == "resume":
        job = _as_it_began(job)
    engine = Engine(job.pipeline, taps.needed, job.threads, job.segmenter, job.mend)
    inputs = [
        path for path in (*map(file_of, job.prompts), job.reference, job.reference_mask, job.arena) if path
    ]
    footage = Footage(job.video, job.fps, prompts=inputs, channel=job.channel)
    engine.arena = _arena(job, footage)
    reference = make_reference(job.reference, job.reference_mask)
    engine.check_reference(reference)
    if job.repeat and not reference and "reference" in engine.plan.needed:
        reference = job.repeat.reference
    prompts = _prompts(job, footage, reference)
    run = Run(job.out, _first_record(job, footage, engine, prompts, inputs))
    for reading in [*prompts.readings, *_measuring(job, footage)]:
        say(reading)
    found = cache(partial(_found, job, footage, engine.arena, progress))
    if job.existing == "overwrite" or not read_record(job.out):
        found()  # So that a failure leaves no run behind.
    with ExitStack() as stack:
        in_folders = [path for folder in inputs if folder.is_dir() for path in folder.rglob("*")]
        all_inputs = [*inputs, *in_folders, *job.inputs, *footage.reader.paths]
        earlier = stack.enter_context(destination.claimed(run, job.existing, all_inputs, job.patience))
        if earlier is None:
            write_json(job.out / "run.json", run.record)
        workspace = Workspace(Run(job.out, earlier or run.record))
        stack.callback(workspace.database.close)
        workspace.engine, started = engine, time.perf_counter()
        workspace.footage.use(footage)
        upgrading.adopt_if_needed(workspace)
        is_done = workspace.run.record["complete"] and workspace.run.record["request"]["frames"] == [
            job.start,
            job.stop,
        ]
        if not is_done:
            workspace.begin_writing()
        if workspace.database.fact("entering") is None:
            upgrading.own_masks(workspace)
            workspace.project.begin(Ranged(start=job.start, stop=job.stop), reference)
        workspace.set_frames(Ranged(start=job.start, stop=job.stop))
        if workspace.database.fact("entering") is not None and job.scale not in (
            None,
            workspace.project.marking.scale,
        ):
            workspace.project.add(Scaled(scale=job.scale))
        if workspace.run.record["complete"]:
            workspace.finish()
            return workspace.run.record | {"skipped": True}
        _track(job, workspace, prompts, found, run.record, taps, progress, say)
        timings = {node: round(seconds, 5) for node, seconds in engine.timings.items()}
        workspace.run.record |= {"seconds": round(time.perf_counter() - started, 3), "stage_seconds": timings}
        workspace.finish(without="overlay" * job.overlay)
        return workspace.run.record


def _measuring(job: Job, footage: Footage) -> Iterator[str]:
    yield f"Times: {footage.clock}"
    if scale := job.scale or footage.reader.scale:
        yield f"Scale: a pixel is {scale}, {'as given' if job.scale else 'by the file'}"
    if footage.reader.aspect != 1:
        warn_of([f"{footage.reader.label}: pixels are not square; only the true_ columns allow for that"])


def _found(job: Job, footage: Footage, arena: np.ndarray | None, progress: Progress) -> Found | None:
    if not job.search:
        return None
    frames = eligible(range(job.start, job.stop or ENDLESS), job.backward is not False)
    return find(job.search, footage, frames, arena, job.out, lambda all, n: progress(all, "finding", 0, n))


def _arena(job: Job, footage: Footage) -> np.ndarray | None:
    if job.arena:
        return read_arena(job.arena, footage.shape)
    return job.repeat.arena if job.repeat else None


def _as_it_began(job: Job) -> Job:
    """A run that an earlier release began goes on with that release's graphs, and its one-way corrections."""
    record = read_record(job.out)
    if not record or record.get("discarded"):
        return job
    if job.backward is None:
        job = replace(job, backward=record["request"].get("backward", False))
    if "times" not in record and job.fps is None:  # It took no times from a stack.
        job = replace(job, fps=record["request"].get("fps"))
    for pipeline in job.pipeline._generations():
        if without_slots(pipeline.to_dict()) == without_slots(record["pipeline"]):
            job = replace(job, pipeline=pipeline)
            break
    for segmenter in as_pipeline(job.segmenter or DEFAULT_SEGMENTER, SEGMENTING)._generations()[1:]:
        if checksum_of(segmenter) == record["request"].get("segmenter"):
            job = replace(job, segmenter=segmenter)
    return replace(job, causal=True) if record.get("began_with", record.get("tsemd")) == "0.1.0" else job


def _prompts(job: Job, footage: Footage, reference: Reference | None) -> Prompts:
    """All are checked here, before anything is written."""
    seed = zlib.crc32(reference.image.tobytes() + reference.mask.tobytes()) if reference else 0
    earlier = applied(job.repeat.edits if job.repeat else (), Marking())
    if job.repeat:
        if job.repeat.shape != footage.shape:
            sizes = f"{size_text(job.repeat.shape)} frames, but these are {size_text(footage.shape)}"
            raise InputError(f"the earlier run's prompts are for {sizes}")
        seed = zlib.crc32("".join(edit.model_dump_json() for edit in job.repeat.edits).encode(), seed)
    check_range(job.start, job.stop, earlier.by_frame)
    prompts = Prompts(job.prompts, footage, job.start, job.stop, seed, earlier.names, bool(job.search))
    if not is_url(job.video):
        footage.frame(max([prompts.last, *earlier.by_frame]))
    return prompts


def _first_record(job: Job, footage: Footage, engine: Engine, prompts: Prompts, inputs: list[Path]) -> Record:
    record = new_record(job, footage, engine)
    segmenter = checksum_of(engine.segmenter.pipeline) if prompts.needs_segmenter else None
    record["request"] |= {"prompts": prompts.fingerprint, "segmenter": segmenter}
    record["objects"] = [
        {"id": id, "name": f"object {id}"} for id in sorted({*prompts.known, *prompts.frames})
    ]
    absolute = [str(path.absolute()) for path in inputs]
    return record | {"understood": prompts.readings, "inputs": absolute, "warnings": prompts.doubts}


def _track(
    job: Job,
    workspace: Workspace,
    prompts: Prompts,
    found: Callable[[], Found | None],
    new: Record,
    taps: TapWriter,
    progress: Progress,
    say: Callable[[str], None],
) -> None:
    project, footage = workspace.project, workspace.footage()
    project.ways = replace(project.ways, causal=job.causal or not footage.rereadable)
    executor, overlay = project.executor(), LiveOverlay(workspace, job.overlay)
    earlier: list[Edit] = [*(job.repeat.edits if job.repeat else ()), Ranged(start=job.start, stop=job.stop)]
    earlier += [Named(id=id, name=name) for id, name in job.names.items()]

    earlier += [Scaled(scale=job.scale)] if job.scale else []

    def take_imports() -> None:
        if animals := found():
            say(f"Frame {animals.frame}: found {len(animals.enter(project))} animals")
        for annotations in prompts.imports:
            for reading in Import(
                project, annotations, lambda frames, count: progress(frames, "matching", 0, count)
            )()[1]:
                say(reading)
                workspace.run.record["understood"].append(reading)

    def steps() -> Iterator[Step]:
        if is_new := workspace.database.fact("entering") is not False:
            yield from project.enter(
                prompts, lambda frames: executor.steps(project.marking, frames), earlier, take_imports
            )
        if is_new:
            exporting.set_options(workspace.run, project.marking, job.export_options)
        if (old := workspace.run).record["version"] < VERSION:
            upgrading.go_on_from_checkpoint(workspace, executor)
            kept = {"began_with": old.first_release, "fps_is_given": bool(old.given_fps)}
            workspace.write_record(new | kept)
        project.plan()
        yield from executor.steps(project.marking, project.marking.frames)

    def watch(step: Step, result: Result) -> None:
        overlay.add(step, result)
        for id in result.objects.keys() & step.taps.keys():
            taps.write(job.out / "taps", Path(str(id), step.frame.name), step.taps[id])

    end = min(filter(None, (job.stop, footage.reader.length)), default=None)
    # Holding the limit on threads throughout spares each frame from setting and lifting it.
    with serial_blas, overlay, closing(workspace.drive(executor, steps(), watch)) as driven:
        done = len(workspace.outputs.known_frames())
        total = (
            None
            if not end or prompts.imports or any(len(frames) > 1 for frames in prompts.frames.values())
            else end - job.start
        )
        deque(progress((step.frame.index for step in driven), "tracking", done, total), maxlen=0)
