"""Doing a stage's costly work once: loading a resource, or encoding a frame for all its objects."""

import threading
import weakref
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


def once(function: Callable[_Arguments, _Value]) -> Callable[_Arguments, _Value]:
    """Keep a function's or a method's result, so that it runs once in each process for the same arguments.

    Numbers, names and stages are the same if they are equal. An array or a `Pyramid` is the same only as
    itself, and the result is dropped when it is. Other threads wait for the one that is computing.
    """
    results: dict[Hashable, _Value] = {}
    lock = threading.RLock()

    @wraps(function)
    def shared(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Value:
        values = (*args, *kwargs.values())
        key = (*kwargs, *((type(value), value if _is_hashable(value) else id(value)) for value in values))
        with lock:
            if key not in results:
                result = function(*args, **kwargs)
                for value in (value for value in values if not _is_hashable(value)):
                    weakref.finalize(value, results.pop, key, None)
                results[key] = result
            return results[key]

    return shared


def _is_hashable(value: Any) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True
