"""tsemd run."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from tsemd.cli.common import (
    export_options,
    load_mend,
    load_pipeline,
    load_segmenter,
    measuring,
    print_doubts,
    print_uncovered,
    prompts_of,
    results_folder,
)
from tsemd.core.errors import InputError, warn
from tsemd.core.threads import limit_threads
from tsemd.evaluate.scoring import score_frames
from tsemd.project.folder.exporting import checked_options
from tsemd.project.repeating import repeating
from tsemd.project.run import Job, run_job
from tsemd.prompts.prompt import Prompt, file_of
from tsemd.runs.run import Run


def run(options: Namespace) -> None:
    start, stop = options.frames
    if options.threads:
        limit_threads(options.threads)
    pipeline = load_pipeline(options.pipeline, options)
    job = Job(
        pipeline=pipeline,
        video=options.video,
        prompts=prompts_of(options, start),
        mend=load_mend(pipeline, options),
        causal=options.causal,
        inputs=(*options.plugin, Path(options.pipeline)),
        out=results_folder(options.out, options.resume or options.overwrite),
        existing="resume" if options.resume else "overwrite" if options.overwrite else "refuse",
        backward=options.backward,
        start=start,
        stop=stop,
        channel=options.channel,
        overlay=not options.no_overlay,
        exports=tuple(options.export),
        export_options=checked_options(options.export, export_options(options)),
        taps=tuple(options.tap),
        reference=options.reference,
        reference_mask=options.reference_mask,
        segmenter=load_segmenter(options.segmenter, options),
        threads=options.threads,
        min_score=options.min_score,
        **measuring(options),
    )
    if options.prompts_from:
        job = repeating(job, options.prompts_from, options.plugin)
    if options.video is None:
        _demo(job, options.scene or "pond")
    elif options.scene:
        raise InputError("--scene belongs to the demo, so it cannot go with --video")
    else:
        _track(job)
    print(f"Results are in {job.out}")


def _progress(frames: Iterator[int], name: str, done: int, total: int | None) -> Iterator[int]:
    return iter(tqdm(frames, desc=name, initial=done, total=total, unit=" frames", mininterval=0.5))


def _track(job: Job) -> None:
    record = run_job(job, _progress, print)
    if record.get("skipped"):
        warn("this run was complete already")
    else:
        print(f"Tracked {record['frames']} frames in {record['seconds']:.1f} s")
        print_doubts(record["worth_checking"])
        print_uncovered(record["uncovered"])


def _demo(job: Job, scene: str) -> None:
    from tsemd.footage.demo import render

    if any(file_of(prompt) for prompt in job.prompts if prompt.mask is not None):
        raise InputError("--mask needs --video, and so does --prompts")
    frames, truths = zip(*render(scene), strict=True)
    first = Prompt(truths[min(job.start, len(truths) - 1)], frame=job.start)
    prompts = job.prompts if job.prompts or job.repeat or job.search or job.linker else (first,)
    _track(replace(job, video=frames, prompts=prompts, demo=scene))
    if len((run := Run.open(job.out)).indices) > 2:
        triples = ((index, labels, truths[index].view(np.uint8)) for index, labels in run.frames())
        scores = score_frames(triples, "the demo")
        figures = ", ".join(f"{key} {np.mean([one[key] for one in scores]):.3f}" for key in "JFE")
        print(
            f"Demo '{scene}': {figures}, {'failed' if any(one['failed'] for one in scores) else 'no failure'}"
        )
