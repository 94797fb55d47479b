"""Slots: named places that take a stage in one line.

A pipeline's `slots` holds, for each, the changes that make room for a stage. The node with `stage: SLOT`
gets the stage. A node with `offers` is connected to as many of those values as the stage has ports for.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from tsemd.core.errors import InputError, UnknownName, suggestion
from tsemd.graph import schema
from tsemd.graph.document import fail, located
from tsemd.graph.editing import copied, merge, replace_node
from tsemd.graph.ports import REQUIRED, Ports, accepts, ports_of, type_name
from tsemd.graph.schema import Document, child
from tsemd.graph.stage import Stage

_PLACEHOLDER = "SLOT"


@dataclass(frozen=True)
class SlotType:
    """What a slot of one name means in every pipeline."""

    offers: dict[str, Any]
    gives: dict[str, Any]
    """By port. A single value has the port ``""``."""


@dataclass(frozen=True)
class Slots:
    stages: Mapping[str, type[Stage]]
    types: Mapping[str, SlotType]

    def fill(self, document: Document, slot: str, choice: Any) -> Document:
        """`choice` is a stage's name, or a mapping of its `stage` and `params`."""
        templates = child(document, "slots")
        if slot not in templates:
            where = getattr(slot, "where", "pipeline")
            raise InputError(f"{where}: this pipeline has no slot '{slot}'{suggestion(slot, templates)}")
        choice = {"stage": choice} if isinstance(choice, str) else choice
        kind = schema.check_mapping(choice, slot, ("stage", "params", "given")).get("stage")
        if not isinstance(kind, str):
            fail(slot, f"'{slot}' needs the name of a stage")
        ports, changes = self._ports(slot, kind), child(templates, slot)
        result = copied(merge(document, {key: changes[key] for key in changes if key != "replace"}))
        for name, change in child(changes, "replace").items():
            try:
                result = replace_node(result, name, change)
            except UnknownName:
                fail(slot, f"the slot '{slot}' needs the node '{name}', which this variant has removed")
        for node in _nodes(result):
            if node.get("stage") == _PLACEHOLDER:
                node.update(choice)
            if "offers" in node:
                node["inputs"] = self._connected(slot, kind, ports, node.pop("offers"))
        return _without_orphans(result, _names_read(document))

    def _ports(self, slot: str, kind: str) -> Ports:
        if kind not in self.stages:
            fail(kind, f"unknown stage '{kind}'{suggestion(kind, self.stages)} {schema.HOW_TO_ADD_A_STAGE}")
        try:
            ports = ports_of(self.stages[kind])
        except InputError as error:
            fail(kind, str(error))
        gives = self.types[slot].gives if slot in self.types else {}
        if not all(port in ports.outputs and accepts(gives[port], ports.outputs[port]) for port in gives):
            fail(kind, f"for '{slot}', {kind} must return {_spelt(gives)}, not {_spelt(ports.outputs)}")
        return ports

    def _connected(self, slot: str, kind: str, ports: Ports, offers: Document) -> Document:
        """Ports are matched by name, and the rest by type."""
        types = self.types[slot].offers if slot in self.types else {}
        spare, inputs = [name for name in offers if name not in ports.inputs], {}
        for port, wanted in ports.inputs.items():
            fitting = (name for name in spare if name in types and accepts(wanted, types[name]))
            if port in offers:
                inputs[port] = located(offers[port], getattr(kind, "where", "pipeline"))
            elif ports.defaults[port] is not REQUIRED:
                continue
            elif name := next(fitting, None):
                inputs[port] = offers[name]
                spare.remove(name)
            else:
                offered = ", ".join(f"{name}: {type_name(types.get(name, Any))}" for name in offers)
                fail(kind, f"{kind} needs '{port}' ({type_name(wanted)}), but '{slot}' offers only {offered}")
        return inputs


def _spelt(outputs: dict[str, Any]) -> str:
    if "" in outputs:
        return type_name(outputs[""])
    return "a NamedTuple of " + " and ".join(f"{port}: {type_name(kind)}" for port, kind in outputs.items())


def _graphs(document: Document) -> Iterator[Document]:
    return schema.graphs_in([*schema.sections(document), *child(document, "subgraphs").values()])


def _nodes(document: Document) -> Iterator[Document]:
    return (node for graph in _graphs(document) for node in child(graph, "nodes").values())


def _names_read(document: Document) -> set[str]:
    """The nodes and carries that anything reads. Scopes are ignored, which only keeps more."""
    sources: list[Any] = []
    for graph in _graphs(document):
        sources += [graph.get("until"), *child(graph, "outputs").values()]
        sources += [value for carry in child(graph, "carries").values() for value in carry.values()]
    for node in _nodes(document):
        sources += [node.get("like"), node.get("when"), *child(node, "inputs").values()]
    nodes = (item for graph in _graphs(document) for item in child(graph, "nodes").items())
    groups = {"", *(name for name, node in nodes if "use" in node or "loop" in node)}
    paths = (["", *source.split(".")] for source in sources if isinstance(source, str))
    return {part for path in paths for outer, part in pairwise(path) if outer in groups}


def _without_orphans(document: Document, were_read: set[str]) -> Document:
    """Drop, in place, the nodes and carries that fed only what has just been replaced."""
    while orphans := were_read - (still_read := _names_read(document)):
        for group in (child(graph, key) for graph in list(_graphs(document)) for key in ("nodes", "carries")):
            for name in orphans & group.keys():
                del group[name]
        were_read = still_read
    return document


def without_slots(document: Document) -> Document:
    """What runs. Two pipelines that differ only in the slots that they offer give the same masks."""
    return {key: value for key, value in document.items() if key != "slots"}
