"""The one Numba configuration that every inner loop uses."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.core.caching import FunctionCache

from tsemd.core.errors import warn

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets loops vectorise; infinities keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz", "arcp"}}


def compiled(function: Function) -> Function:
    return _compile(function, _OPTIONS)


def compiled_finite(function: Function) -> Function:
    """For loops that never meet NaN or infinity, so that `min` and `max` vectorise too."""
    return _compile(function, _OPTIONS | {"fastmath": True})


def inlined(function: Function) -> Function:
    """For a piece of an inner loop. It becomes part of its caller, and must not meet NaN or infinity."""
    return _compile(function, _OPTIONS | {"forceinline": True, "fastmath": True})


def _compile(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    dispatcher = numba.njit(**options)(function)
    with suppress(RuntimeError):  # Neither the package nor the user's cache folder can be written.
        dispatcher._cache = _ForgivingCache(function)
    return dispatcher


def compiled_sources() -> list[Path]:
    """This file, and those that use it."""
    files = sorted((Path(__file__).parents[1] / "stages").rglob("*.py"))
    return [Path(__file__), *(path for path in files if __name__.encode() in path.read_bytes())]


@cache
def _digest_of_sources() -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in compiled_sources())).hexdigest()


class _ForgivingCache(FunctionCache):
    """A full disk or a damaged cache costs only the time to compile again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Numba watches the function's own file, but its machine code also holds helpers from others.
        self._cache_file._source_stamp = self._cache_file._source_stamp, _digest_of_sources()

    def load_overload(self, *key: Any) -> Any:
        try:
            return super().load_overload(*key)
        except Exception:  # Unpickling damaged bytes can raise anything.
            with suppress(Exception):
                self.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        with suppress(Exception):
            super().save_overload(*entry)


class _Notice(event.Listener):
    """Numba raises this event only when its cache has missed."""

    given = False

    def on_start(self, happening: Any) -> None:
        dispatcher = happening.data["dispatcher"]
        if not self.given and dispatcher.py_func.__module__.startswith("tsemd."):
            self.given = True
            outlook = (
                "later runs start at once"
                if isinstance(dispatcher._cache, _ForgivingCache)
                else "set NUMBA_CACHE_DIR to a folder that can be written, and later runs will not have to"
            )
            warn(f"compiling the inner loops; {outlook}")

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _Notice())
