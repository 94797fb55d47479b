"""The checksum of files that may be too large to hold in memory."""

import zlib
from collections.abc import Iterable
from pathlib import Path


def crc32_of(paths: Iterable[Path]) -> int:
    total = 0
    for path in paths:
        with path.open("rb") as file:
            while block := file.read(1 << 22):
                total = zlib.crc32(block, total)
    return total
