"""Warnings and errors in the page's words. Where a command would name an option, the page gets a control."""

import logging
import os
import re
from collections.abc import Mapping
from itertools import count
from typing import Any

_CONTROLS = {
    "--first-number": "numbering",
    "--min-score": "score",
    "--arena": "arena",
    "--fps": "rate",
    "--video": "footage",
    "--channel": "channel",
    "--blur": "export",
    "blur.mp4": "review",
}
_PASSING = ("compiling ", "preparing ", "downloading ")


def in_page_words(text: str, names: Mapping[Any, str]) -> tuple[str, str | None]:
    """The message, and the control that settles it. `names` are what the user knows some paths by."""
    for path, name in sorted(names.items(), key=lambda pair: -len(str(pair[0]))):
        text = re.sub(rf"(?<!\S){re.escape(f'{path}{os.sep}')}", "", text)
        if os.sep in str(path) or text.startswith(f"{path}:"):  # A bare name may be an ordinary word.
            text = text.replace(str(path), name)
    control = next(
        (control for word, control in _CONTROLS.items() if re.search(rf"(?<!\S){word}\b", text)), None
    )
    if advice := re.search(r"(.*)[;.] .*(?<!\S)--[a-z]", text):
        text = advice[1]
    return re.sub(r"(?<= )prompt(?=s?\b(?!\.\w))", "mark", text), control


class Notes(logging.Handler):
    """Every warning, until it is closed. Each stays until the user dismisses it."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._numbers, self._notes = count(1), dict[str, dict[str, Any]]()
        self.names: dict[Any, str] = {}
        logging.getLogger("tsemd").addHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        if not (text := record.getMessage()).startswith(_PASSING):
            self.add(text)

    def add(self, text: str) -> None:
        words, control = in_page_words(text, self.names)
        self._notes.setdefault(words, {"number": next(self._numbers), "text": words, "control": control})

    @property
    def unread(self) -> list[dict[str, Any]]:
        return list(self._notes.values())

    def dismiss(self, number: int) -> None:
        self._notes = {words: one for words, one in self._notes.items() if one["number"] != number}

    def close(self) -> None:
        logging.getLogger("tsemd").removeHandler(self)
        super().close()
