"""What a run is asked to do, and the record that its folder begins with."""

import json
import zlib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tsemd.core.scale import Scale
from tsemd.core.version import __version__
from tsemd.footage.channels import Channel
from tsemd.footage.source import Footage, Source
from tsemd.graph.slots import without_slots
from tsemd.project.finding import Search
from tsemd.project.folder import destination, sources
from tsemd.project.folder.exporting import Options
from tsemd.project.journal.edits import Edit
from tsemd.prompts.prompt import Prompt
from tsemd.runs.run import FORMAT, VERSION, Record
from tsemd.storage.rle import run_lengths
from tsemd.tracking.engine import Engine
from tsemd.tracking.interfaces import LINKING
from tsemd.tracking.pipeline import Pipeline, PipelineLike, as_pipeline
from tsemd.tracking.state import Reference


@dataclass(frozen=True)
class Repeat:
    """What an earlier run hands on."""

    edits: tuple[Edit, ...]
    shape: tuple[int, int]
    reference: Reference | None
    arena: np.ndarray | None = None


@dataclass(frozen=True)
class Job:
    pipeline: Pipeline
    video: Source
    prompts: tuple[Prompt, ...]
    out: Path
    existing: destination.Existing = "refuse"
    backward: bool | None = None
    """None leaves it to the footage, or to the run that is resumed or repeated."""
    start: int = 0
    stop: int | None = None
    fps: float | None = None
    channel: Channel | None = None
    overlay: bool = True
    exports: tuple[str, ...] = ()
    export_options: Options = field(default_factory=dict)
    taps: tuple[str, ...] = ()
    reference: Path | None = None
    reference_mask: Path | None = None
    segmenter: PipelineLike | None = None
    mend: PipelineLike | None = None
    threads: int | None = None
    causal: bool = False
    search: Search | None = None
    linker: PipelineLike | None = None
    min_score: float | None = None
    """For a linker with a detector of its own."""
    arena: Path | None = None
    scale: Scale | None = None
    names: dict[int, str] = field(default_factory=dict)
    repeat: Repeat | None = None
    demo: str | None = None
    """The scene that `video` shows, if it is the demo's."""
    patience: float = 0
    """Seconds to wait for another run to leave the folder."""
    inputs: tuple[Path, ...] = ()
    """Further files that the command was given."""


def checksum_of(pipeline: Pipeline) -> int:
    return zlib.crc32(json.dumps(without_slots(pipeline.to_dict())).encode())


def new_record(job: Job, footage: Footage, engine: Engine) -> Record:
    """Of a run with no prompts yet. Its `request` is what must be the same for two runs to be one."""
    arena = None if engine.arena is None else run_lengths(engine.arena)
    request: Record = {
        "video": sources.signature(job.video, footage),
        "video_content": footage.reader.checksum(),
        "frames": [job.start, job.stop],
        "backward": footage.rereadable if job.backward is None else job.backward,
        "causal": job.causal,
        "fps": None if footage.timed else footage.fps,
        "channel": footage.channel,
        "find": job.search and [job.search.count, job.search.category],
        "arena": arena and zlib.crc32(arena.encode()),
        "overlay": job.overlay,
        "exports": sorted(set(job.exports)),
        "export_options": {kind: own for kind, own in job.export_options.items() if own},
        "taps": sorted(set(job.taps)),
        "mend": None if job.mend is None else checksum_of(engine.mender.pipeline),
    }
    if job.linker:
        request["link"] = [checksum_of(as_pipeline(job.linker, LINKING)), job.min_score]
    head = {"format": FORMAT, "version": VERSION, "tsemd": __version__, "complete": False, "demo": job.demo}
    graphs = {
        "pipeline": job.pipeline,
        "segmenter": engine.segmenter.pipeline,
        "mend": engine.mender.pipeline,
    }
    body: Record = {"objects": [], "request": request} | {
        key: graph.to_dict() for key, graph in graphs.items()
    }
    body["weights"], body["arena"] = engine.resources, arena
    body["export_options"] = job.export_options
    return json.loads(json.dumps(head | sources.described(job.video, footage, job.start, job.stop) | body))
