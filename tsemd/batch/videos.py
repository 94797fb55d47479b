"""Tracking many videos with one pipeline."""

import os
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from tsemd.batch.manifest import Entry, Gesture
from tsemd.batch.workers import Failure, run_tasks
from tsemd.core.errors import InputError
from tsemd.core.result import DOUBTFUL
from tsemd.core.text import read_json
from tsemd.footage.folder import listing
from tsemd.measure import summary
from tsemd.project.run import Job, run_job
from tsemd.runs.run import Run
from tsemd.storage.atomic import write_json

VERSION = 1
_MOST_LISTED = 10
_HANDOVER_SECONDS = 120  # A worker that is being stopped may hold its video's folder for a while.


def track_entry(template: Job, entry: Entry, gesture: Gesture = "mask") -> dict[str, Any]:
    """Run `template` on one video, in a subfolder of its `out`."""
    if (search := entry.measuring.get("search")) and template.search:
        entry = replace(
            entry, measuring=entry.measuring | {"search": replace(search, finder=template.search.finder)}
        )
    # The command's --fps is never ignored, so it counts before a manifest's.
    own: dict[str, Any] = entry.measuring | ({"fps": template.fps} if template.fps else {})
    template = replace(template, **own)
    prompts = () if template.search and entry.annotations else entry.resolved_prompts(gesture)
    record = run_job(
        replace(
            template,
            video=entry.video,
            prompts=prompts,
            out=template.out / entry.name,
            backward=entry.backward if template.backward is None else template.backward,
            causal=template.causal or entry.causal,
            channel=template.channel if entry.channel is None else entry.channel,
            start=entry.start,
            stop=entry.stop,
            patience=_HANDOVER_SECONDS,
        )
    )
    return (
        {"status": "skipped" if record.get("skipped") else "done"}
        | {key: record.get(key, 0) for key in ("frames", "seconds", "warnings", "worth_checking")}
        | {"times": Run(template.out / entry.name, record).times}
    )


def most_worth_checking(outcomes: dict[str, dict[str, Any]]) -> list[dict[str, Any]]:
    """Across all videos: the longest and least sure first."""
    found = [
        {"video": name} | one for name, item in outcomes.items() for one in item.get("worth_checking") or ()
    ]
    found.sort(key=lambda one: (one["first"] - one["last"] - 1) * (DOUBTFUL - one["confidence"]))
    return found[:_MOST_LISTED]


def check_is_ours(path: Path, keys: set[str], newer: Collection[str] = ()) -> bool:
    """Whether tsemd's JSON file with these keys is there. Anything else there is an error."""
    if not os.path.lexists(path):
        return False
    with suppress(InputError):
        if isinstance(data := read_json(path), dict) and data.keys() - set(newer) == keys:
            return True
    raise InputError(f"{path} is not tsemd's; move it, or choose another --out")


def run_batch(
    template: Job, entries: Sequence[Entry], workers: int | None, scheduler: str | None
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yields each video's outcome as it finishes, and keeps summary.json up to date.

    At the end, measures.csv gets every finished run in the folder.
    """
    check_is_ours(template.out / "summary.json", {"version", "failed", "videos"}, ["worth_checking"])
    summary.check_is_ours(table := template.out / "measures.csv")
    outcomes: dict[str, dict[str, Any]] = {entry.name: {"status": "pending"} for entry in entries}
    for position, outcome in run_tasks(
        [partial(track_entry, template, entry) for entry in entries], workers, scheduler
    ):
        if isinstance(outcome, Failure):
            outcome = {"status": "failed", "error": outcome.message, "bad_input": outcome.bad_input}
        outcomes[entries[position].name] = outcome
        failed = [name for name, item in outcomes.items() if item["status"] == "failed"]
        head = {"version": VERSION, "failed": failed, "worth_checking": most_worth_checking(outcomes)}
        write_json(template.out / "summary.json", head | {"videos": outcomes})
        yield entries[position].name, outcome
    folders = (path for path in listing(template.out) if (path / "run.json").is_file())
    summary.write(table, (path for path in folders if "error" not in outcomes.get(path.name, ())))
