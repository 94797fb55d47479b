"""The command that would make a folder's results again."""

from functools import cache
from typing import Any

from tsemd.core.shell import command_line
from tsemd.io.results.folder import Run
from tsemd.tracking.pipeline import Pipeline


def command_for(run: Run) -> str:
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
    return command_line(words)


@cache
def _shipped(name: str) -> dict[str, Any]:
    return Pipeline(name).to_dict()
