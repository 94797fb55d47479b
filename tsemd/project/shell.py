"""A command as the user would type it in their system's shell."""

import re
import shlex
import sys
from collections.abc import Iterable


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(_for_cmd, words)) if sys.platform == "win32" else shlex.join(words)


def _for_cmd(word: str) -> str:
    """cmd.exe expands %NAME% even in quotes, so each percent sign stands outside them, escaped."""
    if re.fullmatch(r"[\w.:/\\@+-]+", word):
        return word
    # The program's own parser halves the backslashes before a quote, and reads two quotes as one.
    parts = (re.sub(r'(\\+)(?="|\Z)', r"\1\1", part).replace('"', '""') for part in word.split("%"))
    return "^%".join(f'"{part}"' if part or not word else "" for part in parts)
