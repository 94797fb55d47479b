"""One video, from footage and prompts to a folder of results."""

import json
import time
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from tsemd.core.threads import serial_blas
from tsemd.core.version import __version__
from tsemd.io.atomic import write_json
from tsemd.io.footage.source import Footage, Source, is_url
from tsemd.io.prompts.prompt import Prompt, file_of
from tsemd.io.results import prompts
from tsemd.io.results.doubts import doubtful_stretches
from tsemd.io.results.folder import FORMAT, VERSION, WORK, Record, Run, read_record
from tsemd.io.results.rle import run_lengths
from tsemd.jobs import destination, exporting, ownership, sources
from tsemd.jobs.recorder import Recorder
from tsemd.jobs.taps import TapWriter
from tsemd.tracking.clip import Clip, Ways
from tsemd.tracking.engine import Engine
from tsemd.tracking.pipeline import SEGMENTING, Pipeline, PipelineLike, as_pipeline
from tsemd.tracking.segmenter import DEFAULT_SEGMENTER
from tsemd.tracking.tracker import make_reference

_MOST_STRETCHES = 5
Progress = Callable[[Iterator[int], str, int, int | None], Iterator[int]]
"""Wraps the frames of one pass, given its name, the number done already and the number expected."""


@dataclass(frozen=True)
class Job:
    pipeline: Pipeline
    video: Source
    prompts: tuple[Prompt, ...]
    out: Path
    existing: destination.Existing = "refuse"
    backward: bool = False
    start: int = 0
    stop: int | None = None
    fps: float | None = None
    overlay: bool = True
    exports: tuple[str, ...] = ()
    taps: tuple[str, ...] = ()
    reference: Path | None = None
    reference_mask: Path | None = None
    segmenter: PipelineLike = DEFAULT_SEGMENTER
    threads: int | None = None
    causal: bool = False
    names: dict[int, str] = field(default_factory=dict)
    demo: str | None = None
    """The scene that `video` shows, if it is the demo's."""
    patience: float = 0
    """Seconds to wait for another run to leave the folder."""
    inputs: tuple[Path, ...] = ()
    """Further files that the command was given."""


def run_job(
    job: Job, progress: Progress = lambda frames, *_: frames, say: Callable[[str], None] = lambda _: None
) -> Record:
    """Track and write. Returns what run.json holds, and `skipped` if the run was complete already."""
    taps = TapWriter(job.pipeline, job.taps)
    job = replace(job, pipeline=taps.pipeline)
    if job.existing == "resume":
        job = _as_it_began(job)
    engine = Engine(job.pipeline, taps.needed, job.threads, job.segmenter)
    inputs = [path for path in (*map(file_of, job.prompts), job.reference, job.reference_mask) if path]
    footage = Footage(job.video, job.fps, prompts=inputs)
    reference = make_reference(job.reference, job.reference_mask)
    clip = Clip(engine, footage, job.prompts, job.start, job.stop, reference, Ways(job.backward, job.causal))
    if not is_url(job.video):
        footage.frame(clip.prompts.last)  # A prompt past the end is refused before anything is written.
    run = Run(job.out, _first_record(job, clip, inputs))
    for reading in clip.prompts.readings:
        say(reading)
    with destination.claimed(
        run, job.existing, [*inputs, *job.inputs, *footage.reader.paths], job.patience
    ) as earlier:
        if earlier and earlier.get("complete") and _is_all_there(Run(job.out, earlier)):
            destination.clear_work(job.out)
            return earlier | {"skipped": True}
        run.record["exported"] = (earlier or {}).get("exported", [])
        write_json(job.out / "run.json", run.record)
        started = time.perf_counter()
        run.record["frames"] = _track(job, clip, run, taps, progress)
        for kind in ownership.kinds_of(run):
            if kind != "overlay" or not job.overlay:  # That one was drawn on the way.
                exporting.write(run, kind, lambda: footage)
        run.record.update(
            complete=True,
            prompts=prompts.encoded(_kept(clip, run)),
            warnings=[*clip.prompts.doubts, *footage.reader.problems],
            worth_checking=worth_checking(run),
            seconds=round(time.perf_counter() - started, 3),
            stage_seconds={node: round(seconds, 5) for node, seconds in engine.timings.items()},
        )
        write_json(job.out / "run.json", run.record)
        destination.clear_work(job.out)
    return run.record


def _as_it_began(job: Job) -> Job:
    """A run that an earlier release began goes on with that release's graphs, and its one-way corrections."""
    record = read_record(job.out)
    if not record or record.get("discarded"):
        return job
    pipeline, segmenter = job.pipeline._as_released(), as_pipeline(job.segmenter, SEGMENTING)._as_released()
    if pipeline and pipeline.to_dict() == record["pipeline"]:
        job = replace(job, pipeline=pipeline)
    if segmenter and _checksum(segmenter) == record["request"].get("segmenter"):
        job = replace(job, segmenter=segmenter)
    return replace(job, causal=True) if record.get("began_with", record.get("tsemd")) == "0.1.0" else job


def _checksum(pipeline: Pipeline) -> int:
    return zlib.crc32(json.dumps(pipeline.to_dict()).encode())


def new_record(job: Job, footage: Footage) -> Record:
    """Of a run with no prompts yet. Its `request` is what must be the same for two runs to be one."""
    request = {
        "video": sources.signature(job.video, footage),
        "video_content": footage.reader.checksum(),
        "frames": [job.start, job.stop],
        "backward": job.backward,
        "causal": job.causal,
        "fps": None if footage.timed else footage.fps,
        "overlay": job.overlay,
        "exports": sorted(set(job.exports)),
        "taps": sorted(set(job.taps)),
    }
    head = {"format": FORMAT, "version": VERSION, "tsemd": __version__, "complete": False, "demo": job.demo}
    body = {"objects": [], "request": request, "pipeline": job.pipeline.to_dict()}
    return json.loads(json.dumps(head | sources.described(job.video, footage, job.start, job.stop) | body))


def _first_record(job: Job, clip: Clip, inputs: list[Path]) -> Record:
    record, marked = new_record(job, clip.footage), clip.prompts
    segmenter = _checksum(clip.engine.segmenter.pipeline) if marked.needs_segmenter else None
    record["request"] |= {"prompts": marked.fingerprint, "segmenter": segmenter}
    record["objects"] = [
        {"id": id, "name": job.names.get(id, name), "first_frame": marked.frames[id][0]}
        for id, name in marked.object_names.items()
    ]
    if job.existing == "resume" and (earlier := read_record(job.out)) and not earlier.get("discarded"):
        record["began_with"] = earlier.get("began_with", earlier.get("tsemd"))
    return record | {"understood": marked.readings, "inputs": [str(path.absolute()) for path in inputs]}


def _is_all_there(run: Run) -> bool:
    return (run.folder / "track.csv").exists() and all(run.mask_file(index).exists() for index in run.indices)


def _kept(clip: Clip, run: Run) -> list[prompts.Kept]:
    places = sorted((frame, id) for id, frames in clip.prompts.frames.items() for frame in frames)
    return [prompts.Kept(id, frame, run_lengths(run.labels(frame) == id)) for frame, id in places]


def worth_checking(run: Run) -> list[dict[str, Any]]:
    keys = ("id", "first", "last", "worst", "confidence")
    return [
        {key: getattr(stretch, key) for key in keys}
        for stretch in doubtful_stretches(run.rows())[:_MOST_STRETCHES]
    ]


def _track(job: Job, clip: Clip, run: Run, taps: TapWriter, progress: Progress) -> int:
    store = job.out / WORK / "backward" if clip.needs_store else None
    if store and not (store / "done").exists():
        deque(progress(clip.look_back(store), "both ways", 0, None), maxlen=0)
        write_json(store / "done", True)
    recorder = Recorder(clip, run, job.overlay, taps)
    end = min(filter(None, (job.stop, clip.footage.reader.length)), default=None)
    # Holding the limit on threads throughout spares each frame from setting and lifting it.
    with (
        serial_blas,
        closing(clip.forward(store, recorder.resume)) as frames,
        closing(recorder.record(frames)) as written,
    ):
        deque(progress(written, "tracking", recorder.next - job.start, end and end - job.start), maxlen=0)
    return recorder.next - job.start
