"""The one place where text files that people edit are decoded."""

import codecs
import json
from pathlib import Path
from typing import Any, TextIO

from tsemd.core import limits
from tsemd.core.errors import InputError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Our formats begin with an ASCII character, so a zero byte beside it means unmarked UTF-16.
    if data[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if data[:1] == b"\0" else "utf-8"


def read_text(path: Path, limit: int = limits.TEXT_BYTES) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with no byte-order mark and with \\n line ends."""
    try:
        if path.stat().st_size > limit:
            raise InputError(f"{path}: the file is over the limit of {limit:,} bytes")
        with path.open("rb") as file:
            data = file.read(limit)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}:{line}: this is not UTF-8 or UTF-16 text; save it as UTF-8") from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def open_text(path: Path) -> TextIO:
    """For a file that is too long to read at once."""
    try:
        with path.open("rb") as file:
            encoding = _encoding(file.read(4))
        return path.open(encoding="utf-8-sig" if encoding == "utf-8" else encoding, errors="replace")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def read_json(path: Path) -> Any:
    """Like `json.load`, but a duplicate key is an error, where json would keep the last."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result = {}
        for key, value in pairs:
            if key in result:
                raise InputError(f"{path}: duplicate key '{key}'")
            result[key] = value
        return result

    try:
        return json.loads(read_text(path), object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: not valid JSON: {error.msg}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{path}: a number in it has thousands of digits") from None
    except RecursionError:
        raise InputError(f"{path}: the JSON is nested too deeply") from None
