"""The order that people mean by their files' names."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

from tsemd.footage.kinds import SUFFIXES

_WHOLE = r"\d+"
_DECIMAL = r"(?<![\d.])\d+(?:\.\d+)?(?:e-\d+)?(?!\.?\d)|\d+"
_MINUS = r"(?:(?<![^/_= ])-)?"  # Elsewhere a hyphen only parts words.


def name_of(path: Path) -> str:
    """Without the suffix, unless that is part of the name, as in frame.0001."""
    return path.stem if path.suffix.lower() in SUFFIXES else path.name


def in_natural_order(paths: Iterable[Path]) -> list[Path]:
    """ "Frame 2" comes before "frame 10", and 0.25 before 0.5."""
    texts = {path: _folded(f"{path.parent.as_posix()}/{name_of(path)}") for path in paths}
    # A counter after a dot reaches 10. A fraction ends in no such zero, unless all have one width.
    counts = any(re.search(r"\d\.\d+0(?!\d)", _folded(name_of(path))) for path in texts)
    widths = {len(digits) for path in texts for digits in re.findall(r"\d\.(\d+)", name_of(path))[-1:]}
    number = _WHOLE if counts and len(widths) > 1 else _DECIMAL
    signs = [bool(re.search(r"(?<![^/_= ])-\d", _folded(name_of(path)))) for path in texts]
    pattern = re.compile(f"({_MINUS if any(signs) and not all(signs) else ''}(?:{number}))")

    def key(path: Path) -> tuple[list[object], str]:
        parts = enumerate(pattern.split(texts[path]))
        return [Decimal(part) if position % 2 else part for position, part in parts], str(path)

    return sorted(texts, key=key)


def pattern_of(path: Path) -> str:
    """What the names of one sequence have in common."""
    return re.sub(r"-?\d+(\.\d+)?", "#", _folded(name_of(path)))


def first_gap(paths: list[Path]) -> tuple[int, int] | None:
    """Of evenly numbered files: the index after the first gap, and how many gaps there are."""
    found = [re.findall(r"\d+", name_of(path)) for path in paths]
    if len(paths) < 4 or not all(found) or len({tuple(numbers[:-1]) for numbers in found}) > 1:
        return None
    steps = [int(b[-1]) - int(a[-1]) for a, b in pairwise(found)]
    usual, times = Counter(steps).most_common(1)[0]
    gaps = [index for index, step in enumerate(steps, 1) if usual and step > usual and step % usual == 0]
    return (gaps[0], len(gaps)) if gaps and times > len(steps) / 2 else None


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()
