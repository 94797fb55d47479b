"""Score trackers on many sets at once, as a mean over seeds. cases.py describes a SET."""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from cases import PARTS, Case, Scores, cases_of
from common import auc, in_parallel

from tsemd import Pipeline
from tsemd.jobs.methods import with_seeds


def parser_for(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sets", nargs="+", type=Path, metavar="SET")
    parser.add_argument("--part", choices=PARTS, default="tuning", help="tune on the first, and then confirm")
    parser.add_argument("--seeds", type=int, default=1, metavar="N")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="use only every Nth clip")
    parser.add_argument("--frames", type=int, metavar="N", help="use only each clip's first N frames")
    return parser


def chosen(options: argparse.Namespace) -> Iterator[Case]:
    for path in options.sets:
        cases = [case for case in cases_of(path) if case.is_alone or case.is_in(options.part, 0)]
        yield from cases[:: options.every]


def score(case: Case, pipeline: Pipeline, stop: int | None) -> Scores:
    return case.score(case.results(pipeline, stop))


def measure(pipelines: dict[str, Pipeline], options: argparse.Namespace) -> list[tuple[str, Case, Scores]]:
    cases = sorted(chosen(options), key=lambda case: not case.is_alone)  # The longest go first.
    runs = [(name, case, seed) for case in cases for name in pipelines for seed in range(options.seeds)]
    tasks = [
        partial(score, case, with_seeds(pipelines[name], seed), options.frames) for name, case, seed in runs
    ]
    return [(name, case, scores) for (name, case, _), scores in zip(runs, in_parallel(tasks), strict=True)]


def summary(runs: list[tuple[Case, Scores]], part: str) -> dict[str, str]:
    """J is a mean over objects, and the other measures are shares of all their rows."""
    values, ranked = defaultdict(list), []
    for case, scores in runs:
        for (kind, id), rows in scores.items():
            if case.is_in(part, id) and kind != "confidence":
                values[f"{case.set}, {kind}"] += [np.mean(rows)] if kind == "J" else rows
                ranked += [np.c_[rows, scores["confidence", id]]] if kind == "J" else []
    cells = {name: f"{np.mean(found):.3f}" for name, found in sorted(values.items())}
    return cells | ({"AUC of confidence": auc(*np.concatenate(ranked).T)[:5]} if ranked else {})


def print_table(runs: list[tuple[str, Case, Scores]], parts: list[str]) -> None:
    rows = {
        name + f", {part}" * (len(parts) > 1): summary([run[1:] for run in runs if run[0] == name], part)
        for name in dict.fromkeys(run[0] for run in runs)
        for part in parts
    }
    columns = list(dict.fromkeys(column for row in rows.values() for column in row))
    print(f"| | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for name, row in rows.items():
        print(f"| {name} | {' | '.join(row.get(column, '') for column in columns)} |")


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--pipelines", nargs="+", default=["robust"], metavar="NAME")
    options = parser.parse_args()
    runs = measure({name: Pipeline(name) for name in options.pipelines}, options)
    print_table(runs, list(PARTS) if options.part == "all" else [options.part])
