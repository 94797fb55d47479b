"""Receiving a dropped video, a folder of frames, or annotations."""

import json
import re
import shutil
from collections.abc import AsyncIterator, Collection
from pathlib import Path

from tsemd.core import limits
from tsemd.core.errors import InputError
from tsemd.footage.channels import Channel
from tsemd.footage.kinds import SUFFIXES
from tsemd.footage.source import Footage

_FOOTAGE = "footage"
PROMPT_SUFFIXES = SUFFIXES | {".csv", ".json", ".names", ".roi", ".txt", ".xml", ".yaml", ".yml", ".zip"}


async def receive(chunks: AsyncIterator[bytes], folder: Path, title: str, is_folder: bool) -> Path:
    """A video is kept under a name of our own."""
    suffix = re.search(r"\.[A-Za-z0-9]{1,5}\Z", title)
    path = folder / f"{_FOOTAGE}{suffix[0].lower() if suffix and not is_folder else ''}"
    if is_folder:
        await receive_files(chunks, path, SUFFIXES)
        return path
    with path.open("xb") as file:
        async for chunk in chunks:
            file.write(chunk)
    with path.open("rb") as file:
        head = file.read(4096)
        # A playlist names other files, and so would let a request read them. Y4M has no zeros either.
        if b"\0" not in head and not head.startswith(b"YUV4MPEG2 "):
            raise InputError(f"{path}: this is text or is empty, and is not a video")
    return path


async def receive_files(chunks: AsyncIterator[bytes], folder: Path, suffixes: Collection[str]) -> None:
    """A line of JSON lists each file's name and size. Their bytes follow, end to end."""
    held = b""
    while b"\n" not in held and len(held) < limits.REQUEST_BYTES and (chunk := await anext(chunks, b"")):
        held += chunk
    line, _, held = held.partition(b"\n")
    folder.mkdir(parents=True)
    for name, size in _listed(line, folder, suffixes):
        with (folder / name).open("xb") as file:
            while size:
                if not (held := held or await anext(chunks, b"")):
                    raise InputError(f"{folder}: the upload was cut short")
                written = file.write(held[:size])
                held, size = held[written:], size - written


def _listed(line: bytes, folder: Path, suffixes: Collection[str]) -> list[tuple[str, int]]:
    try:
        files = [(str(name), max(int(size), 0)) for name, size in json.loads(line)]
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"{folder}: the list of frames cannot be read") from None
    for name, _ in files:
        if re.search(r"[\\/:\0]|^\.", name) or Path(name).suffix.lower() not in suffixes:
            raise InputError(
                f"{folder}: {name!r} is not a picture's name, or that of a file that tsemd reads"
            )
    return files


def check_is_a_film(path: Path, channel: Channel | None) -> None:
    if sum(1 for _ in Footage(path, channel=channel).frames(0, 2)) < 2:
        raise InputError(f"{path}: this is one picture; drop a video, or a folder of frames")


def discard(folder: Path) -> None:
    """Only for a folder that was made for this upload."""
    shutil.rmtree(folder, ignore_errors=True)
