"""The folder that a run writes to: claiming it, and never losing what is there."""

import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from tsemd.core.errors import InputError
from tsemd.core.text import read_json

VERSION = 1
FORMAT = "tsemd-run"
Existing = Literal["refuse", "overwrite", "resume"]

WORK = ".unfinished"
_OUTPUTS = (
    "masks",
    "track.csv",
    "overlay.mp4",
    "coco.json",
    "labels.tif",
    "contours",
    "mattes",
    "cutouts",
    "taps",
)


def read_record(folder: Path) -> dict[str, Any] | None:
    """The folder's run.json, if it has one."""
    path = folder / "run.json"
    if not path.exists():
        return None
    record = read_json(path)
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise InputError(f"{path} is not tsemd's; choose another --out")
    if record.get("version") != VERSION:
        raise InputError(
            f"{path}: its format is version {record.get('version')}; this tsemd reads version {VERSION}"
        )
    return record


@contextmanager
def claimed(
    folder: Path, existing: Existing, request: dict[str, Any], inputs: Iterable[Path]
) -> Iterator[dict[str, Any] | None]:
    """Hold the folder for one run. Gives the record of the run to resume, if there is one."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as a folder: {error.strerror}") from None
    with _locked(folder):
        record = read_record(folder)
        present = [folder / name for name in _OUTPUTS if (folder / name).exists()]
        if record is None and present:
            raise InputError(f"{present[0]} exists and is not from a tsemd run; choose another --out")
        if record and existing == "refuse":
            raise InputError(
                f"{folder} holds an earlier result; add --resume or --overwrite, or choose another --out"
            )
        if record and existing == "resume":
            earlier = record.get("request", {}) | {"pipeline": record.get("pipeline")}
            if changed := [key for key, value in request.items() if earlier.get(key) != value]:
                raise InputError(
                    f"{folder} holds a run that differs in its {changed[0]}; repeat the first command, "
                    "or use --overwrite"
                )
            yield record
            return
        for source in inputs:
            if any(source.resolve().is_relative_to(path.resolve()) for path in present):
                raise InputError(
                    f"{source} is an input, and overwriting {folder} would delete it; copy it elsewhere first"
                )
        for path in [folder / WORK, *present]:
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)
        yield None


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system drops the lock when its process dies, so a killed run leaves none behind."""
    if sys.platform == "win32":
        yield
        return
    import fcntl
    import os

    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: another run is writing here") from None
        except OSError:  # Some network file systems have no locks.
            pass
        yield
    finally:
        os.close(handle)
