"""Expanding subgraphs, so that the checker and the runner meet only plain nodes and loops.

A node `near` that uses a subgraph becomes its inner nodes, called `near.sift` and so on, and a wire for
each input and output. A node's `when` becomes the list of all the conditions that it stands under.
Every name keeps the file and line where it was written.
"""

from tsemd.core import limits
from tsemd.core.errors import suggestion
from tsemd.graph import schema
from tsemd.graph.document import fail, located
from tsemd.graph.editing import replace_inside
from tsemd.graph.schema import Document, child


def expand(document: Document) -> Document:
    expander = _Expander(child(document, "subgraphs"))
    sections = (section for section in schema.SECTIONS if document.get(section))
    return document | {name: expander.graph(document[name], _Place("", {}, ())) for name in sections}


class _Place:
    """Where a node stands: at the top, or inside one use of a subgraph."""

    def __init__(self, prefix: str, definition: Document, inside: tuple[str, ...]) -> None:
        self.prefix, self.inside = prefix, inside
        self.inputs = child(definition, "inputs")
        self.nodes = schema.nodes_in([definition])

    def name(self, name: str) -> str:
        return located(self.prefix + name, getattr(name, "where", "pipeline"))

    def value(self, source: str) -> str:
        if source in self.inputs:
            return located(f"{self.prefix}inputs.{source}", getattr(source, "where", "pipeline"))
        return self.name(source)

    def values(self, mapping: Document) -> Document:
        return {key: self.value(source) for key, source in mapping.items()}


class _Expander:
    def __init__(self, definitions: Document) -> None:
        self.definitions, self.count = definitions, 0

    def graph(self, body: Document, place: _Place) -> Document:
        nodes: Document = {}
        for name, node in child(body, "nodes").items():
            self.count += 1
            if self.count > limits.PIPELINE_NODES:
                fail(name, f"more than {limits.PIPELINE_NODES} nodes, with subgraphs expanded")
            when = [place.value(node["when"])] if "when" in node else []
            if "use" in node:
                aside = {"aside": True} if node.get("aside") else {}
                for inner, item in self.use(name, node, place).items():
                    nodes[inner] = item | aside | {"when": when + item.get("when", [])}
            elif schema.is_loop(node):
                loop = self.graph(node["loop"], place)
                nodes[place.name(name)] = {"loop": loop | {"until": place.value(loop["until"])}}
            else:
                model = {"like": place.name(node["like"])} if node.get("like") in place.nodes else {}
                inputs = place.values(child(node, "inputs"))
                nodes[place.name(name)] = node | model | {"inputs": inputs, "when": when}
        carries = {place.name(name): place.values(carry) for name, carry in child(body, "carries").items()}
        return body | {"nodes": nodes, "carries": carries}

    def use(self, name: str, node: Document, outer: _Place) -> Document:
        kind, given = node["use"], child(node, "inputs")
        if kind not in self.definitions:
            fail(kind, f"unknown subgraph '{kind}'{suggestion(kind, self.definitions)}")
        if kind in outer.inside:
            fail(kind, f"the subgraph '{kind}' uses itself")
        definition = self.definitions[kind]
        for target, change in child(node, "replace").items():
            definition = replace_inside(definition, target, change, self.definitions)
        schema.check_subgraph(kind, definition)
        inner = _Place(f"{outer.name(name)}.", definition, (*outer.inside, kind))
        for port in given:
            if port not in inner.inputs:
                fail(port, f"the subgraph '{kind}' has no input '{port}'{suggestion(port, inner.inputs)}")
        wires = {}
        for port, type_name in inner.inputs.items():
            if port not in given and "None" not in type_name.split():
                fail(name, f"node '{name}' needs its input '{port}' ({type_name})")
            source = outer.value(given[port]) if port in given else None
            wires[inner.value(port)] = _wire(source) | {"type": type_name}
        for port, value in child(definition, "outputs").items():
            if port != value or port in inner.inputs:  # Else the inner node has this name already.
                wires[inner.name(port)] = _wire(inner.value(value))
        return wires | self.graph(definition, inner)["nodes"]


def _wire(source: str | None) -> Document:
    return {"wire": True, "inputs": {"value": source} if source else {}}
