"""Score a tracker on every set beside a release's, and flag any that fell. cases.py describes a SET."""

import argparse
import hashlib
import pickle
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import alterations
import numpy as np
import yaml
from cases import PARTS, Case, Scores, cases_in, with_events
from common import HERE, PEERS, auc, report
from releases import LAST, release_python

Runs = list[tuple[Case, Scores]]
_MOST_FALL = 0.02
_LOWER_IS_BETTER = ("ghosts", "J lost")


def parser_for(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sets", nargs="+", type=Path, metavar="SET", help="a set, or a folder of sets")
    parser.add_argument("--absences", type=Path, metavar="SET", help="also hide every third clip's object")
    parser.add_argument("--events", nargs="+", choices=alterations.KINDS, default=alterations.KINDS[:3])
    parser.add_argument("--only", nargs="+", metavar="NAME", help="of the sets or clips")
    parser.add_argument("--part", choices=PARTS, default="all", help="tune on the first, and then confirm")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="use only every Nth clip of a set")
    parser.add_argument("--frames", type=int, metavar="N", help="use only each clip's first N frames")
    return parser


def chosen(options: argparse.Namespace) -> list[Case]:
    """The longest come first."""
    cases = [case for path in options.sets for case in cases_in(path.absolute())]
    cases += (
        with_events(cases_in(options.absences.absolute())[::3], options.events) if options.absences else []
    )
    by_set = defaultdict(list)
    for case in cases:
        is_named = not options.only or {case.set, case.name, case.event} & set(options.only)
        by_set[case.set] += [case] * bool(is_named and (case.is_alone or case.is_in(options.part, 0)))
    cases = [case for own in by_set.values() for case in own[:: options.every]]
    return sorted(cases, key=lambda case: not case.is_alone)


def measure(
    options: argparse.Namespace, tracker: str, changes: dict[str, Any], release: str | None = None
) -> Runs:
    """`changes` replace nodes. A release's scores cannot change, so they are kept for the next time."""
    graph, cases = {"source": tracker, "changes": {"version": 2, "replace": changes}}, chosen(options)
    with tempfile.TemporaryDirectory() as scratch:
        (folder := PEERS / "scores" / release if release else Path(scratch)).mkdir(
            parents=True, exist_ok=True
        )
        keys = (repr((case.set, case.name, graph, options.frames)).encode() for case in cases)
        files = dict(zip(cases, (folder / hashlib.sha1(key).hexdigest() for key in keys), strict=True))
        if tasks := [
            (case, graph, options.frames, path) for case, path in files.items() if not path.exists()
        ]:
            python = release_python(release, tracker) if release else sys.executable
            subprocess.run([python, HERE / "scoring.py"], input=pickle.dumps(tasks), check=True, cwd=scratch)
        return [(case, pickle.loads(path.read_bytes())) for case, path in files.items()]


def summary(runs: Runs, part: str, by_clip: bool = False) -> dict[str, float]:
    """J is a mean over objects, and the other measures are shares of all their rows."""
    values, ranked = defaultdict(list), []
    for case, scores in runs:
        for (kind, id), rows in scores.items():
            if case.is_in(part, id) and kind != "confidence":
                for name in (case.set, *[f"{case.set}/{case.name}"] * by_clip):
                    values[f"{name}, {kind}"] += [np.mean(rows)] if kind == "J" else rows
                ranked += [np.c_[rows, scores["confidence", id]]] if kind == "J" else []
    cells = {name: float(np.mean(found)) for name, found in sorted(values.items())}
    return cells | ({"AUC of confidence": auc(*np.concatenate(ranked).T)} if ranked else {})


def _row(name: str, now: float, then: float) -> tuple[str, bool]:
    """Single clips are there to look at. Only a whole set counts as having fallen."""
    gain = (then - now) if name.endswith(_LOWER_IS_BETTER) else (now - then)
    return f"{name} | {now:.3f} | {then:.3f} | {gain:+.3f}", "/" in name or not gain < -_MOST_FALL


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--tracker", default="robust", metavar="PIPELINE")
    parser.add_argument("--release", default=LAST, metavar="VERSION", help=f"or a commit (default: {LAST})")
    parser.add_argument("--replace", type=yaml.safe_load, default={}, metavar="YAML", help="today's nodes")
    parser.add_argument("--clips", action="store_true", help="also give a row to each clip")
    options = parser.parse_args()
    old = measure(options, options.tracker, {}, options.release)
    new = measure(options, options.tracker, options.replace)
    same = sum(mine == theirs for (_, mine), (_, theirs) in zip(new, old, strict=True))
    print(f"{same} of {len(new)} clips score exactly as in {options.release}, on every frame.\n")
    now, then = (summary(runs, options.part, options.clips) for runs in (new, old))
    report(
        f"`{options.tracker}` | Now | {options.release} | Gain",
        (_row(key, now[key], then[key]) for key in now),
    )
