"""Writing a file so that it is either whole or absent."""

import json
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from PIL import Image

from tsemd.io.palette import palette_png


@contextmanager
def drafting(path: Path, scratch: Path | None = None) -> Iterator[Path]:
    """A draft that takes `path`'s place once it is complete. Until then it is in `scratch`, or beside it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = (scratch or path.parent) / f".{path.name[:40]}.{os.getpid()}-{threading.get_native_id()}.part"
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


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
            file.write(palette_png(pixels))
        else:
            Image.fromarray(pixels).save(file, "PNG", compress_level=1)
