"""The one Numba configuration that every inner loop uses."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.core.caching import FunctionCache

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


class _ForgivingCache(FunctionCache):
    """A full disk or a damaged cache costs only the time to compile again."""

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
        if not self.given and happening.data["dispatcher"].py_func.__module__.startswith("tsemd."):
            self.given = True
            logging.getLogger("tsemd").warning("compiling the inner loops; later runs start at once")

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _Notice())
