"""Making a folder's results again: the command for it, and what that command takes from the folder."""

import os
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from tsemd.core.errors import InputError
from tsemd.project.folder import ownership
from tsemd.project.job import Job, Repeat
from tsemd.project.journal.edits import Adopted, Chosen, Edit, Tracked
from tsemd.project.journal.steps import Journal
from tsemd.project.project import reference_in
from tsemd.project.schedule.planning import Ways
from tsemd.project.shell import command_line
from tsemd.project.store.database import NAME, Database
from tsemd.prompts.prompt import Prompt
from tsemd.runs.prompts import prompts_in
from tsemd.runs.run import Run
from tsemd.tracking.registry import Plugin
from tsemd.tracking.stored_graphs import shipped_name, stored_pipeline


def repeating(job: Job, folder: Path, plugins: Iterable[Plugin]) -> Job:
    """The job with an earlier run's edits before its own prompts, and with any settings that it lacks."""
    run = Run.open(folder)
    if run.record["version"] == 1 or not (folder / NAME).exists():
        prompts = (
            Prompt(one.outline.on(0, 0, run.shape), frame=one.frame, id=one.id) for one in prompts_in(run)
        )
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
        key: stored_pipeline(run.record[key], run.record["tsemd"], plugins)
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
    if kinds := [kind for kind in ownership.kinds_of(run) if kind != "overlay"]:
        words += ["--export", ",".join(kinds)]
    options = {
        key: value for kind in kinds for key, value in record.get("export_options", {}).get(kind, {}).items()
    }
    for key, value in options.items():
        words += [
            f"--{key.replace('_', '-')}",
            ",".join(map(str, value)) if isinstance(value, list) else f"{value:g}",
        ]
    for plugin in plugins:
        words += ["--plugin", str(Path(plugin).absolute())] if isinstance(plugin, str | os.PathLike) else []
    return command_line(words)
