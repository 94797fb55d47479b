"""The one place where text files that people edit are decoded."""

import codecs
import csv
import json
import logging
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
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


def read_text(path: Path, limit: int = limits.TEXT_BYTES, guess: bool = False) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with no byte-order mark and with \\n line ends.

    With `guess`, a Windows code page is read too. That suits files where a wrong guess misspells a label.
    """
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
        if not guess or b"\0" in data:
            raise InputError(f"{path}:{line}: this is not UTF-8 or UTF-16 text; save it as UTF-8") from None
        text = data.decode(page := _code_page(data), errors="replace")
        _warn_once(f"{path}:{line}: this is not UTF-8, and is read as {page}; labels may be misspelt")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _code_page(data: bytes) -> str:
    """Western text has a high byte here and there. In Chinese, Japanese and Korean they come in pairs."""
    if re.search(rb"[A-Za-z][\x80-\xff](?![\x80-\xff])|(?<![\x80-\xff])[\x80-\xff][a-z]{2}", data):
        return "cp1252"
    for page in ("gb2312", "cp932", "gbk", "cp949", "cp950"):
        with suppress(UnicodeDecodeError):
            data.decode(page)
            return page
    return "cp1252"


@cache
def _warn_once(doubt: str) -> None:
    logging.getLogger("tsemd").warning(doubt)


def first_lines(path: Path) -> list[str]:
    """From the first that is not blank. The last may be cut short."""
    with open_text(path) as file:
        return [line.strip() for line in file.read(1 << 16).lstrip("\ufeff \t\n").split("\n")[:10]]


def rows_in(path: Path, guess: bool = False) -> Iterator[tuple[int, list[str]]]:
    """Each line's number and its cells."""
    lines = enumerate(map(cells_of, read_text(path, guess=guess).splitlines()), 1)
    return ((number, cells) for number, cells in lines if cells)


def cells_of(line: str) -> list[str]:
    """Where something else parts them, a comma in a number is its decimal point."""
    has_only_spaces = re.match(r"\s*[\d.]+ +[^\s,;]", line)  # MOTS's last cell may hold any character.
    gap = None if has_only_spaces else next((one for one in ";\t," if one in line.strip()), None)
    cells = (
        next(csv.reader([line], delimiter=gap, skipinitialspace=True), [])
        if gap
        else line.replace('"', "").split()
    )
    cells = [re.sub(r"^(-?\d+),(?=[\deE+-]+$)", r"\1.", cell.strip()) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_label(text: object) -> bool:
    """Whether it can be an object's name or class."""
    return (
        isinstance(text, str)
        and bool(text.strip())
        and _printable(text)[: limits.NAME_LENGTH] == text.strip()
    )


def as_label(value: object) -> str | None:
    """Another tool's label, made fit to be one."""
    text = "" if value is None else unicodedata.normalize("NFC", str(value))
    return _printable(text)[: limits.NAME_LENGTH].strip() or None


def _printable(text: str) -> str:
    """Without control codes, half characters and ends of lines."""
    unfit = ("Cc", "Cs", "Zl", "Zp")
    return "".join(
        " " if unicodedata.category(c) in unfit or c in "\ufffe\uffff" else c for c in text
    ).strip()


def as_cell(text: str) -> str:
    """A spreadsheet would run text that begins like a formula."""
    return f"'{text}" if text[:1] in ("=", "+", "-", "@") else text


def open_text(path: Path) -> TextIO:
    """For a file that is too long to read at once."""
    try:
        with path.open("rb") as file:
            encoding = _encoding(file.read(4))
        return path.open(encoding="utf-8-sig" if encoding == "utf-8" else encoding, errors="replace")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def read_json(path: Path, guess: bool = False) -> Any:
    """Like `json.load`, but a duplicate key is an error, where json would keep the last."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result = {}
        for key, value in pairs:
            if key in result:
                raise InputError(f"{path}: duplicate key '{key}'")
            result[key] = value
        return result

    try:
        return json.loads(read_text(path, guess=guess), object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: not valid JSON: {error.msg}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{path}: a number in it has thousands of digits") from None
    except RecursionError:
        raise InputError(f"{path}: the JSON is nested too deeply") from None
