"""Which results folder the app works in, for a video, an earlier run, the demo or an upload."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from tsemd.app.session import Session
from tsemd.core.errors import InputError
from tsemd.io.footage.source import Source, is_url
from tsemd.io.results.folder import read_record
from tsemd.jobs import demo
from tsemd.jobs.destination import numbered_folders
from tsemd.jobs.results import Results
from tsemd.jobs.run import Job, begin
from tsemd.tracking.pipeline import Pipeline

_SCENE = "clutter"
Frames = tuple[int, int | None]


def open_session(
    source: str | None,
    out: Path | None,
    video: str | None,
    plugins: Sequence[Path],
    frames: Frames | None = None,
) -> Session:
    if source is None:
        return new_session(demo.frames(_SCENE), out or numbered_folders()[-1], "Demo", _SCENE, frames)
    if is_url(source):
        raise InputError("the app goes back and forth in its footage; save the stream to a file first")
    if not _holds_results(Path(source)):
        folder = out or _earlier_work_on(source) or numbered_folders()[-1]
        return new_session(source, folder, Path(source).name, frames=frames)
    if out and out.resolve() != Path(source).resolve():
        raise InputError(
            f"{source} is changed in place, so it takes no --out; copy the folder to keep it as it is"
        )
    return _session(Results(source, video=video, plugins=plugins), frames)


def new_session(
    video: Source, out: Path, title: str, scene: str | None = None, frames: Frames | None = None
) -> Session:
    """Work that is in `out` already is opened, if it is on the same footage."""
    if not _holds_results(out):
        start, stop = frames or (0, None)
        begin(
            Job(
                Pipeline("robust"),
                video,
                (),
                out,
                backward=True,
                start=start,
                stop=stop,
                overlay=False,
                demo=scene,
            ),
            title,
        )
    return _session(Results(out, video=video), frames)


def _session(results: Results, frames: Frames | None) -> Session:
    with ExitStack() as stack:
        stack.enter_context(results)
        if frames:
            results.set_frames(*frames)
        session = Session(results)
        stack.pop_all()
        return session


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
                    return folder if results.details() else None
    return None
