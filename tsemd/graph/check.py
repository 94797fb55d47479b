"""Turn a document into a graph that is known to run: stages, parameters, ports, types and cycles."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import networkx as nx
from pydantic import ValidationError

from tsemd._errors import InputError, suggestion
from tsemd.graph import schema
from tsemd.graph.document import fail, plain
from tsemd.graph.ports import REQUIRED, accepts, optional, ports_of, type_name
from tsemd.graph.schema import Document, child, key_of
from tsemd.graph.stage import Stage


@dataclass(frozen=True)
class Interface:
    """What the caller gives to each section, and what it wants back from the last."""

    inputs: dict[str, dict[str, Any]]
    outputs: dict[str, Any]
    required: tuple[str, ...]


@dataclass(frozen=True)
class Carry:
    first: str | None
    next: str | None


@dataclass(frozen=True)
class Node:
    name: str
    stage: Stage
    inputs: dict[str, str]

    @property
    def outputs(self) -> list[str]:
        return [f"{self.name}.{port}".rstrip(".") for port in ports_of(type(self.stage)).outputs]


@dataclass
class Graph:
    """A section or a loop, with its nodes in running order. Values go by their pipeline-wide names."""

    name: str
    nodes: list["Node | Graph"] = field(default_factory=list)
    carries: dict[str, Carry] = field(default_factory=dict)
    until: str | None = None
    cap: int = 1

    def walk(self) -> list["Node | Graph"]:
        """This graph and everything inside it."""
        inside = ([node] if isinstance(node, Node) else node.walk() for node in self.nodes)
        return [self, *(item for items in inside for item in items)]


@dataclass(frozen=True)
class Checked:
    sections: dict[str, Graph]
    outputs: dict[str, str]
    types: dict[str, Any]
    """The type of every value, by name."""


def check(document: Document, stages: Mapping[str, type[Stage]], interface: Interface) -> Checked:
    return _Checker(document, stages, interface).run()


def _build_stage(name: str, nodes: Document, stages: Mapping[str, type[Stage]]) -> Stage:
    node = nodes[name]
    params = child(node, "params")
    if "like" in node:
        models = {key: value for key, value in nodes.items() if "stage" in value}
        if node["like"] not in models:
            fail(node["like"], f"'{node['like']}' is no node with a stage{suggestion(node['like'], models)}")
        node = models[node["like"]]
        params = {key: value for key, value in child(node, "params").items() if key not in params} | params
    kind = node["stage"]
    if kind not in stages:
        fail(kind, f"unknown stage '{kind}'{suggestion(kind, stages)}")
    try:
        stage = stages[kind]
        ports_of(stage)
    except InputError as error:
        fail(kind, str(error))
    for key in params:
        if key not in stage.model_fields:
            fail(key, f"{kind} has no parameter '{key}'{suggestion(key, stage.model_fields)}")
    try:
        return stage(**plain(params))
    except ValidationError as error:
        problem = error.errors()[0]
        key = str(problem["loc"][0]) if problem["loc"] else "params"
        reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        if key in params:
            fail(key_of(params, key), f"{name}.{key} is {params[key]!r}, but {reason}")
        fail(name, f"{name}.{key}: {reason}")


class _Checker:
    def __init__(self, document: Document, stages: Mapping[str, type[Stage]], interface: Interface) -> None:
        self.document = document
        self.interface = interface
        self.nodes = schema.all_nodes(document)
        self.stages = {
            name: _build_stage(name, self.nodes, stages)
            for name, node in self.nodes.items()
            if not schema.is_loop(node)
        }
        self.carries = {
            name: Carry(carry.get("first"), carry.get("next"))
            for graph in schema.graphs(document)
            for name, carry in child(graph, "carries").items()
        }
        self.types: dict[str, Any] = {}

    def run(self) -> Checked:
        self.declare_types()
        scopes: dict[str, dict[str, str]] = {}
        sections = {}
        for section, inputs in self.interface.inputs.items():
            body = child(self.document, section)
            scope = scopes.get("shared", {}) | {name: name for name in [*inputs, *child(body, "carries")]}
            if section == "setup":  # Set-up sees what the last pass left, so that a correction can add to it.
                scope |= {name: name for name in child(child(self.document, "frame"), "carries")}
            sections[section], scopes[section] = self.graph(section, body, scope, section)
        for section, graph in sections.items():
            origin = "setup" if section == "frame" else section
            for name in graph.carries:
                graph.carries[name] = self.carry(name, scopes[origin], scopes[section], origin)
        for name, carry in sections.get("shared", Graph("")).carries.items():
            if carry.first:
                fail(name, f"the shared carry '{name}' always starts as None and takes no 'first'")
        return Checked(sections, self.outputs(section, scopes[section]), self.types)

    def declare_types(self) -> None:
        for inputs in self.interface.inputs.values():
            self.types |= inputs
        for name in [*self.nodes, *self.carries]:
            if name in self.types:
                fail(name, f"the name '{name}' is taken by an input of the pipeline")
        for name in self.nodes:
            if name in self.stages:
                kinds = ports_of(type(self.stages[name])).outputs.values()
                self.types |= zip(Node(name, self.stages[name], {}).outputs, kinds, strict=True)
            else:
                self.types |= {f"{name}.iteration": int, f"{name}.iterations": int}
        for name in self.carries:
            self.types[name] = self.carry_type(name, ())

    def carry_type(self, name: str, seen: tuple[str, ...]) -> Any:
        if name in seen:
            fail(seen[0], f"carry '{name}' never gets a value from a node")
        carry = self.carries[name]
        source = carry.first or carry.next or ""
        while source not in self.types and source.partition(".")[0] in self.nodes.keys() - self.stages.keys():
            source = source.partition(".")[2]
        # An unknown source is reported later, with a suggestion from its scope.
        kind = (
            self.carry_type(source, (*seen, name)) if source in self.carries else self.types.get(source, Any)
        )
        return kind if carry.first else optional(kind)

    def graph(
        self, name: str, body: Document, outer: dict[str, str], section: str
    ) -> tuple[Graph, dict[str, str]]:
        """The graph, and its scope: how each value that it can see is spelt there."""
        nodes = child(body, "nodes")
        made = {node: self.exports(node) for node in nodes}
        scope = outer | {spelling: value for exports in made.values() for spelling, value in exports.items()}
        built = {
            node: self.node(node, scope, section) if node in self.stages else self.loop(node, scope, section)
            for node in nodes
        }
        maker = {value: node for node, exports in made.items() for value in exports.values()}
        order: nx.DiGraph = nx.DiGraph()
        order.add_nodes_from(nodes)
        for node, item in built.items():
            sources = {maker[value] for value in _reads(item) if value in maker}
            order.add_edges_from((s, node) for s in sorted(sources) if s != node or isinstance(item, Node))
        if not nx.is_directed_acyclic_graph(order):
            cycle = [edge[0] for edge in nx.find_cycle(order)]
            fail(cycle[0], f"cycle: {' -> '.join([*cycle, cycle[0]])}; feed a value back through a carry")
        names = nx.lexicographical_topological_sort(order, key=list(nodes).index)
        carries = {carry: self.carries[carry] for carry in child(body, "carries")}
        return Graph(name, [built[node] for node in names], carries), scope

    def exports(self, name: str) -> dict[str, str]:
        """What a node offers to its neighbours. A loop offers its last values, under its own name."""
        if name in self.stages:
            return {value: value for value in Node(name, self.stages[name], {}).outputs}
        body = self.nodes[name]["loop"]
        inner = {carry: carry for carry in child(body, "carries")}
        for node in child(body, "nodes"):
            inner |= self.exports(node)
        count = f"{name}.iterations"
        return {f"{name}.{spelling}": value for spelling, value in inner.items()} | {count: count}

    def node(self, name: str, scope: dict[str, str], section: str) -> Node:
        stage, given = self.stages[name], child(self.nodes[name], "inputs")
        kind, ports = type(stage).__name__, ports_of(type(stage))
        for port in given:
            if port not in ports.inputs:
                fail(port, f"{kind} has no input '{port}'{suggestion(port, ports.inputs)}")
        for port, default in ports.defaults.items():
            if default is REQUIRED and port not in given:
                fail(name, f"node '{name}' needs its input '{port}' ({type_name(ports.inputs[port])})")
        inputs = {
            port: self.connect(source, ports.inputs[port], f"{name}.{port}", scope, section)
            for port, source in given.items()
        }
        return Node(name, stage, inputs)

    def loop(self, name: str, scope: dict[str, str], section: str) -> Graph:
        body = self.nodes[name]["loop"]
        outer = {spelling: value for spelling, value in scope.items() if spelling.partition(".")[0] != name}
        own = {value: value for value in [*child(body, "carries"), f"{name}.iteration"]}
        graph, inner = self.graph(name, body, outer | own, section)
        graph.carries = {carry: self.carry(carry, outer, inner, section) for carry in graph.carries}
        graph.until = self.connect(body["until"], bool, f"{name}.until", inner, section)
        graph.cap = body["max"]
        return graph

    def carry(self, name: str, before: dict[str, str], after: dict[str, str], section: str) -> Carry:
        carry, kind = self.carries[name], self.types[name]
        return Carry(
            carry.first and self.connect(carry.first, kind, f"carry '{name}'", before, section),
            carry.next and self.connect(carry.next, kind, f"carry '{name}'", after, ""),
        )

    def outputs(self, section: str, scope: dict[str, str]) -> dict[str, str]:
        wanted = self.interface.outputs
        for other in self.interface.inputs:
            body = child(self.document, other)
            if other != section and "outputs" in body:
                fail(key_of(body, "outputs"), f"'outputs' belongs under '{section}'")
        given = child(child(self.document, section), "outputs", wanted)
        for name in self.interface.required:
            if name not in given:
                fail(key_of(self.document, section), f"'{section}' needs '{name}' among its outputs")
        return {
            name: self.connect(source, wanted[name], f"output '{name}'", scope, section)
            for name, source in given.items()
        }

    def connect(self, source: str, wanted: Any, target: str, scope: dict[str, str], section: str) -> str:
        if source not in scope:
            hint = suggestion(source, [name for name in scope if name.startswith(f"{source}.")] or scope)
            fail(source, f"{target} reads '{source}', which is not a value here{hint}")
        value = scope[source]
        given = self.types[value]
        if section == "setup" and value in child(child(self.document, "frame"), "carries"):
            given = optional(given)
        if not accepts(wanted, given):
            fail(source, f"{target} takes {type_name(wanted)}, but '{source}' is {type_name(given)}")
        return value


def _reads(item: Node | Graph) -> set[str]:
    if isinstance(item, Node):
        return set(item.inputs.values())
    own = [item.until, *(value for carry in item.carries.values() for value in (carry.first, carry.next))]
    return {value for value in own if value}.union(*(_reads(node) for node in item.nodes))
