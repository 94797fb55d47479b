"""The two kinds of failure that tsemd reports, and its warnings."""

import difflib
import logging
from collections.abc import Iterable


class InputError(ValueError):
    """Something that the user supplied cannot be used. The message names it and says why."""


class UnknownName(InputError):
    """A pipeline has no node or value of the name that was asked for."""


class StageError(RuntimeError):
    """A stage raised an exception while a pipeline ran. The original is the ``__cause__``."""


def warn(*texts: str) -> None:
    for text in texts:
        logging.getLogger("tsemd").warning(text)


def suggestion(name: str, valid: Iterable[str]) -> str:
    """The end of an error message: the valid name nearest to `name`, or else the choices."""
    choices = sorted(str(choice) for choice in valid)
    folded = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(name.lower(), folded, n=1)
    if nearest:
        return f"; did you mean '{folded[nearest[0]]}'?"
    if not choices:
        return "; there are none"
    return f"; choose from {', '.join(choices[:12])}{', ...' if len(choices) > 12 else ''}"
