"""What a record says of its footage, and finding that footage again."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from tsemd.core.errors import InputError
from tsemd.footage.source import Footage, Source, is_url
from tsemd.runs.run import Record, Run


class FootageError(InputError):
    """A run's footage cannot be found, or is not what was tracked."""


class Watched:
    """A run's footage. It is found when first called for, and can be checked not to have changed since."""

    def __init__(self, run: Run, video: Source | None) -> None:
        self._run, self._video, self._lock = run, video, threading.Lock()
        self._footage: Footage | None = None

    def __call__(self) -> Footage:
        with self._lock:
            if not self._footage:
                footage = self.use(footage_of(self._run, self._video))
                if self._video is not None and (path := _path_of(self._video, footage)):
                    self._run.record["path"] = path  # It is kept with the next change.
            assert self._footage
            return self._footage

    def use(self, footage: Footage) -> Footage:
        self._footage, self._stamps = footage, _stamps(footage)
        return footage

    def check(self) -> None:
        if self._footage and (stamps := _stamps(self._footage)) != self._stamps:
            if None in stamps or self._footage.reader.checksum() != self._run.record["request"].get(
                "video_content"
            ):
                raise FootageError(
                    f"{self._footage.reader.label} has changed since it was tracked; put it back"
                )
            self._stamps = stamps

    def checked(self) -> Footage:
        self.check()
        return self()

    @property
    def problems(self) -> list[str]:
        return self._footage.reader.problems if self._footage else []


def _stamps(footage: Footage) -> list[tuple[int, int, int] | None]:
    def stamp(path: Path) -> tuple[int, int, int] | None:
        with suppress(OSError):
            return (facts := path.stat()).st_size, facts.st_mtime_ns, facts.st_ino
        return None

    return list(map(stamp, footage.reader.paths))


def with_range(record: Record, footage: Callable[[], Footage], start: int, stop: int | None) -> Record:
    """The record of the same run on other frames."""
    new = {key: value for key, value in record.items() if key != "frames"}
    new["request"] = record["request"] | {"frames": [start, stop]}
    return new | (_file_names(footage(), start, stop) if record.get("files") or record.get("names") else {})


def _file_names(footage: Footage, start: int, stop: int | None) -> Record:
    files = footage.reader.files and footage.reader.files[start:stop]
    return {"names": files and [footage.name(start + offset) for offset in range(len(files))], "files": files}


def signature(source: Source, footage: Footage) -> list[int | None]:
    """A file's size or else the number of frames, and a checksum of the first frame."""
    is_file = isinstance(source, str | os.PathLike) and os.path.isfile(source)  # noqa: PTH113
    return [footage.reader.paths[0].stat().st_size if is_file else footage.reader.length, footage.fingerprint]


def _path_of(source: Source, footage: Footage) -> str | None:
    is_path = isinstance(source, str | os.PathLike) and not is_url(source)
    return str(Path(footage.reader.label).absolute()) if is_path else None


def described(source: Source, footage: Footage, start: int, stop: int | None) -> Record:
    return {
        "source": footage.reader.label,
        "path": _path_of(source, footage),
        "width": footage.shape[1],
        "height": footage.shape[0],
        "levels": footage.levels,
        "times": footage.clock,
        "fps_is_given": footage.is_retimed,
        "aspect": float(footage.reader.aspect),
        "own_scale": footage.reader.scale and str(footage.reader.scale),
    } | _file_names(footage, start, stop)


def footage_of(run: Run, video: Source | None = None, advice: str = "give it with --video") -> Footage:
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
                channel=record["request"].get("channel"),
            )
        except InputError:
            if video is not None:
                raise
            continue
        if _is_the_same(source, footage, run):
            return footage
        problem = problem or f"{footage.reader.label} is not the footage that {run.folder} was tracked on"
    problem = problem or f"{run.folder}: its footage, {record.get('source')}, cannot be found"
    raise FootageError(f"{problem}; {advice}")


def unchecked_picture(run: Run, index: int) -> np.ndarray:
    """A frame to know a run by. Checking that its footage is the same would mean reading all of it."""
    record = run.record
    for source in _places(run):
        with suppress(InputError):
            levels, channel = (
                record.get("levels") and tuple(record["levels"]),
                record["request"].get("channel"),
            )
            return Footage(source, levels=levels, channel=channel).frame(index).image
    raise FootageError(f"{run.folder}: its footage cannot be found")


def _places(run: Run) -> list[Source]:
    record = run.record
    if record.get("demo") or record.get("source") == "the frames":
        from tsemd.footage import demo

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
    if run.record.get("demo") and isinstance(source, list):  # Another machine may round its pixels otherwise.
        return True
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
