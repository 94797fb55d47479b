"""tsemd batch, and what it shares with tsemd eval."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from tsemd.batch.manifest import read_collection
from tsemd.batch.videos import most_worth_checking, run_batch
from tsemd.batch.workers import Failure
from tsemd.cli.common import export_options, load_mend, load_pipeline, load_segmenter, measuring, print_doubts
from tsemd.footage.channels import choice_of
from tsemd.project.folder.destination import Existing
from tsemd.project.folder.exporting import checked_options
from tsemd.project.run import Job
from tsemd.tracking.interfaces import TRACKING
from tsemd.tracking.pipeline import Pipeline, as_pipeline


def job_template(pipeline: Pipeline, out: Path, options: Namespace, **rest: Any) -> Job:
    """A job with no video yet. Each video gets a process, so threads would only compete."""
    existing: Existing = "overwrite" if options.overwrite else "resume"
    threads = None if options.workers == 1 else 1
    return Job(as_pipeline(pipeline, TRACKING), "", (), out.absolute(), existing, threads=threads, **rest)


def list_failures(failures: dict[str, Failure]) -> int:
    for name, failure in failures.items():
        print(f"tsemd: error: {name} failed: {failure.message}", file=sys.stderr)
    return 0 if not failures else 2 if all(failure.bad_input for failure in failures.values()) else 1


def batch(options: Namespace) -> int:
    extras = {
        "backward": options.backward,
        "causal": options.causal,
        "channel": choice_of(options.channel),
        "segmenter": load_segmenter(options.segmenter, options),
        "overlay": not options.no_overlay,
        "exports": tuple(options.export),
        "export_options": checked_options(options.export, export_options(options)),
    }
    pipeline = load_pipeline(options.pipeline, options)
    template = job_template(
        pipeline, options.out, options, mend=load_mend(pipeline, options), **extras, **measuring(options)
    )
    entries = read_collection(options.data, options.clips, bool(options.find or options.linker))
    outcomes = dict(
        tqdm(
            run_batch(template, entries, options.workers, options.scheduler),
            total=len(entries),
            unit=" videos",
        )
    )
    counts = (
        f"{sum(item['status'] == status for item in outcomes.values())} {status}"
        for status in ("done", "skipped", "failed")
    )
    for clock in dict.fromkeys(item["times"] for item in outcomes.values() if item.get("times")):
        print(f"Times: {clock}")
    for stretch in most_worth_checking(outcomes):
        print_doubts([stretch], f"{stretch['video']}, ")
    print(f"{', '.join(counts)}; see {options.out / 'summary.json'} and {options.out / 'measures.csv'}")
    return list_failures(
        {
            name: Failure(item["error"], item["bad_input"])
            for name, item in outcomes.items()
            if "error" in item
        }
    )
