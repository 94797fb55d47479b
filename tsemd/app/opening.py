"""Which results folder the app works in, for a video, an earlier run, the demo or an upload."""

from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from tsemd.app import first_tracker
from tsemd.app.notes import Notes
from tsemd.app.projects import amend, runs_in
from tsemd.app.session import Session
from tsemd.core.errors import InputError, warn
from tsemd.core.scale import scale_of
from tsemd.footage import demo
from tsemd.footage.channels import Channel, choice_of
from tsemd.footage.source import DEFAULT_FPS, Footage, Source, is_url
from tsemd.project.finding import read_arena
from tsemd.project.folder.destination import is_locked, numbered_folders
from tsemd.project.folder.sources import signature
from tsemd.project.results import Results
from tsemd.project.run import Job, begin
from tsemd.runs.run import Run
from tsemd.tracking.pipeline import Pipeline


@dataclass(frozen=True)
class Setup:
    """What the command asked for. New projects begin with it."""

    pipeline: Pipeline | None = None
    segmenter: Pipeline | None = None
    plugins: Sequence[Path] = ()
    channel: Channel | None = None
    frames: tuple[int, int | None] | None = None
    fps: float | None = None
    arena: Path | None = None
    scale: str | None = None


def open_session(source: str | None, out: Path | None, video: str | None, setup: Setup) -> Session:
    if source is None:
        return open_demo(Path(), setup, out)
    if is_url(source):
        raise InputError("the app goes back and forth in its footage; save the stream to a file first")
    if not _holds_results(Path(source)):
        folder = out or earlier_work_on(source, Path(), setup) or numbered_folders()[-1]
        return new_session(source, folder, Path(source).name, setup)
    if out and out.resolve() != Path(source).resolve():
        raise InputError(
            f"{source} is changed in place, so it takes no --out; copy the folder to keep it as it is"
        )
    return reopen(Path(source), video, setup)


def open_demo(home: Path, setup: Setup, out: Path | None = None) -> Session:
    return new_session(demo.frames(demo.FIRST), out or demo_folder(home), "Demo", setup, demo.FIRST)


def demo_folder(home: Path) -> Path:
    demos = (run for run in runs_in(home) if run.record.get("demo") == demo.FIRST and "title" in run.record)
    return next((run.folder for run in demos), numbered_folders(home)[-1])


def new_session(
    video: Source, out: Path, title: str, setup: Setup, scene: str | None = None, is_copy: bool = False
) -> Session:
    """Work that is in `out` already is opened, if it is on the same footage."""
    if not _holds_results(out):
        start, stop = setup.frames or (0, None)
        job = Job(setup.pipeline or Pipeline(first_tracker.name()), video, (), out, overlay=False, demo=scene)
        job = replace(
            job,
            fps=setup.fps or (DEFAULT_FPS if scene else None),
            arena=setup.arena,
            scale=scale_of(setup.scale) if setup.scale else None,
        )
        begin(replace(job, start=start, stop=stop, segmenter=setup.segmenter, channel=setup.channel), title)
        if is_copy:
            amend(out, own_copy=Path(str(video)).name)
    return reopen(out, video, setup)


def reopen(folder: Path, video: Source | None, setup: Setup) -> Session:
    if is_locked(folder):
        raise InputError(
            f"{folder} is open in another tsemd, which is writing there; use that one, or stop it"
        )
    if other := _difference(Run.open(folder), setup):
        raise InputError(f"{folder} was made from another {other}; leave --{other} out, or choose an --out")
    with ExitStack() as stack:
        notes = stack.enter_context(closing(Notes()))
        results = stack.enter_context(Results(folder, video=video, plugins=setup.plugins))
        results._workspace.recall_changes()
        if isinstance(video, str):
            amend(folder, path=str(Path(results.details()["source"]).absolute()))
        own = setup.pipeline and setup.pipeline._own_segmenter()
        was_tracked = results.complete
        results.choose(setup.pipeline, setup.segmenter or own)
        if was_tracked and not results.complete:
            warn(f"{folder} has a new tracker, and keeps its marks; Undo goes back")
        if setup.scale:
            results.set_scale(setup.scale)
        if setup.fps:
            results.set_fps(setup.fps)
        if setup.frames:
            results.set_frames(*setup.frames)
        session = Session(results, notes, is_open_to_choice=not (setup.pipeline or setup.segmenter))
        stack.pop_all()
        return session


def earlier_work_on(source: str, home: Path, setup: Setup) -> Path | None:
    """The latest project on this footage or a copy of it, and one with marks before one without.

    A command's run counts too, unless opening it with this `setup` would change it.
    """
    is_plain = not (setup.pipeline or setup.segmenter or setup.frames or setup.fps or setup.scale)
    runs = [
        run for run in runs_in(home) if ("title" in run.record or is_plain) and not _difference(run, setup)
    ]
    if not runs:
        return None
    footage = Footage(source, channel=setup.channel)
    signed = signature(source, footage)
    alike = [run for run in runs if run.record["request"]["video"] == signed]
    content = footage.reader.checksum() if alike else None
    same = [run for run in alike if run.record["request"].get("video_content") == content]
    return min(same, key=lambda run: not run.objects).folder if same else None


def _difference(run: Run, setup: Setup) -> str | None:
    """An option of the command that a project is fixed against."""
    if choice_of(setup.channel) not in (None, run.record["request"].get("channel")):
        return "channel"
    with suppress(InputError):
        if not setup.arena or (
            run.arena is not None and (read_arena(setup.arena, run.shape) == run.arena).all()
        ):
            return None
    return "arena"


def _holds_results(folder: Path) -> bool:
    with suppress(OSError):
        return (folder / "run.json").is_file()
    return False
