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
from tsemd.graph.compose import files_in
from tsemd.graph.slots import without_slots
from tsemd.io.prompts.prompt import Prompt
from tsemd.io.results.database import NAME, Database
from tsemd.io.results.folder import Run
from tsemd.io.results.prompts import kept_in, mask_of
from tsemd.jobs.job import Job, Repeat
from tsemd.tracking.pipeline import FOLDERS, Pipeline
from tsemd.tracking.project.edits import Adopted, Chosen, Edit, Tracked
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
    backward = request.get("backward", False) if job.backward is None else job.backward
    ways = Ways(backward, job.causal or request.get("causal", False))

    def replayed(edit: Edit) -> Edit:
        if isinstance(edit, Adopted):  # Those masks came from an earlier release, so they are tracked afresh.
            return Tracked(key=1, ways=ways)
        if isinstance(edit, Chosen):  # The command says which graphs.
            return Chosen(graphs={}, afresh=edit.afresh)
        if isinstance(edit, Tracked):
            return edit.model_copy(update={"ways": Ways(ways.backward, ways.causal or edit.ways.causal)})
        return edit

    with closing(Database(folder / NAME)) as database:
        if database.fact("entering") is not False:
            raise InputError(f"{folder}: the run was interrupted; finish it with --resume first")
        repeat = Repeat(
            tuple(map(replayed, Journal(database).edits)), run.shape, reference_in(database), run.arena
        )
    parts = {
        key: Pipeline(run.record[key], plugins)
        for key in ("segmenter", "mend")
        if getattr(job, key) is None and key in run.record
    }
    job = replace(job, channel=request.get("channel") if job.channel is None else job.channel)
    return replace(job, repeat=repeat, backward=ways.backward, causal=ways.causal, **parts)  # type: ignore[arg-type]


def command_for(run: Run, video: str, plugins: Iterable[Plugin]) -> str:
    record, request = run.record, run.record["request"]
    name = shipped_name(record["pipeline"])
    words = ["tsemd-run", name or str(run.folder.absolute() / "run.json")]
    words += (
        ["--scene", record["demo"]]
        if record.get("demo")
        else ["--video", str(Path(video).absolute()) if record.get("path") else video]
    )
    words += ["--prompts-from", str(run.folder.absolute())]
    start, stop = request["frames"]
    words += ["--frames", f"{start}:{stop or ''}"] * bool(start or stop)
    words += ["--fps", f"{run.given_fps:.10g}"] if run.given_fps else []
    if channel := request.get("channel"):
        words += ["--channel", channel if channel == "all" else ",".join(map(str, channel))]
    words += ["--forward-only"] * (not request.get("backward")) + ["--causal"] * bool(request.get("causal"))
    for plugin in plugins:
        words += ["--plugin", str(Path(plugin).absolute())] if isinstance(plugin, str | os.PathLike) else []
    return command_line(words)


def shipped_name(document: dict[str, Any]) -> str | None:
    """The name of a recorded graph, if it is a shipped one and unchanged."""
    likely = (name for name in files_in(FOLDERS) if str(document.get("description")) in _text_of(name))
    return next((name for name in likely if _shipped(name) == without_slots(document)), None)


@cache
def _text_of(name: str) -> str:
    return files_in(FOLDERS)[name].read_text(encoding="utf-8")


@cache
def _shipped(name: str) -> dict[str, Any]:
    return without_slots(Pipeline(name).to_dict())
