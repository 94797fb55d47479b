"""Making a folder's results again: the command for it, and what that command takes from the folder."""

import os
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from tsemd.core.errors import InputError
from tsemd.core.shell import command_line
from tsemd.io.prompts.prompt import Prompt
from tsemd.io.results.database import NAME, Database
from tsemd.io.results.folder import Run
from tsemd.io.results.prompts import kept_in, mask_of
from tsemd.jobs.job import Job, Repeat
from tsemd.tracking.pipeline import Pipeline
from tsemd.tracking.project.edits import Adopted, Edit, Tracked
from tsemd.tracking.project.journal import Journal
from tsemd.tracking.project.planning import Ways
from tsemd.tracking.project.project import reference_in
from tsemd.tracking.registry import Plugin


def repeating(job: Job, folder: Path, plugins: Iterable[Plugin]) -> Job:
    """The job with an earlier run's edits before its own prompts, and with any settings that it lacks."""
    run = Run.open(folder)
    if run.record["version"] == 1 or not (folder / NAME).exists():
        prompts = (Prompt(mask_of(kept, run), frame=kept.frame, id=kept.id) for kept in kept_in(run))
        return replace(job, prompts=(*job.prompts, *prompts), names=run.objects)
    request = run.record["request"]
    ways = Ways(job.backward or request.get("backward", False), job.causal or request.get("causal", False))

    def replayed(edit: Edit) -> Edit:
        if isinstance(edit, Adopted):  # Those masks came from an earlier release, so they are tracked afresh.
            return Tracked(key=1, ways=ways)
        if isinstance(edit, Tracked):
            return edit.model_copy(update={"ways": Ways(ways.backward, ways.causal or edit.ways.causal)})
        return edit

    with closing(Database(folder / NAME, copy=True)) as database:
        if database.fact("entering") is not False:
            raise InputError(f"{folder}: the run was interrupted; finish it with --resume first")
        repeat = Repeat(tuple(map(replayed, Journal(database).edits)), run.shape, reference_in(database))
    parts = {
        key: Pipeline(run.record[key], plugins)
        for key in ("segmenter", "mend")
        if getattr(job, key) is None and key in run.record
    }
    return replace(job, repeat=repeat, backward=ways.backward, causal=ways.causal, **parts)  # type: ignore[arg-type]


def command_for(run: Run, plugins: Iterable[Plugin]) -> str:
    record, request = run.record, run.record["request"]
    name = next((name for name in ("robust", "robust_v1") if _shipped(name) == record["pipeline"]), None)
    words = ["tsemd-run", name or str(run.folder.absolute() / "run.json")]
    words += (
        ["--scene", record["demo"]]
        if record.get("demo")
        else ["--video", record.get("path") or record["source"]]
    )
    words += ["--prompts-from", str(run.folder.absolute())]
    start, stop = request["frames"]
    words += ["--frames", f"{start}:{stop or ''}"] * bool(start or stop)
    words += ["--fps", f"{request['fps']:g}"] if request.get("fps") not in (None, 25) else []
    words += [f"--{flag}" for flag in ("backward", "causal") if request.get(flag)]
    for plugin in plugins:
        words += ["--plugin", str(Path(plugin).absolute())] if isinstance(plugin, str | os.PathLike) else []
    return command_line(words)


@cache
def _shipped(name: str) -> dict[str, Any]:
    return Pipeline(name).to_dict()
