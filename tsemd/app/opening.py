"""Which results folder the app works in, for a video, an earlier run, the demo or an upload."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from tsemd.app.session import Session
from tsemd.core.errors import InputError
from tsemd.graph.slots import without_slots
from tsemd.io.footage.channels import Channel, choice_of
from tsemd.io.footage.source import Source, is_url
from tsemd.io.results.folder import Record, read_record
from tsemd.jobs import demo
from tsemd.jobs.destination import numbered_folders
from tsemd.jobs.results import Results
from tsemd.jobs.run import Job, begin
from tsemd.tracking.pipeline import Pipeline

_SCENE = "clutter"


@dataclass(frozen=True)
class Setup:
    """What the command asked for. It holds for every video that is opened."""

    pipeline: Pipeline | None = None
    segmenter: Pipeline | None = None
    plugins: Sequence[Path] = ()
    channel: Channel | None = None
    frames: tuple[int, int | None] | None = None


def open_session(source: str | None, out: Path | None, video: str | None, setup: Setup) -> Session:
    if source is None:
        return new_session(demo.frames(_SCENE), out or numbered_folders()[-1], "Demo", setup, _SCENE)
    if is_url(source):
        raise InputError("the app goes back and forth in its footage; save the stream to a file first")
    if not _holds_results(Path(source)):
        folder = out or _earlier_work_on(source, setup) or numbered_folders()[-1]
        return new_session(source, folder, Path(source).name, setup)
    if out and out.resolve() != Path(source).resolve():
        raise InputError(
            f"{source} is changed in place, so it takes no --out; copy the folder to keep it as it is"
        )
    return _session(Path(source), video, setup)


def new_session(video: Source, out: Path, title: str, setup: Setup, scene: str | None = None) -> Session:
    """Work that is in `out` already is opened, if it is on the same footage."""
    if not _holds_results(out):
        start, stop = setup.frames or (0, None)
        job = Job(
            setup.pipeline or Pipeline("robust"), video, (), out, backward=True, overlay=False, demo=scene
        )
        begin(replace(job, start=start, stop=stop, segmenter=setup.segmenter, channel=setup.channel), title)
    return _session(out, video, setup)


def _session(folder: Path, video: Source | None, setup: Setup) -> Session:
    with ExitStack() as stack:
        results = stack.enter_context(Results(folder, video=video, plugins=setup.plugins))
        if difference := _difference(read_record(folder) or {}, setup):
            raise InputError(
                f"{folder} was made with another {difference}; leave that out, or choose an --out"
            )
        if setup.frames:
            results.set_frames(*setup.frames)
        session = Session(results)
        stack.pop_all()
        return session


def _difference(record: Record, setup: Setup) -> str | None:
    for key, graph in (("pipeline", setup.pipeline), ("segmenter", setup.segmenter)):
        if graph and without_slots(graph.to_dict()) != without_slots(record.get(key, {})):
            return key
    return "channel" if choice_of(setup.channel) not in (None, record["request"].get("channel")) else None


def _holds_results(folder: Path) -> bool:
    with suppress(OSError):
        return (folder / "run.json").is_file()
    return False


def _earlier_work_on(source: str, setup: Setup) -> Path | None:
    for folder in reversed(numbered_folders()):
        with suppress(InputError):
            record = read_record(folder) or {}
            is_of_it = "title" in record and record.get("path") == str(Path(source).absolute())
            if is_of_it and not _difference(record, setup):
                with Results(folder, video=source) as results:
                    return folder if results.details() else None
    return None
