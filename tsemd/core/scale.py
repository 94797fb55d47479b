"""The true size of a pixel."""

import re
import unicodedata
from typing import NamedTuple

from tsemd.core.errors import InputError

UNITS = ("nm", "um", "mm", "cm", "m", "km", "in", "ft")
_PREFIXES = {"nano": "n", "micro": "u", "milli": "m", "centi": "c", "": "", "kilo": "k"}
_SPELLINGS = {f"{word}{end}": f"{sign}m" for word, sign in _PREFIXES.items() for end in ("meter", "metre")}
_SPELLINGS |= {
    "μm": "um",
    "\\u00b5m": "um",
    "micron": "um",
    "inch": "in",
    "inche": "in",
    "foot": "ft",
    "feet": "ft",
}


class Scale(NamedTuple):
    size: float
    """A pixel's height, which is also its width if it is square."""
    unit: str

    def __str__(self) -> str:
        return f"{self.size:.10g}{self.unit}"


def unit_named(name: object) -> str | None:
    text = unicodedata.normalize("NFKC", str(name)).strip().lower().removesuffix("s")
    return unit if (unit := _SPELLINGS.get(text, text)) in UNITS else None


def scale_of(text: object) -> Scale:
    # A comma before three digits may part thousands, so it is a decimal point only after a zero.
    number = r"(0,\d+|\d+,(?!\d{3}(?!\d))\d+|\d*\.?\d+(?:[eE][-+]?\d+)?)"
    match = re.fullmatch(rf"\s*{number}\s*([^\s/]+)\s*(?:(?:/|per)\s*(?:px|pixel))?\s*", str(text))
    size, unit = (float(match[1].replace(",", ".")), unit_named(match[2])) if match else (0, None)
    if not (unit and 1e-12 < size < 1e12):
        raise InputError(f"a scale is a pixel's size in {', '.join(UNITS)}, such as 0.05cm, not '{text}'")
    return Scale(size, unit)
