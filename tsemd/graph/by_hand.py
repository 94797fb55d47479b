"""Checking the inputs of a stage that is called by hand. A graph is checked once, as it loads."""

import inspect
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import wraps
from numbers import Integral, Real
from typing import Annotated, Any, get_args, get_origin

import numpy as np

from tsemd.core.errors import InputError
from tsemd.graph.ports import alternatives, bare_class, ports_of, type_name

_LOOSELY: dict[Any, Any] = {
    float: Real,
    int: Integral,
    bool: (bool, np.bool_),
    tuple: (tuple, list),
    list: (tuple, list),
}


class _Trust(threading.local):
    is_trusted = False
    """Whether this thread is inside a graph or another stage."""


TRUST = _Trust()


def checking(call: Callable[..., Any]) -> Callable[..., Any]:
    """A stage's `__call__`, with its inputs converted where their meaning is plain, and otherwise refused."""

    @wraps(call)
    def checked(stage: Any, *values: Any, **named: Any) -> Any:
        if TRUST.is_trusted:
            return call(stage, *values, **named)
        arguments = inspect.signature(call).bind(stage, *values, **named)
        arguments.arguments |= _converted(type(stage), arguments.arguments)
        TRUST.is_trusted = True
        try:
            return call(*arguments.args, **arguments.kwargs)
        finally:
            TRUST.is_trusted = False

    checked.unchecked = call  # type: ignore[attr-defined]
    return checked


def _converted(stage: type, values: Mapping[str, Any]) -> dict[str, Any]:
    try:
        ports = ports_of(stage)
    except InputError:  # With no annotations it cannot go in a graph, but may still be called.
        return {}
    found = {}
    for port, kind in ports.inputs.items():
        if port not in values or (value := values[port]) is ports.defaults[port]:
            continue
        where = f"{stage.__name__}: the port '{port}' takes"
        if port not in ports.each:
            found[port] = _as(kind, value, where)
        elif isinstance(value, Mapping):
            found[port] = {id: _as(kind, one, where) for id, one in value.items()}
        else:
            raise InputError(
                f"{where} a dict with a {type_name(kind)} for each id, but got {_described(value)}"
            )
    return found


def _as(kind: Any, value: Any, where: str) -> Any:
    hints = []
    for option in alternatives(kind):
        try:
            return _as_one(option, value)
        except ValueError as error:
            hints += [f", which is {error}"] * bool(str(error))
    # A stage's whole answer will do for the one of its outputs that fits.
    fits = []
    for output in value if hasattr(value, "_fields") else ():
        with suppress(InputError):
            fits += [_as(kind, output, where)] if output is not None else []
    if len(fits) == 1:
        return fits[0]
    raise InputError(f"{where} {type_name(kind)}{''.join(hints[:1])}, but got {_described(value)}")


def _as_one(kind: Any, value: Any) -> Any:
    wanted, extras = bare_class(kind), get_args(kind)[1:] if get_origin(kind) is Annotated else ()
    is_whole_answer = hasattr(value, "_fields")
    if convert := next(filter(inspect.isfunction, extras), None):
        if is_whole_answer:
            raise ValueError
        return convert(value)
    if wanted is Any or not isinstance(wanted, type):
        return value
    with suppress(TypeError):  # A protocol cannot be asked.
        if not isinstance(value, _LOOSELY.get(wanted, wanted)):
            if hasattr(wanted, "_converted") and not is_whole_answer:
                return wanted._converted(value)
            raise ValueError
    return value


def _described(value: Any) -> str:
    if isinstance(value, np.ndarray):
        span = f" from {value.min():g} to {value.max():g}" if value.size and value.dtype.kind in "uif" else ""
        return f"{value.dtype} of shape {value.shape}{span}"
    outputs = f", whose outputs are {', '.join(value._fields)}" if hasattr(value, "_fields") else ""
    return "None" if value is None else f"a {type(value).__name__}{outputs}"
