"""What a record says of its footage, and finding that footage again."""

import os
from contextlib import suppress
from pathlib import Path

from tsemd.core.errors import InputError
from tsemd.io.footage.source import Footage, Source, is_url
from tsemd.io.results.folder import Record, Run


def signature(source: Source, footage: Footage) -> list[int | None]:
    """A file's size or else the number of frames, and a checksum of the first frame."""
    is_file = isinstance(source, str | os.PathLike) and os.path.isfile(source)  # noqa: PTH113
    return [footage.reader.paths[0].stat().st_size if is_file else footage.reader.length, footage.fingerprint]


def described(source: Source, footage: Footage, start: int, stop: int | None) -> Record:
    is_path = isinstance(source, str | os.PathLike) and not is_url(source)
    files = footage.reader.files and footage.reader.files[start:stop]
    return {
        "source": footage.reader.label,
        "path": str(Path(footage.reader.label).absolute()) if is_path else None,
        "width": footage.shape[1],
        "height": footage.shape[0],
        "levels": footage.levels,
        "names": files and [footage.name(start + offset) for offset in range(len(files))],
        "files": files,
    }


def footage_of(run: Run, video: Source | None = None) -> Footage:
    """The run's own footage, or `video` if it has moved. Either must be what was tracked."""
    record, problem = run.record, None
    levels = record.get("levels") and tuple(record["levels"])
    for source in _places(run) if video is None else [video]:
        try:
            footage = Footage(
                source,
                record["request"].get("fps"),
                levels=levels,
                prompts=[*map(Path, record.get("inputs", ()))],
            )
        except InputError:
            if video is not None:
                raise
            continue
        if _is_the_same(source, footage, run):
            return footage
        problem = problem or f"{footage.reader.label} is not the footage that {run.folder} was tracked on"
    problem = problem or f"{run.folder}: its footage, {record.get('source')}, cannot be found"
    raise InputError(f"{problem}; give it with --video")


def _places(run: Run) -> list[Source]:
    record = run.record
    if record.get("demo") or record.get("source") == "the frames":
        from tsemd.jobs import demo

        return [demo.frames(scene) for scene in demo.SCENES if record.get("demo", scene) == scene]
    # The folder may have been moved together with its footage.
    typed = Path(str(record.get("source")))
    places = [
        record.get("path"),
        typed,
        run.folder.absolute().parent / typed,
        run.folder / typed.name,
        run.folder.absolute().parent / typed.name,
    ]
    return list(dict.fromkeys(str(place) for place in places if place))


def _is_the_same(source: Source, footage: Footage, run: Run) -> bool:
    request = run.record["request"]
    if footage.shape != run.shape:
        return False
    with suppress(OSError):
        if request.get("video_content") is not None and not is_url(source):
            return bool(footage.reader.checksum() == request["video_content"])
        size, first = signature(source, footage)
        # Of one file, the size says enough; its colours may be decoded better than they were.
        return bool(
            first == request["video"][1]
            if is_url(source)
            else size == request["video"][0]
            and (first == request["video"][1] or len(footage.reader.paths) == 1)
        )
    return False
