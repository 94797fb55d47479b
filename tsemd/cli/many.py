"""tsemd batch and tsemd eval."""

import re
import sys
import tempfile
from argparse import Namespace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from tqdm import tqdm

from tsemd.cli.common import load_mend, load_pipeline, results_folder
from tsemd.core.errors import InputError
from tsemd.io.atomic import write_json
from tsemd.jobs import report
from tsemd.jobs.batch import check_is_ours, run_batch
from tsemd.jobs.datasets import Entry, read_collection
from tsemd.jobs.destination import Existing
from tsemd.jobs.run import Job
from tsemd.jobs.scoring import evaluate_entry, summary
from tsemd.jobs.workers import Failure, run_tasks
from tsemd.tracking.pipeline import TRACKING, Pipeline, as_pipeline


def _template(pipeline: Pipeline, out: Path, options: Namespace, **rest: Any) -> Job:
    """A job with no video yet. Each video gets a process, so threads would only compete."""
    existing: Existing = "overwrite" if options.overwrite else "resume"
    threads = None if options.workers == 1 else 1
    return Job(as_pipeline(pipeline, TRACKING), "", (), out.absolute(), existing, threads=threads, **rest)


def _list_failures(failures: dict[str, Failure]) -> int:
    for name, failure in failures.items():
        print(f"tsemd: error: {name} failed: {failure.message}", file=sys.stderr)
    return 0 if not failures else 2 if all(failure.bad_input for failure in failures.values()) else 1


def batch(options: Namespace) -> int:
    extras = {
        "backward": options.backward,
        "causal": options.causal,
        "fps": options.fps,
        "overlay": not options.no_overlay,
        "exports": tuple(options.export),
    }
    pipeline = load_pipeline(options.pipeline, options)
    template = _template(pipeline, options.out, options, mend=load_mend(pipeline, options), **extras)
    entries = read_collection(options.data, options.clips)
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
    print(f"{', '.join(counts)}; see {options.out / 'summary.json'}")
    return _list_failures(
        {
            name: Failure(item["error"], item["bad_input"])
            for name, item in outcomes.items()
            if "error" in item
        }
    )


def evaluate(options: Namespace) -> int:
    out = results_folder(options.out, options.overwrite or options.resume)
    methods = _methods(options, out)
    if options.data:
        if not options.data.is_dir():
            raise InputError(f"{options.data}: expected a folder in DAVIS layout")
        return _compare(methods, read_collection(options.data, options.clips), out, options)
    from tsemd.jobs.demo import write_dataset

    # Inside `out`, which a cluster's workers can see.
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".demo-", dir=out) as root:
        write_dataset(Path(root))
        return _compare(methods, read_collection(Path(root), options.clips), out, options)


def _methods(options: Namespace, out: Path) -> dict[str, Job | Path]:
    if not (options.pipelines or options.masks):
        raise InputError("give a pipeline to score, or saved masks with --masks")
    choices = []
    for setting in options.vary:
        target, _, values = setting.partition("=")
        choices.append([f"{target}={value.strip()}" for value in values.split(",")])
    methods: dict[str, Job | Path] = {}
    folders: set[str] = set()
    for name, settings in product(options.pipelines, product(*choices)):
        label = " ".join([Path(name).stem, *settings])
        folder = re.sub(r"[^\w.=+-]+", "_", label)
        if folder.casefold() in folders:
            raise InputError(f"two of the methods are called '{label}'; rename one")
        folders.add(folder.casefold())
        methods[label] = _template(
            load_pipeline(name, options, settings), out / folder, options, overlay=False
        )
    for path in options.masks:
        if not path.is_dir():
            raise InputError(f"{path}: no such folder")
        methods[f"masks in {path}"] = path.absolute()
    return methods


def _compare(methods: dict[str, Job | Path], entries: list[Entry], out: Path, options: Namespace) -> int:
    is_earlier = check_is_ours(out / "scores.json", {"version", "methods", "errors"})
    if not is_earlier and (out / "errors.png").exists():
        raise InputError(f"{out / 'errors.png'} is not tsemd's; move it, or choose another --out")
    if is_earlier and not (options.overwrite or options.resume):
        raise InputError(f"{out} holds earlier scores; add --overwrite, or choose another --out")
    cases = list(product(methods, entries))
    tasks = [
        partial(evaluate_entry, methods[label], entry, options.prompt == "box") for label, entry in cases
    ]
    outcomes = dict(
        tqdm(run_tasks(tasks, options.workers, options.scheduler), total=len(tasks), unit=" clips")
    )
    scores: report.Scores = {label: {} for label in methods}
    failures = {}
    for position, (label, entry) in enumerate(cases):
        if isinstance(outcomes[position], Failure):
            failures[f"{entry.name} ({label})"] = outcomes[position]
        else:
            scores[label][entry.name] = outcomes[position]
    if scored := {
        label: {"overall": summary(clips.values()), "clips": clips}
        for label, clips in scores.items()
        if clips
    }:
        errors = {name: failure.message for name, failure in failures.items()}
        write_json(out / "scores.json", {"version": 1, "methods": scored, "errors": errors}, indent=None)
        report.plot_errors(out / "errors.png", scores)
        print(f"{report.table(scores)}\nScores and the plot are in {out}")
    return _list_failures(failures)
