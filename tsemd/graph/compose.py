"""Variants of a pipeline: `extends`, `replace`, and single parameter settings."""

import copy
import os
from pathlib import Path
from typing import Any

from tsemd import _limits
from tsemd._errors import InputError, suggestion
from tsemd.graph import schema
from tsemd.graph.document import fail, located, read_document
from tsemd.graph.schema import Document, child, key_of

_TOP_KEYS = ("version", "description", "extends", "replace", *schema.SECTIONS)
_NODE_KINDS = ("stage", "like", "loop")


def find_pipeline(name: str, library: Path, folder: Path = Path(), skip: Path | None = None) -> Path:
    """The file `name` in `folder`, or else the pipeline of that name in `library`."""
    shipped = {path.stem: path for path in library.glob("*.yaml")}
    path = folder / name
    if os.path.isfile(path) and path.resolve() != skip:  # noqa: PTH113  (it tolerates any string)
        return path
    stem = name.removeprefix("pipelines/").removesuffix(".yaml")
    if stem in shipped:
        return shipped[stem]
    raise InputError(f"'{name}' is neither a file nor a shipped pipeline{suggestion(stem, shipped)}")


def load(path: Path, library: Path, chain: tuple[Path, ...] = ()) -> Document:
    document = schema.check_mapping(read_document(path), located("the pipeline", f"{path}:1"), _TOP_KEYS)
    return resolve(document, library, path, chain)


def resolve(document: Document, library: Path, path: Path | None, chain: tuple[Path, ...] = ()) -> Document:
    """One self-contained document, with `extends` and `replace` applied."""
    schema.check_version(document, schema.VERSION)
    return extend(_parent(document, library, path, chain) if "extends" in document else {}, document)


def extend(base: Document, changes: Document) -> Document:
    schema.check_mapping(changes, "the pipeline", _TOP_KEYS)
    own = {key: value for key, value in changes.items() if key not in ("extends", "replace")}
    result = {"version": schema.VERSION} | _merge(base, own)
    replacements = child(changes, "replace")
    for name in replacements:
        result = replace_node(result, name, replacements[name])
    schema.check_shape(result)
    return result


def _parent(document: Document, library: Path, path: Path | None, chain: tuple[Path, ...]) -> Document:
    at, own = key_of(document, "extends"), path.resolve() if path else None
    if not isinstance(document["extends"], str):
        fail(at, "'extends' must be the name or path of one pipeline")
    try:
        parent = find_pipeline(document["extends"], library, path.parent if path else Path(), skip=own)
    except InputError as error:
        fail(at, str(error))
    if parent.resolve() in chain:
        fail(at, f"'{parent}' extends itself")
    if len(chain) >= _limits.EXTENDS_CHAIN:
        fail(at, f"more than {_limits.EXTENDS_CHAIN} pipelines extend one another")
    return load(parent, library, (*chain, parent.resolve()))


def _merge(base: Any, change: Any) -> Any:
    """Mappings merge key by key and null removes. A node given a new stage loses its parameters."""
    if not isinstance(change, dict):
        return change
    base = base if isinstance(base, dict) else {}
    if any(isinstance(change.get(kind), str) and change[kind] != base.get(kind) for kind in _NODE_KINDS):
        base = {key: value for key, value in base.items() if key not in (*_NODE_KINDS, "params")}
    merged = {key: _merge(base.get(key), value) for key, value in change.items()}
    # The change's own keys are kept, so that errors point at its lines.
    result = {key_of(merged, key) if key in merged else key: value for key, value in base.items()} | merged
    return {key: value for key, value in result.items() if not (value is None and key in base)}


def replace_node(document: Document, name: str, change: Any) -> Document:
    """Merge `change` into the node `name`, wherever it is. Null removes the node."""
    document = copy.deepcopy(document)
    for graph in schema.graphs(document):
        if name in child(graph, "nodes"):
            graph["nodes"] = _merge(graph["nodes"], {name: change})
            return document
    fail(name, f"there is no node '{name}'{suggestion(name, schema.all_nodes(document))}")


def set_parameter(document: Document, target: str, value: Any, where: str) -> Document:
    """Apply NODE.PARAMETER=VALUE. A loop's one parameter is `max`."""
    name, _, parameter = (located(part, where) for part in target.partition("."))
    if not parameter:
        fail(name, f"expected NODE.PARAMETER, not '{target}'")
    if value is None:
        fail(name, f"'{target}' needs a value")
    group = "loop" if schema.is_loop(schema.all_nodes(document).get(name, {})) else "params"
    result = replace_node(document, name, {located(group, where): {parameter: value}})
    schema.check_shape(result)
    return result
