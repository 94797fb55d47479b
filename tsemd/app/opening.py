"""Which results folder the app works in, for a video, an earlier run, the demo or an upload."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from tsemd.app.session import Session
from tsemd.core.errors import InputError
from tsemd.io.footage.source import Source, is_url
from tsemd.io.results.folder import read_record
from tsemd.jobs import demo
from tsemd.jobs.destination import numbered_folders
from tsemd.jobs.results import Results
from tsemd.jobs.run import Job
from tsemd.tracking.pipeline import Pipeline

_SCENE = "clutter"


def open_session(source: str | None, out: Path | None, video: str | None, plugins: Sequence[Path]) -> Session:
    if source is None:
        return new_session(demo.frames(_SCENE), out or numbered_folders()[-1], "Demo", _SCENE)
    if is_url(source):
        raise InputError("the app goes back and forth in its footage; save the stream to a file first")
    if not _holds_results(Path(source)):
        return new_session(
            source, out or _earlier_work_on(source) or numbered_folders()[-1], Path(source).name
        )
    if out and out.resolve() != Path(source).resolve():
        raise InputError(
            f"{source} is changed in place, so it takes no --out; copy the folder to keep it as it is"
        )
    results = Results(source, video=video, plugins=plugins)
    record = results._run.record
    return _session(
        results, record.get("title") or ("Demo" if record.get("demo") else Path(record["source"]).name)
    )


def new_session(video: Source, out: Path, title: str, scene: str | None = None) -> Session:
    """Work that is in `out` already is opened, if it is on the same footage."""
    if not _holds_results(out):
        job = Job(Pipeline("robust"), video, (), out, backward=True, overlay=False, demo=scene)
        return _session(Results._begin(job, title), title)
    return _session(Results(out, video=video), title)


def _session(results: Results, title: str) -> Session:
    try:
        return Session(results, title)
    except BaseException:
        results.close()
        raise


def _holds_results(folder: Path) -> bool:
    with suppress(OSError):
        return (folder / "run.json").is_file()
    return False


def _earlier_work_on(source: str) -> Path | None:
    for folder in reversed(numbered_folders()):
        with suppress(InputError):
            record = read_record(folder) or {}
            if "title" in record and record.get("path") == str(Path(source).absolute()):
                with Results(folder, video=source) as results:
                    return folder if results._footage else None
    return None
