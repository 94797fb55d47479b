"""Tracking many videos with one pipeline."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from tsemd.core.errors import InputError
from tsemd.core.text import read_json
from tsemd.io.atomic import write_json
from tsemd.jobs.datasets import Entry, Gesture
from tsemd.jobs.run import Job, run_job
from tsemd.jobs.workers import Failure, run_tasks

VERSION = 1
_HANDOVER_SECONDS = 120  # A worker that is being stopped may hold its video's folder for a while.


def track_entry(template: Job, entry: Entry, gesture: Gesture = "mask") -> dict[str, Any]:
    """Run `template` on one video, in a subfolder of its `out`."""
    prompts = entry.resolved_prompts(gesture)
    record = run_job(
        replace(
            template,
            video=entry.video,
            prompts=prompts,
            out=template.out / entry.name,
            backward=template.backward or entry.backward,
            causal=template.causal or entry.causal,
            channel=template.channel if entry.channel is None else entry.channel,
            start=entry.start,
            stop=entry.stop,
            patience=_HANDOVER_SECONDS,
        )
    )
    return {"status": "skipped" if record.get("skipped") else "done"} | {
        key: record.get(key, 0) for key in ("frames", "seconds", "warnings")
    }


def check_is_ours(path: Path, keys: set[str]) -> bool:
    """Whether tsemd's JSON file with these keys is there. Anything else there is an error."""
    if not os.path.lexists(path):
        return False
    with suppress(InputError):
        if isinstance(data := read_json(path), dict) and data.keys() == keys:
            return True
    raise InputError(f"{path} is not tsemd's; move it, or choose another --out")


def run_batch(
    template: Job, entries: Sequence[Entry], workers: int | None, scheduler: str | None
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yields each video's outcome as it finishes, and keeps summary.json up to date."""
    check_is_ours(template.out / "summary.json", {"version", "failed", "videos"})
    outcomes: dict[str, dict[str, Any]] = {entry.name: {"status": "pending"} for entry in entries}
    for position, outcome in run_tasks(
        [partial(track_entry, template, entry) for entry in entries], workers, scheduler
    ):
        if isinstance(outcome, Failure):
            outcome = {"status": "failed", "error": outcome.message, "bad_input": outcome.bad_input}
        outcomes[entries[position].name] = outcome
        failed = [name for name, item in outcomes.items() if item["status"] == "failed"]
        write_json(template.out / "summary.json", {"version": VERSION, "failed": failed, "videos": outcomes})
        yield entries[position].name, outcome
