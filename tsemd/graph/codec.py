"""Carries as JSON plus arrays.

Decoding follows the carry's declared type. The data never names a class to import, so loading it
cannot run code.
"""

import dataclasses
import typing
from collections.abc import Mapping
from functools import cache
from typing import Any, get_args

import numpy as np

from tsemd.core.errors import InputError
from tsemd.graph.ports import alternatives, bare_class, type_name

_PLAIN = (type(None), bool, int, float, str, np.ndarray)


def _field_names(kind: type) -> list[str] | None:
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    return getattr(kind, "_fields", None)


@cache
def _field_types(record: type) -> dict[str, Any]:
    return typing.get_type_hints(record)


def unsavable_part(kind: Any, inside: tuple[type, ...] = ()) -> str | None:
    """The name of a type within `kind` whose values might not be saved and loaded, if there is one."""
    for option in alternatives(kind):
        base = bare_class(option)
        if base in _PLAIN or (base in inside and base not in (tuple, list, dict)):
            continue
        if base in (tuple, list, dict) and get_args(option):
            parts = _declared(option, base)
        elif isinstance(base, type) and _field_names(base) is not None:
            parts = list(_field_types(base).values())
        else:
            return type_name(option)
        if found := next(filter(None, (unsavable_part(part, (*inside, base)) for part in parts)), None):
            return found
    return None


def encode_as(value: Any, kind: Any, arrays: dict[str, np.ndarray]) -> Any:
    """Like `encode`, but it refuses now what `decode` would refuse later."""
    data = encode(value, arrays)
    try:
        decode(data, kind, arrays)
    except ValueError as error:
        raise InputError(f"a carry cannot be saved, since {error}; annotate it with its real type") from None
    return data


def encode(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    """JSON data for `value`. Its arrays are added to `arrays`."""
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        key = next(
            (key for key in arrays if arrays[key] is value), f"array{len(arrays)}"
        )  # Each is saved once.
        arrays[key] = np.asarray(value)
        return {"array" if isinstance(value, np.ndarray) else "scalar": key}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if (names := _field_names(type(value))) is not None:
        fields = {name: encode(getattr(value, name), arrays) for name in names}
        return {"record": type(value).__name__, "fields": fields}
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {"dict": {key: encode(item, arrays) for key, item in value.items()}}
    if isinstance(value, tuple | list):
        return {"tuple" if isinstance(value, tuple) else "list": [encode(item, arrays) for item in value]}
    raise InputError(
        f"a carry holds a {type(value).__name__}, which cannot be saved; "
        "use arrays, numbers, strings, tuples, lists, dicts and dataclasses of them"
    )


def decode(data: Any, kind: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    if not isinstance(data, dict):
        return data
    if "array" in data:
        return arrays[data["array"]]
    if "scalar" in data:
        return arrays[data["scalar"]][()]
    if "record" in data:
        for record in map(bare_class, alternatives(kind)):
            if getattr(record, "__name__", None) == data["record"] and _field_names(record) is not None:
                hints = _field_types(record)
                return record(
                    **{key: decode(item, hints[key], arrays) for key, item in data["fields"].items()}
                )
        raise ValueError(f"it holds a {data['record']} where the pipeline has {type_name(kind)}")
    if "dict" in data:
        item_kind = _declared(kind, dict)[-1]
        return {key: decode(item, item_kind, arrays) for key, item in data["dict"].items()}
    container = tuple if "tuple" in data else list
    kinds = _declared(kind, container)
    items = data[container.__name__]
    return container(decode(item, kinds[min(i, len(kinds) - 1)], arrays) for i, item in enumerate(items))


def _declared(kind: Any, container: type) -> list[Any]:
    """The types that `kind` gives for the items of a container."""
    options = (get_args(option) for option in alternatives(kind) if bare_class(option) is container)
    return [item for item in next(options, ()) if item is not Ellipsis] or [Any]
