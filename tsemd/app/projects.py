"""The results folders of one directory, as the start page lists them."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import cv2

from tsemd.core.drawing import draw_outlines
from tsemd.core.errors import InputError
from tsemd.footage.folder import listing
from tsemd.project.folder import ownership
from tsemd.project.folder.destination import LOCK, clear_work, is_locked, locked
from tsemd.project.folder.sources import unchecked_picture
from tsemd.runs.run import Run, read_record
from tsemd.storage.atomic import write_json

_THUMBNAIL = 480


def runs_in(home: Path) -> list[Run]:
    """The latest first."""

    def found() -> Iterator[tuple[float, Run]]:
        for folder in listing(home) if home.is_dir() else ():
            with suppress(InputError, OSError, KeyError):
                if folder.is_dir() and (record := read_record(folder)):
                    yield (folder / "run.json").stat().st_mtime, Run(folder, record)

    return [run for _, run in sorted(found(), key=lambda item: -item[0])]


def handle_of(folder: Path) -> str:
    """What the page calls a folder, so that no request names a path."""
    return hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:16]


def amend(folder: Path, **facts: object) -> None:
    """Change what run.json says of its title or footage, in any version. The caller holds the lock."""
    if (record := read_record(folder)) and record | facts != record and os.access(folder, os.W_OK):
        write_json(folder / "run.json", record | facts)


def take_in(upload: Path, folder: Path) -> None:
    """Give a project its footage again. The caller holds the lock."""
    names = (f"{upload.stem}{f'-{number}' * (number > 1)}{upload.suffix}" for number in count(1))
    path = upload.rename(folder / next(name for name in names if not os.path.lexists(folder / name)))
    amend(folder, path=str(path.absolute()), own_copy=path.name)


def remove(folder: Path) -> str:
    """Only what tsemd wrote, with any copy that it made of the footage. Gives what happened, in words."""
    with locked(folder):
        run = Run.open(folder)
        copy = folder / Path(str(run.record.get("own_copy"))).name
        footage = [*copy.glob("*"), copy] if "own_copy" in run.record else []
        # The record goes last, so that after a kill the rest is still known to be ours.
        amend(folder, complete=False, discarded=True, names=run.names)
        ownership.clear_drafts(run)
        clear_work(folder)
        own = [*ownership.existing(run, ownership.templates_of(run)), *ownership.project_files(run)]
        ownership.remove([*own, *footage, folder / "run.json"], folder)
    (folder / LOCK).unlink(missing_ok=True)
    if any(folder.iterdir()):
        return f"Removed {run.title}. Files that are not tsemd's are still in {folder.name}."
    folder.rmdir()
    return f"Removed {run.title}."


def card(run: Run, is_here: bool) -> dict[str, Any]:
    record, objects = run.record, run.record["objects"]
    is_tracked = record["complete"] or record.get("tracked")
    return {
        "handle": handle_of(run.folder),
        "title": run.title,
        "folder": run.folder.name,
        "objects": len(objects),
        "state": "no marks yet" if not objects else "tracked" if is_tracked else "tracking unfinished",
        "open": "here" if is_here else "elsewhere" if is_locked(run.folder) else "",
        "changed": (run.folder / "run.json").stat().st_mtime,
    }


def thumbnail(run: Run) -> bytes:
    """A JPEG of the first marked frame."""
    index = min(
        (item["first_frame"] for item in run.record["objects"] if item.get("first_frame") is not None),
        default=run.start,
    )
    image = unchecked_picture(run, index)
    with suppress(InputError):
        image = draw_outlines(image, run.labels(index))
    scale = min(_THUMBNAIL / max(image.shape), 1)
    small = cv2.resize(
        image, [max(round(scale * side), 1) for side in image.shape[1::-1]], interpolation=cv2.INTER_AREA
    )
    return cv2.imencode(".jpg", small[..., ::-1])[1].tobytes()
