"""Writing a file so that it is either whole or absent."""

import json
import os
import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from PIL import Image

from tsemd.storage.palette import label_png

_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1)  # Seconds.


def put_in_place(draft: Path, path: Path) -> None:
    """Windows replaces no file that is open, and viewers and virus scanners open ours for a moment."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(pause)
    draft.replace(path)


@contextmanager
def drafting(path: Path, scratch: Path | None = None) -> Iterator[Path]:
    """A draft that takes `path`'s place once it is complete. Until then it is in `scratch`, or beside it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = (scratch or path.parent) / f".{path.name[:40]}.{os.getpid()}-{threading.get_native_id()}.part"
    try:
        yield draft
        put_in_place(draft, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def clear_drafts(folder: Path, *trees: Path) -> None:
    """Those that a killed process left. The caller must know that nothing else is writing there."""
    for path in [*folder.glob(".*.part"), *(path for tree in trees for path in tree.rglob(".*.part"))]:
        if re.fullmatch(r"\..+\.\d+-\d+\.part", path.name) and path.is_file():
            path.unlink(missing_ok=True)


@contextmanager
def replacing(path: Path, scratch: Path | None = None) -> Iterator[IO[bytes]]:
    with drafting(path, scratch) as draft, draft.open("wb") as file:
        yield file


def write_json(path: Path, data: Any, scratch: Path | None = None, indent: int | None = 2) -> None:
    with replacing(path, scratch) as file:
        file.write(json.dumps(data, indent=indent, allow_nan=False).encode() + b"\n")


def write_png(path: Path, pixels: np.ndarray, scratch: Path | None = None, palette: bool = False) -> None:
    with replacing(path, scratch) as file:
        if palette:
            file.write(label_png(pixels))
        else:
            Image.fromarray(pixels).save(file, "PNG", compress_level=1)


def write_jpeg(path: Path, pixels: np.ndarray) -> None:
    with replacing(path) as file:
        Image.fromarray(pixels).save(file, "JPEG", quality=95)
