"""One video, from footage and prompts to a folder of results."""

import time
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache, partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from tsemd.core.errors import InputError, warn
from tsemd.core.result import Result
from tsemd.core.text import counted
from tsemd.core.threads import serial_blas
from tsemd.footage.pixels import size_text
from tsemd.footage.source import Footage, Frame, is_url
from tsemd.project.driver import Driver
from tsemd.project.finding import Found, eligible, find, followed, read_arena
from tsemd.project.folder import destination, exporting, migration
from tsemd.project.folder.live_overlay import LiveOverlay
from tsemd.project.folder.workspace import Workspace
from tsemd.project.folder.writing import written
from tsemd.project.imports.linking import detect
from tsemd.project.job import Job as Job
from tsemd.project.job import checksum_of, new_record
from tsemd.project.journal.edits import Edit, Named, Ranged, Scaled
from tsemd.project.journal.revision import ENDLESS, Revision
from tsemd.project.journal.steps import applied
from tsemd.project.run_prompts import Prompts, check_range
from tsemd.project.schedule.following import Step
from tsemd.prompts.prompt import file_of
from tsemd.render.taps import TapWriter
from tsemd.runs.run import VERSION, Record, Run, read_record
from tsemd.storage.atomic import write_json
from tsemd.tracking.engine import Engine
from tsemd.tracking.linker import Linker
from tsemd.tracking.state import Reference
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
        workspace = Workspace(Run(job.out, earlier or run.record), plugins=job.pipeline._plugins)
        stack.callback(workspace.database.close)
        workspace.use(engine)
        started = time.perf_counter()
        workspace.footage.use(footage)
        migration.adopt_if_needed(workspace)
        is_done = workspace.run.record["complete"] and workspace.run.record["request"]["frames"] == [
            job.start,
            job.stop,
        ]
        if not is_done:
            workspace.begin_writing()
        if workspace.database.fact("entering") is None:
            migration.own_masks(workspace)
            workspace.project.begin(Ranged(start=job.start, stop=job.stop), reference)
        workspace.set_frames(Ranged(start=job.start, stop=job.stop))
        if workspace.database.fact("entering") is not None and job.scale not in (
            None,
            workspace.project.revision.scale,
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
        warn(f"{footage.reader.label}: pixels are not square; only the true_ columns allow for that")


def _found(job: Job, footage: Footage, arena: np.ndarray | None, progress: Progress) -> Found | None:
    if not job.search:
        return None
    frames = eligible(range(job.start, job.stop or ENDLESS), job.backward is not False)
    found = find(job.search, footage, frames, arena, job.out, lambda all, n: progress(all, "finding", 0, n))
    part = range(found.frame if job.backward is False else job.start, job.stop or ENDLESS)
    return followed(found, footage, part, job.linker, lambda all, n: progress(all, "linking", 0, n))


def _detects(job: Job) -> bool:
    return bool(job.linker and Linker(job.linker).detects)


def _arena(job: Job, footage: Footage) -> np.ndarray | None:
    if job.arena:
        return read_arena(job.arena, footage.shape)
    return job.repeat.arena if job.repeat else None


def _as_it_began(job: Job) -> Job:
    """What the command leaves open is as it was, and so are the defaults of an earlier release."""
    record = read_record(job.out)
    if not record or record.get("discarded"):
        return job
    if job.backward is None:
        job = replace(job, backward=record["request"].get("backward", False))
    if "times" not in record and job.fps is None:  # It took no times from a stack.
        job = replace(job, fps=record["request"].get("fps"))
    return replace(job, causal=True) if Run(job.out, record).first_release == "0.1.0" else job


def _prompts(job: Job, footage: Footage, reference: Reference | None) -> Prompts:
    """All are checked here, before anything is written."""
    seed = zlib.crc32(reference.image.tobytes() + reference.mask.tobytes()) if reference else 0
    earlier = applied(job.repeat.edits if job.repeat else (), Revision())
    if job.repeat:
        if job.repeat.shape != footage.shape:
            sizes = f"{size_text(job.repeat.shape)} frames, but these are {size_text(footage.shape)}"
            raise InputError(f"the earlier run's prompts are for {sizes}")
        seed = zlib.crc32("".join(edit.model_dump_json() for edit in job.repeat.edits).encode(), seed)
    check_range(job.start, job.stop, earlier.by_frame)
    prompts = Prompts(
        job.prompts, footage, job.start, job.stop, seed, earlier.names, bool(job.search) or _detects(job)
    )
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
    driver, overlay = Driver(project), LiveOverlay(workspace, job.overlay)
    earlier: list[Edit] = [*(job.repeat.edits if job.repeat else ()), Ranged(start=job.start, stop=job.stop)]
    earlier += [Named(id=id, name=name) for id, name in job.names.items()]
    earlier += [Scaled(scale=job.scale)] if job.scale else []

    def linking(frames: Iterator[Frame], count: int | None) -> Iterator[Frame]:
        return progress(frames, "linking", 0, count)

    def find_objects() -> None:
        if animals := found():
            say(f"Frame {animals.frame}: found {counted(len(animals.enter(project)), 'animal')}")
        if job.linker and _detects(job):
            note(detect(project, Linker(job.linker), job.min_score, linking))

    def note(reading: str) -> None:
        say(reading)
        workspace.run.record.setdefault("understood", []).append(reading)

    def steps() -> Iterator[Step]:
        if workspace.database.fact("entering") is not False:
            yield from driver.enter(prompts, earlier, find_objects, note, linking, job.linker)
            exporting.set_options(workspace.run, project.revision, job.export_options)
        if (old := workspace.run).record["version"] < VERSION:
            migration.go_on_from_masks(workspace)
            workspace.write_record(
                new | {"began_with": old.first_release, "fps_is_given": bool(old.given_fps)}
            )
        yield from driver.steps()

    def watch(step: Step, result: Result) -> None:
        overlay.add(step, result)
        for id in result.objects.keys() & step.taps.keys():
            taps.write(job.out / "taps", Path(str(id), step.frame.name), step.taps[id])

    end = min(filter(None, (job.stop, footage.reader.length)), default=None)
    # Holding the limit on threads throughout spares each frame from setting and lifting it.
    with serial_blas, overlay, closing(written(workspace, driver, steps(), watch)) as driven:
        # The bar begins with the first step, so that it follows that of the linking, and knows the plan.
        done, first = len(workspace.outputs.known_frames()), list(islice(driven, 1))
        total = end and done + len(first) + project.progress.frames_left(
            project.revision, range(job.start, end)
        )
        deque(
            progress((step.frame.index for step in chain(first, driven)), "tracking", done, total), maxlen=0
        )
