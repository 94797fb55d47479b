"""A stage's ports, read from its annotations, and which of them may be connected."""

import inspect
import types
import typing
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from tsemd.core.errors import InputError

ACROSS = object()
REQUIRED = inspect.Parameter.empty


@dataclass(frozen=True)
class Ports:
    inputs: dict[str, Any]
    defaults: dict[str, Any]
    outputs: dict[str, Any]
    """By port name. A stage that returns a single value has the one port ``""``."""
    across: bool = False
    """Whether the stage runs once for all objects."""
    each: frozenset[str] = frozenset()
    """The inputs that take a value from every object."""


@cache
def ports_of(stage: type) -> Ports:
    call = inspect.getattr_static(stage, "__call__", None)
    if not inspect.isfunction(call):
        raise InputError(f"stage {stage.__name__} has no __call__ method")
    code = inspect.unwrap(call).__code__
    who = f"stage {stage.__name__} ({code.co_filename}:{code.co_firstlineno})"
    arguments = list(inspect.signature(call).parameters.values())[1:]
    try:
        hints = typing.get_type_hints(call, include_extras=True)
    except NameError as error:
        raise InputError(f"{who} has an annotation that is not defined: {error}") from None
    for argument in arguments:
        if argument.kind is not argument.POSITIONAL_OR_KEYWORD:
            raise InputError(f"{who}: port '{argument.name}' must be a plain argument")
    for name in [*(argument.name for argument in arguments), "return"]:
        if name not in hints:
            raise InputError(
                f"{who}: '{name}' of __call__ needs a type annotation, such as Image or Features"
            )
    each = frozenset(name for name, kind in hints.items() if _for_one(kind) is not kind)
    if each and "return" not in each:
        raise InputError(f"{who} takes Each[...], so it must return Each[...]")
    hints = {name: _for_one(kind) for name, kind in hints.items()}
    result = hints.pop("return")
    several = isinstance(result, type) and hasattr(result, "_fields")
    return Ports(
        inputs={argument.name: hints[argument.name] for argument in arguments},
        defaults={argument.name: argument.default for argument in arguments},
        outputs=typing.get_type_hints(result, include_extras=True) if several else {"": result},
        across="return" in each,
        each=each - {"return"},
    )


def _for_one(kind: Any) -> Any:
    """The X in `Each[X]` or `Each[X] | None`. Any other type is left as it is."""
    for option in alternatives(kind):
        if get_origin(option) is Annotated and ACROSS in get_args(option)[1:]:
            return get_args(get_args(option)[0])[1]
    return kind


def alternatives(kind: Any) -> tuple[Any, ...]:
    return get_args(kind) if get_origin(kind) in (Union, types.UnionType) else (kind,)


def optional(kind: Any) -> Any:
    return Union[kind, None]  # noqa: UP007  (`|` fails on some run-time values)


def label(kind: Any) -> str | None:
    """The name in ``Annotated[array, "Name"]``, which tells apart arrays that mean different things."""
    names = get_args(kind)[1:] if get_origin(kind) is Annotated else ()
    return next((name for name in names if isinstance(name, str)), None)


def bare_class(kind: Any) -> Any:
    origin = get_origin(kind)
    if origin is Annotated:
        return bare_class(get_args(kind)[0])
    if origin is Literal:
        return type(get_args(kind)[0])
    if hasattr(kind, "__value__"):  # An alias made by a `type` statement.
        return bare_class(kind.__value__)
    return origin or kind


def accepts(wanted: Any, given: Any) -> bool:
    """Whether every value of type `given` may enter a port of type `wanted`."""
    return wanted == given or all(
        any(_accepts(w, g) for w in alternatives(wanted)) for g in alternatives(given)
    )


def _accepts(wanted: Any, given: Any) -> bool:
    if Any in (wanted, given):
        return True
    if label(wanted) and label(given):
        return label(wanted) == label(given)
    wanted, given = bare_class(wanted), bare_class(given)
    if isinstance(wanted, type) and isinstance(given, type):
        return issubclass(given, wanted) or (wanted, given) == (float, int)
    return bool(wanted == given)


def type_name(kind: Any) -> str:
    if len(alternatives(kind)) > 1:
        return " or ".join(type_name(alternative) for alternative in alternatives(kind))
    if get_origin(kind) is Literal:
        return " or ".join(repr(choice) for choice in get_args(kind))
    if kind is type(None):
        return "None"
    return label(kind) or str(getattr(bare_class(kind), "__name__", kind))
