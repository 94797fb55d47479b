"""The shape of a pipeline document: which keys may stand where."""

import re
from collections.abc import Collection, Iterator
from typing import Any

from tsemd.core import limits
from tsemd.core.errors import suggestion
from tsemd.graph.document import fail

VERSION = 2
KINDS = ("stage", "like", "use", "loop")
SECTIONS = ("shared", "setup", "frame")
Document = dict[str, Any]
HOW_TO_ADD_A_STAGE = "(your own come from --plugin FILE.py, or plugins=[...])"

_SECTION_KEYS = {"shared": ("carries", "nodes"), "setup": ("nodes", "outputs")}
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")


def key_of(mapping: Document, name: str) -> str:
    """The key itself, which knows its line."""
    return next(key for key in mapping if key == name)


def check_mapping(value: Any, at: str, allowed: Collection[str] | None = None) -> Document:
    if not isinstance(value, dict):
        fail(at, f"'{at}' must be a mapping of names to values")
    for key in value:
        if allowed is not None and key not in allowed:
            fail(key, f"unknown key '{key}' in '{at}'{suggestion(key, allowed)}")
    return value


def check_version(document: Document, newest: int) -> int:
    version = document.get("version", 1)  # A file with no version is version 1, for good.
    if type(version) is not int:
        fail(
            key_of(document, "version"), f"the version must be a whole number with no quotes, not {version!r}"
        )
    if not 1 <= version <= newest:
        fail(key_of(document, "version"), f"version {version} is unknown; this tsemd reads up to {newest}")
    return version


def child(parent: Document, name: str, allowed: Collection[str] | None = None) -> Document:
    """The mapping under `name`, empty if there is none."""
    if parent.get(name) is None:
        return {}
    return check_mapping(parent[name], key_of(parent, name), allowed)


def is_loop(node: Document) -> bool:
    return "loop" in node


def sections(document: Document) -> list[Document]:
    return [child(document, section) for section in SECTIONS]


def graphs_in(roots: list[Document]) -> Iterator[Document]:
    """Each root, and every loop body inside it."""
    pending = list(roots)
    while pending:
        graph = pending.pop(0)
        yield graph
        nodes = child(graph, "nodes")
        pending += [child(nodes[name], "loop") for name in nodes if is_loop(child(nodes, name))]


def nodes_in(roots: list[Document]) -> Document:
    return {name: node for graph in graphs_in(roots) for name, node in child(graph, "nodes").items()}


def all_nodes(document: Document) -> Document:
    return nodes_in(sections(document))


def check_shape(document: Document) -> None:
    for section in SECTIONS:
        child(document, section, _SECTION_KEYS.get(section, ("carries", "nodes", "outputs")))
    _check_graphs(sections(document))
    for name in child(document, "slots"):
        child(document["slots"], name, ("replace", "subgraphs", *SECTIONS))
    for name, definition in child(document, "subgraphs").items():
        check_subgraph(name, definition)


def check_subgraph(name: str, definition: Any) -> None:
    check_mapping(definition, name, ("description", "inputs", "nodes", "outputs"))
    names = _check_graphs([definition])
    inputs, outputs = _check_names(child(definition, "inputs")), child(definition, "outputs")
    for port in [name, *inputs, *outputs]:
        _check_name(port)
    for port in inputs:
        if port in names:
            fail(port, f"'{port}' is both an input and a node of the subgraph '{name}'")
    for port, value in outputs.items():
        if port in names and value != port:
            fail(port, f"the output '{port}' has a node's name, so it must be that node's value")


def _check_name(name: str) -> None:
    if not _NAME.fullmatch(name):
        fail(name, f"'{name}' is not a valid name: use letters, digits and _")


def _check_graphs(roots: list[Document]) -> set[str]:
    names: set[str] = set()
    for graph in graphs_in(roots):
        carries, nodes = child(graph, "carries"), child(graph, "nodes")
        for name in [*carries, *nodes]:
            _check_name(name)
            if name in names:
                fail(name, f"the name '{name}' is used twice; nodes and carries share one set of names")
            names.add(name)
            if len(names) > limits.PIPELINE_NODES:
                fail(name, f"more than {limits.PIPELINE_NODES} nodes and carries")
        for name in carries:
            if not _check_names(check_mapping(carries[name], name, ("first", "next"))):
                fail(name, f"carry '{name}' needs 'first' or 'next'")
        for name, node in nodes.items():
            (_check_loop if is_loop(check_mapping(node, name)) else _check_node)(name, node)
        _check_names(child(graph, "outputs"))
    return names


def _check_names(mapping: Document) -> Document:
    for key, value in mapping.items():
        if not isinstance(value, str):
            fail(key, f"'{key}' must be a name, not {value!r}")
    return mapping


def _check_node(name: str, node: Document) -> None:
    own = ("replace",) if "use" in node else ("params", "given", "passed")
    check_mapping(node, name, (*KINDS, "inputs", "when", "aside", *own))
    if len(_check_names({key: node[key] for key in node if key in KINDS})) != 1:
        fail(name, f"node '{name}' needs exactly one of 'stage', 'like', 'use' and 'loop'")
    child(node, "params")
    _check_names({key: node[key] for key in node if key == "when"})
    _check_names(child(node, "inputs"))
    for flag in ("aside", "given", "passed"):
        if not isinstance(node.get(flag, False), bool):
            fail(key_of(node, flag), f"'{flag}' must be true or false, not {node[flag]!r}")


def _check_loop(name: str, node: Document) -> None:
    check_mapping(node, name, ("loop",))
    loop = child(node, "loop", ("until", "max", "carries", "nodes"))
    for required in ("until", "max"):
        if required not in loop:
            fail(name, f"loop '{name}' needs '{required}'")
    _check_names({key_of(loop, "until"): loop["until"]})
    if type(loop["max"]) is not int or not 1 <= loop["max"] <= limits.LOOP_PASSES:
        fail(key_of(loop, "max"), f"'max' must be a whole number from 1 to {limits.LOOP_PASSES:,}")
