"""The results folders of one directory, as the start page lists them."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import cv2

from tsemd.core.errors import InputError
from tsemd.footage.folder import listing
from tsemd.project.folder.destination import is_locked
from tsemd.project.folder.sources import unchecked_picture
from tsemd.render.overlay import draw_outlines
from tsemd.runs.run import Run, read_record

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
