"""tsemd eval."""

import re
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path

from tqdm import tqdm

from tsemd.batch.manifest import Entry, read_collection
from tsemd.batch.videos import check_is_ours
from tsemd.batch.workers import Failure, run_tasks
from tsemd.cli.common import load_pipeline, load_segmenter, results_folder
from tsemd.cli.many import job_template, list_failures
from tsemd.core.errors import InputError, suggestion
from tsemd.core.text import read_json
from tsemd.evaluate import report
from tsemd.evaluate.methods import Method, Saved, Segmenting, Tracking, pooled
from tsemd.evaluate.scoring import summary
from tsemd.evaluate.side_by_side import draw_worst
from tsemd.storage.atomic import write_json
from tsemd.tracking.interfaces import SEGMENTING
from tsemd.tracking.pipeline import as_pipeline

_ERRORS, _WORST = "errors.png", "worst.png"


def evaluate(options: Namespace) -> int:
    out = results_folder(options.out, options.overwrite or options.resume)
    methods = _methods(options, out)
    if options.data:
        if not options.data.is_dir():
            raise InputError(f"{options.data}: expected a folder in DAVIS layout")
        return _compare(methods, read_collection(options.data, options.clips), out, options)
    from tsemd.footage.demo import write_dataset

    # Inside `out`, which a cluster's workers can see.
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".demo-", dir=out) as root:
        write_dataset(Path(root))
        return _compare(methods, read_collection(Path(root), options.clips), out, options)


def _methods(options: Namespace, out: Path) -> dict[str, Method]:
    if not (options.pipelines or options.masks or options.segmenter):
        raise InputError("give a pipeline to score, or saved masks with --masks")
    methods: dict[str, Method] = {}
    for label, method in _pipelines(options, out):
        if _folder(label).casefold() in {_folder(other).casefold() for other in methods}:
            raise InputError(f"two of the methods are called '{label}'; rename one")
        methods[label] = method
    for path in options.masks:
        if not path.is_dir():
            raise InputError(f"{path}: no such folder")
        methods[f"masks in {path}"] = Saved(path.absolute())
    if len({isinstance(method, Segmenting) for method in methods.values()}) > 1:
        raise InputError(
            "segmenters are scored on first frames and trackers on whole clips, so compare them apart; "
            "--segmenter NAME starts a tracker from that segmenter's masks"
        )
    return methods


def _pipelines(options: Namespace, out: Path) -> Iterator[tuple[str, Method]]:
    choices = []
    for setting in options.vary:
        target, _, values = setting.partition("=")
        choices.append([f"{target}={value.strip()}" for value in values.split(",")])
    for name, settings in product(options.pipelines or options.segmenter, product(*choices)):
        label, pipeline = " ".join([Path(name).stem, *settings]), load_pipeline(name, options, settings)
        if pipeline._interface is SEGMENTING or not options.pipelines:
            yield label, Segmenting(as_pipeline(pipeline, SEGMENTING), options.prompt or "box")
            continue
        if options.segmenter and options.prompt == "mask":
            raise InputError("a true mask needs no --segmenter; use --prompt box or --prompt click")
        for segmenter in options.segmenter or [None]:
            full = f"{label} from {Path(segmenter).stem}" if len(options.segmenter) > 1 else label
            extras = {"overlay": False, "segmenter": load_segmenter(segmenter, options)}
            job = job_template(pipeline, out / _folder(full), options, **extras)
            yield full, Tracking(job, options.prompt or ("box" if segmenter else "mask"))


def _folder(label: str) -> str:
    return re.sub(r"[^\w.=+-]+", "_", label)


def _check_out(out: Path, options: Namespace) -> None:
    is_earlier = check_is_ours(out / "scores.json", {"version", "methods", "errors"})
    earlier = read_json(out / "scores.json")["methods"].values() if is_earlier else ()
    # 0.2.0 recorded no time, and drew no worst frames.
    has_worst = any("seconds_per_frame" in method["overall"] for method in earlier)
    for name, is_ours in ((_ERRORS, is_earlier), (_WORST, has_worst)):
        if (out / name).exists() and not is_ours:
            raise InputError(f"{out / name} is not tsemd's; move it, or choose another --out")
    if is_earlier and not (options.overwrite or options.resume):
        raise InputError(f"{out} holds earlier scores; add --overwrite, or choose another --out")


def _compare(methods: dict[str, Method], entries: list[Entry], out: Path, options: Namespace) -> int:
    if (baseline := options.baseline or next(iter(methods))) not in methods:
        raise InputError(f"--baseline {baseline} is none of the methods{suggestion(baseline, methods)}")
    _check_out(out, options)
    runs: dict[str, list[Method]] = {
        label: [one] if isinstance(one, Saved) else [one, *(one.seeded(k) for k in range(1, options.seeds))]
        for label, one in methods.items()
    }
    tasks = [partial(run.score, entry) for label in runs for entry in entries for run in runs[label]]
    done = dict(tqdm(run_tasks(tasks, options.workers, options.scheduler), total=len(tasks), unit=" clips"))
    outcomes = (done[position] for position in range(len(tasks)))
    scores: report.Scores = {label: {} for label in methods}
    failures: dict[str, Failure] = {}
    for label, entry in product(runs, entries):
        by_seed = [next(outcomes) for _ in runs[label]]
        if failure := next((one for one in by_seed if isinstance(one, Failure)), None):
            failures[f"{entry.name} ({label})"] = failure
        else:
            scores[label][entry.name] = pooled(by_seed)
    if scored := {
        label: {"overall": summary(clips.values()), "clips": clips}
        for label, clips in scores.items()
        if clips
    }:
        errors = {name: failure.message for name, failure in failures.items()}
        write_json(out / "scores.json", {"version": 1, "methods": scored, "errors": errors}, indent=None)
        report.plot_errors(out / _ERRORS, scores)
        draw_worst(out / _WORST, methods, {entry.name: entry for entry in entries}, scores)
        print(report.table(scores, baseline))
        print(f"Scores and pictures are in {out}")
    return list_failures(failures)
