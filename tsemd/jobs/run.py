"""One video, from footage and prompts to a folder of results."""

import json
import os
import shutil
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tsemd.core.version import __version__
from tsemd.io.atomic import write_json
from tsemd.io.footage.source import DEFAULT_FPS, Footage, Source, is_url
from tsemd.io.prompts.prompt import Prompt, file_of
from tsemd.jobs import destination
from tsemd.jobs.recorder import Recorder
from tsemd.jobs.taps import TapWriter
from tsemd.tracking.clip import Clip
from tsemd.tracking.engine import Engine
from tsemd.tracking.pipeline import SEGMENTING, Pipeline, PipelineLike, as_pipeline
from tsemd.tracking.segmenter import DEFAULT_SEGMENTER
from tsemd.tracking.tracker import make_reference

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
    fps: float = DEFAULT_FPS
    overlay: bool = True
    exports: tuple[str, ...] = ()
    taps: tuple[str, ...] = ()
    reference: Path | None = None
    reference_mask: Path | None = None
    segmenter: PipelineLike = DEFAULT_SEGMENTER
    threads: int | None = None


def run_job(job: Job, progress: Progress = lambda frames, *_: frames) -> dict[str, Any]:
    """Track and write. Returns what run.json holds, and `skipped` if the run was complete already."""
    taps = TapWriter(job.pipeline, job.taps)
    job = replace(job, pipeline=taps.pipeline)
    if job.existing == "resume":
        job = _with_recorded_pipelines(job)
    engine = Engine(job.pipeline, taps.needed, job.threads, job.segmenter)
    footage = Footage(job.video, job.fps)
    clip = Clip(
        engine, footage, job.prompts, job.start, job.stop, make_reference(job.reference, job.reference_mask)
    )
    if not is_url(job.video):
        footage.frame(clip.last_prompt)  # A prompt past the end is refused before anything is written.
    request = _request(job, clip)
    inputs = [
        *map(file_of, job.prompts),
        job.reference,
        job.reference_mask,
        Path(job.video) if isinstance(job.video, str | os.PathLike) else None,
    ]
    with destination.claimed(job.out, job.existing, request, filter(None, inputs)) as earlier:
        if earlier and earlier.get("complete"):
            return earlier | {"skipped": True}
        record = {
            "format": destination.FORMAT,
            "version": destination.VERSION,
            "tsemd": __version__,
            "complete": False,
            "source": footage.reader.label.partition("://")[0] + " stream"
            if is_url(job.video)
            else footage.reader.label,
            "width": footage.shape[1],
            "height": footage.shape[0],
            "levels": footage.levels,
            "objects": [
                {"id": id, "name": name, "first_frame": clip.first_frames[id]}
                for id, name in clip.object_names.items()
            ],
            "request": {key: value for key, value in request.items() if key != "pipeline"},
            "pipeline": request["pipeline"],
        }
        write_json(job.out / "run.json", record)
        started = time.perf_counter()
        frames = _track(job, clip, taps, progress)
        record |= {
            "complete": True,
            "frames": frames,
            "warnings": footage.reader.problems,
            "seconds": round(time.perf_counter() - started, 3),
            "stage_seconds": {node: round(seconds, 5) for node, seconds in engine.timings.items()},
        }
        write_json(job.out / "run.json", record)
        shutil.rmtree(job.out / destination.WORK)
    return record


def _with_recorded_pipelines(job: Job) -> Job:
    """A run that an earlier release began goes on with that release's graphs."""
    record = destination.read_record(job.out) or {}
    pipeline, segmenter = job.pipeline._as_released(), as_pipeline(job.segmenter, SEGMENTING)._as_released()
    if pipeline and pipeline.to_dict() == record.get("pipeline"):
        job = replace(job, pipeline=pipeline)
    if segmenter and _checksum(segmenter) == record.get("request", {}).get("segmenter"):
        job = replace(job, segmenter=segmenter)
    return job


def _checksum(pipeline: Pipeline) -> int:
    return zlib.crc32(json.dumps(pipeline.to_dict()).encode())


def _request(job: Job, clip: Clip) -> dict[str, Any]:
    """What must be the same for two runs to be one, as it reads back from JSON."""
    footage = clip.footage
    path = Path(job.video) if isinstance(job.video, str | os.PathLike) else None
    size = path.stat().st_size if path and os.path.isfile(path) else footage.reader.length  # noqa: PTH113
    request = {
        "pipeline": job.pipeline.to_dict(),
        "video": [size, footage.fingerprint],
        "prompts": clip.fingerprint,
        "segmenter": _checksum(clip.engine.segmenter.pipeline) if clip.has_box else None,
        "frames": [job.start, job.stop],
        "backward": job.backward,
        "fps": None if footage.timed else job.fps,
        "overlay": job.overlay,
        "exports": sorted(set(job.exports)),
        "taps": sorted(set(job.taps)),
    }
    return json.loads(json.dumps(request))


def _track(job: Job, clip: Clip, taps: TapWriter, progress: Progress) -> int:
    store = job.out / destination.WORK / "backward" if job.backward else None
    if store and not (store / "done").exists():
        for _ in progress(
            clip.backward(store), "backward", 0, max(clip.first_frames.values()) - job.start + 1
        ):
            pass
        write_json(store / "done", True)
    recorder = Recorder(clip, job.out, job.overlay, job.exports, taps)
    end = min(filter(None, (job.stop, clip.footage.reader.length)), default=None)
    with closing(clip.forward(store, recorder.resume)) as frames, closing(recorder.record(frames)) as written:
        for _ in progress(written, "tracking", recorder.next - job.start, end and end - job.start):
            pass
    return recorder.next - job.start
