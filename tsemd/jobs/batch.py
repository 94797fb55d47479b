"""Tracking many videos with one pipeline."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from tsemd.io.atomic import write_json
from tsemd.jobs.datasets import Entry
from tsemd.jobs.run import Job, run_job
from tsemd.jobs.workers import Failure, run_tasks

VERSION = 1


def track_entry(template: Job, entry: Entry, boxes: bool = False) -> dict[str, Any]:
    """Run `template` on one video, in a subfolder of its `out`."""
    prompts = entry.resolved_prompts(boxes)
    record = run_job(
        replace(
            template,
            video=entry.video,
            prompts=prompts,
            out=template.out / entry.name,
            backward=template.backward or entry.backward,
        )
    )
    return {"status": "skipped" if record.get("skipped") else "done"} | {
        key: record[key] for key in ("frames", "seconds", "warnings")
    }


def run_batch(
    template: Job, entries: Sequence[Entry], workers: int | None, scheduler: str | None
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yields each video's outcome as it finishes, and keeps summary.json up to date."""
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
