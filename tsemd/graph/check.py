"""Turn a document into a graph that is known to run: stages, parameters, ports, types and cycles."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any, Union

from tsemd.core.errors import suggestion
from tsemd.graph import schema
from tsemd.graph.building import build_stage
from tsemd.graph.document import fail
from tsemd.graph.model import Carry, Checked, Graph, Interface, Node, Wire
from tsemd.graph.ports import REQUIRED, accepts, alternatives, optional, ports_of, type_name
from tsemd.graph.schema import Document, child, key_of
from tsemd.graph.stage import Stage
from tsemd.graph.subgraphs import expand


def check(
    document: Document, stages: Mapping[str, type[Stage]], interface: Interface, objects: Sequence[Stage] = ()
) -> Checked:
    """One of the `objects` stands for any node that has its class and parameters."""
    return _Checker(expand(document), stages, interface, objects).run()


class _Checker:
    def __init__(
        self,
        document: Document,
        stages: Mapping[str, type[Stage]],
        interface: Interface,
        objects: Sequence[Stage],
    ) -> None:
        self.document = document
        self.interface = interface
        self.nodes = schema.all_nodes(document)
        self.stages = {
            name: build_stage(name, self.nodes, stages, objects)
            for name, node in self.nodes.items()
            if not schema.is_loop(node)
        }
        self.carries = {
            name: Carry(carry.get("first"), carry.get("next"))
            for graph in schema.graphs_in(schema.sections(document))
            for name, carry in child(graph, "carries").items()
        }
        self.types: dict[str, Any] = {}
        self.common: set[str] = set()
        """The values that are the same for all objects."""
        self.conditions = {
            value: self.nodes[name].get("when", [])
            for name, stage in self.stages.items()
            for value in Node(name, stage, {}).outputs
        }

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
            self.common = set(scopes.get("shared", {}).values())
        for section, graph in sections.items():
            origin = "setup" if section == "frame" else section
            for name in graph.carries:
                graph.carries[name] = self.carry(name, scopes[origin], scopes[section], origin)
        for name, carry in sections.get("shared", Graph("")).carries.items():
            if carry.first:
                fail(name, f"the shared carry '{name}' always starts as None and takes no 'first'")
        types = {value: self.seen_type(value, ()) for value in self.types}
        return Checked(sections, self.outputs(section, scopes[section]), types)

    def declare_types(self) -> None:
        for inputs in self.interface.inputs.values():
            self.types |= inputs
        for name in [*self.nodes, *self.carries]:
            if name in self.types:
                fail(name, f"the name '{name}' is taken by an input of the pipeline")
        for name in self.nodes:
            if "wire" in self.nodes[name]:
                continue
            if name in self.stages:
                kinds = ports_of(type(self.stages[name])).outputs.values()
                self.types |= zip(Node(name, self.stages[name], {}).outputs, kinds, strict=True)
            else:
                self.types |= {f"{name}.iteration": int, f"{name}.iterations": int}
        wires = [name for name, node in self.nodes.items() if "wire" in node]
        for name in [*self.carries, *wires]:
            self.types[name] = self.passed_type(name, ())

    def passed_type(self, name: str, seen: tuple[str, ...]) -> Any:
        """Of a carry or a wire, which hand on a value that is made elsewhere."""
        if name in seen:
            fail(seen[0], f"'{name}' never gets a value from a node")
        if name in self.carries:
            source = self.carries[name].first or self.carries[name].next or ""
        elif "type" in self.nodes[name]:
            return self.named_type(self.nodes[name]["type"])
        else:
            source = self.nodes[name]["inputs"]["value"]
        for loop in self.nodes.keys() - self.stages.keys():
            source = self.exports(loop).get(source, source)
        passes_on = source in self.carries or "wire" in self.nodes.get(source, ())
        # An unknown source is reported later, with a suggestion from its scope.
        kind = self.passed_type(source, (*seen, name)) if passes_on else self.types.get(source, Any)
        starts_empty = name in self.carries and not self.carries[name].first
        return (
            optional(kind) if starts_empty or self.may_lack(source, self.conditions.get(name, ())) else kind
        )

    def may_lack(self, value: str, when: Collection[str]) -> bool:
        """Whether a value's node may be skipped while a reader under the conditions `when` runs."""
        return not set(self.conditions.get(value, ())) <= set(when)

    def seen_type(self, value: str, when: Collection[str]) -> Any:
        return optional(self.types[value]) if self.may_lack(value, when) else self.types[value]

    @cached_property
    def known_types(self) -> dict[str, Any]:
        """By name. Carries and wires add none, since they only hand on what a port has made."""
        used = [bool, int, float, str, type(None), *self.types.values()]
        used += [kind for stage in self.stages.values() for kind in ports_of(type(stage)).inputs.values()]
        return {type_name(option): option for kind in used for option in alternatives(kind)}

    def named_type(self, text: str) -> Any:
        """A type as `tsemd stages` spells it. It must be one that some port of the pipeline has."""
        known = self.known_types
        for name in (names := text.split(" or ")):
            if name not in known:
                fail(text, f"no port of this pipeline has the type '{name}'{suggestion(name, known)}")
        return Union[tuple(known[name] for name in names)]  # noqa: UP007  (`|` fails on some run-time values)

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
        after = {node: {maker[value] for value in _reads(built[node]) if value in maker} for node in nodes}
        for node, item in built.items():
            if isinstance(item, Graph):  # A loop may read its own values.
                after[node].discard(node)
            if isinstance(item, Node) and item.ports.across and (name != section or section == "shared"):
                fail(item.name, f"'{item.name}' is across objects, so it cannot be in a loop or in 'shared'")
        carries = {carry: self.carries[carry] for carry in child(body, "carries")}
        return Graph(name, [built[node] for node in _in_order(after)], carries), scope

    def exports(self, name: str) -> dict[str, str]:
        """What a node offers to its neighbours. A loop offers its last values, under its own name."""
        if name in self.stages:
            return {value: value for value in Node(name, self.stages[name], {}).outputs}
        body = self.nodes[name]["loop"]
        inner = {carry: carry for carry in child(body, "carries")}
        for node in child(body, "nodes"):
            inner |= self.exports(node)
        count, use = f"{name}.iterations", name[: name.rfind(".") + 1]
        return {f"{name}.{key.removeprefix(use)}": value for key, value in inner.items()} | {count: count}

    def node(self, name: str, scope: dict[str, str], section: str) -> Node:
        stage, given = self.stages[name], child(self.nodes[name], "inputs")
        kind, ports = type(stage).__name__, ports_of(type(stage))
        for port in given:
            if port not in ports.inputs:
                fail(port, f"{kind} has no input '{port}'{suggestion(port, ports.inputs)}")
        for port, default in ports.defaults.items():
            if default is REQUIRED and port not in given:
                fail(name, f"node '{name}' needs its input '{port}' ({type_name(ports.inputs[port])})")
        when = self.nodes[name].get("when", [])
        if when and ports.across:
            fail(when[0], f"'{name}' is across objects, so it cannot stand under 'when'")
        tests = tuple(
            self.connect(source, bool, f"{name}.when", scope, section, when[:i])
            for i, source in enumerate(when)
        )
        if isinstance(stage, Wire):
            target = name.replace(".inputs.", ".")
            inputs = {
                port: self.connect(given[port], self.types[name], target, scope, section, when)
                for port in given
            }
            return Node(name, stage, inputs, tests)
        inputs = {
            port: self.connect(source, ports.inputs[port], f"{name}.{port}", scope, section, when)
            for port, source in given.items()
        }
        for port, value in inputs.items() if section != "shared" else ():
            if ports.across and port not in ports.each and not self.is_common(value):
                fail(given[port], f"{name}.{port} is one value for all objects, but '{value}' is not shared")
        return Node(name, stage, inputs, tests, self.nodes[name].get("aside", False))

    def is_common(self, value: str) -> bool:
        if "wire" in self.nodes.get(value, ()):
            return all(map(self.is_common, self.nodes[value]["inputs"].values()))
        return value in self.common

    def loop(self, name: str, scope: dict[str, str], section: str) -> Graph:
        body = self.nodes[name]["loop"]
        for condition in self.nodes[name].get("when", ()):
            fail(condition, f"'{name}' is a loop, so it cannot stand under 'when'")
        outer = {spelling: value for spelling, value in scope.items() if not spelling.startswith(f"{name}.")}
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

    def connect(
        self,
        source: str,
        wanted: Any,
        target: str,
        scope: dict[str, str],
        section: str,
        when: Collection[str] = (),
    ) -> str:
        if source not in scope:
            hint = suggestion(source, [name for name in scope if name.startswith(f"{source}.")] or scope)
            fail(source, f"{target} reads '{source}', which is not a value here{hint}")
        value = scope[source]
        given = self.seen_type(value, when)
        if section == "setup" and value in child(child(self.document, "frame"), "carries"):
            given = optional(given)
        if not accepts(wanted, given):
            fail(source, f"{target} takes {type_name(wanted)}, but '{source}' is {type_name(given)}")
        return value


def _in_order(after: dict[str, set[str]]) -> list[str]:
    """The nodes, each after those that it reads, and otherwise as they were written."""
    sorter = TopologicalSorter({node: sorted(sources) for node, sources in after.items()})
    try:
        sorter.prepare()
    except CycleError as error:
        cycle = error.args[1]
        at = next(node for node in after if node in cycle)
        fail(at, f"cycle: {' -> '.join(cycle)}; feed a value back through a carry")
    ready: list[str] = []
    order: list[str] = []
    while sorter.is_active():
        ready = sorted([*ready, *sorter.get_ready()], key=list(after).index)
        order.append(ready.pop(0))
        sorter.done(order[-1])
    return order


def _reads(item: Node | Graph) -> set[str]:
    if isinstance(item, Node):
        return {*item.inputs.values(), *item.when}
    own = [item.until, *(value for carry in item.carries.values() for value in (carry.first, carry.next))]
    return {value for value in own if value}.union(*(_reads(node) for node in item.nodes))
