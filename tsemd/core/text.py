"""The one place where text files that people edit are decoded."""

import csv
import json
import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, TextIO

from charset_normalizer import from_bytes

from tsemd.core import limits
from tsemd.core.errors import InputError, warn

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "gbk", "cp932"]
_HEAD = 1 << 16  # Bytes by which a long file is judged.


def _encoding(data: bytes) -> str | None:
    """Of the readings that are valid, UTF-8 wins, since other text is hardly ever valid as that."""
    readings = from_bytes(data, cp_isolation=_ENCODINGS, threshold=1, preemptive_behaviour=False)
    best = min(readings, key=lambda one: one.encoding != "utf_8" or b"\0" in data, default=None)
    return best.encoding if best else None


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
    if not (encoding := _encoding(data)) or not (guess or encoding.startswith("utf")):
        raise InputError(f"{path}: this is not UTF-8 or UTF-16 text; save it as UTF-8")
    if not encoding.startswith("utf"):
        _warn_once(f"{path}: this is not UTF-8, and is read as {encoding}; labels may be misspelt")
    return data.decode(encoding).lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


_warn_once = cache(warn)


def first_lines(path: Path) -> list[str]:
    """From the first that is not blank. The last may be cut short."""
    with open_text(path) as file:
        return [line.strip() for line in file.read(_HEAD).lstrip("\ufeff \t\n").split("\n")[:10]]


def rows_in(path: Path, guess: bool = False) -> Iterator[tuple[int, list[str]]]:
    """Each line's number and its cells, which are parted as on the first line that has five."""
    lines = read_text(path, guess=guess).split("\n")
    gap = _gap_in(next((line for line in lines if _gap_in(line) and len(cells_of(line)) >= 5), ""))
    return ((number, cells) for number, line in enumerate(lines, 1) if (cells := cells_of(line, gap)))


def cells_of(line: str, gap: str | None = None) -> list[str]:
    """Where something else parts them, a comma in a number is its decimal point."""
    gap = gap or _gap_in(line) or " "
    cells = (
        line.replace('"', "").split()
        if gap == " "
        else next(csv.reader([line], delimiter=gap, skipinitialspace=True), [])
    )
    cells = [re.sub(r"^(-?\d+),(?=[\deE+-]+$)", r"\1.", cell.strip()) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _gap_in(line: str) -> str | None:
    if re.match(r"\s*[\d.]+ +[\d.-]", line):  # MOTS's last cell may hold any character.
        return " "
    return (
        max(";\t,", key=lambda gap: line.strip().count(gap) * (1 + (gap != ",")))
        if re.search("[;\t,]", line.strip())
        else None
    )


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
            encoding = _encoding(file.read(_HEAD)) or "utf_8"
        return path.open(encoding=encoding.replace("utf_8", "utf_8_sig"), errors="replace")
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


def counted(count: int, noun: str) -> str:
    """Such as "1 box" or "1,200 boxes"."""
    return f"{count:,} {noun}{('es' if noun.endswith('x') else 's') * (count != 1)}"
