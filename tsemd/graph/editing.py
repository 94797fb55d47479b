"""Changing the nodes of a document, wherever they are: in a section, a loop or a subgraph."""

from typing import Any

from tsemd.core.errors import InputError, UnknownName, suggestion
from tsemd.graph import schema
from tsemd.graph.document import fail, located
from tsemd.graph.schema import Document, child, key_of

_OF_A_STAGE = ("params", "given", "replace")


def merge(base: Any, change: Any, keep_nulls: bool = False) -> Any:
    """Mappings merge key by key and null removes. A node given a new stage loses its parameters.

    A use's `replace` is itself a change, to be applied later, so its nulls are kept.
    """
    if not isinstance(change, dict):
        return change
    base = base if isinstance(base, dict) else {}
    if any(isinstance(change.get(kind), str) and change[kind] != base.get(kind) for kind in schema.KINDS):
        base = {key: value for key, value in base.items() if key not in (*schema.KINDS, *_OF_A_STAGE)}
    merged = {
        key: merge(base.get(key), value, keep_nulls or key == "replace") for key, value in change.items()
    }
    # The change's own keys are kept, so that errors point at its lines.
    result = {key_of(merged, key) if key in merged else key: value for key, value in base.items()} | merged
    return {key: value for key, value in result.items() if keep_nulls or not (value is None and key in base)}


def replace_node(document: Document, name: str, change: Any) -> Document:
    """Merge `change` into a node, or remove it with null.

    USE.NODE is the node in that one use of a subgraph, and SUBGRAPH.NODE is the node in all of them.
    """
    document, name = copied(document), in_full(document, name)
    definitions = child(document, "subgraphs")
    head, rest = _split(name)
    if rest and head in definitions and head not in schema.all_nodes(document):
        definitions[head] = replace_inside(definitions[head], rest, change, definitions)
    else:
        _replace(schema.sections(document), name, change, definitions)
    return document


def replace_inside(definition: Document, name: str, change: Any, definitions: Document) -> Document:
    definition = copied(definition)
    _replace([definition], name, change, definitions)
    return definition


def set_parameter(document: Document, target: str, value: Any, where: str) -> Document:
    """Apply NODE.PARAMETER=VALUE. A loop's one parameter is `max`."""
    name, _, parameter = (located(part, where) for part in target.rpartition("."))
    if not (name and parameter):
        fail(name, f"expected NODE.PARAMETER, not '{target}'")
    if value is None:
        fail(name, f"'{target}' needs a value")
    name = located(in_full(document, name), where)
    definitions, (head, rest) = child(document, "subgraphs"), _split(name)
    if rest and head in definitions and head not in schema.all_nodes(document):
        node = _find([definitions[head]], rest, definitions)
    else:
        node = _find(schema.sections(document), name, definitions)
    if "use" in node:
        inner = schema.nodes_in([definitions[node["use"]]])
        raise InputError(f"{where}: '{name}' is a subgraph; set a parameter of one of {', '.join(inner)}")
    group = "loop" if schema.is_loop(node) else "params"
    result = replace_node(document, name, {located(group, where): {parameter: value}})
    schema.check_shape(result)
    return result


def in_full(document: Document, name: str) -> str:
    """A name that only one subgraph has, as SUBGRAPH.NODE. Nodes that are `like` another follow that one."""
    head, definitions = name.partition(".")[0], child(document, "subgraphs")
    if head in schema.all_nodes(document) or (head != name and head in definitions):
        return name
    nodes = {key: schema.nodes_in([child(definitions, key)]) for key in definitions}
    owners = [key for key in nodes if head in nodes[key] and "like" not in child(nodes[key], head)]
    where = getattr(name, "where", "pipeline")
    if len(owners) > 1:
        choices = " or ".join(f"'{owner}.{name}'" for owner in owners)
        raise InputError(f"{where}: several nodes are called '{head}'; write {choices}")
    return located(f"{owners[0]}.{name}", where) if owners else name


def copied(value: Any) -> Any:
    """Only mappings are ever edited, so all else can be shared."""
    return {key: copied(item) for key, item in value.items()} if isinstance(value, dict) else value


def _split(name: str) -> tuple[str, str]:
    head, _, rest = (located(part, getattr(name, "where", "pipeline")) for part in name.partition("."))
    return head, rest


def _find(roots: list[Document], name: str, definitions: Document) -> Document:
    (head, rest), nodes = _split(name), schema.nodes_in(roots)
    if head not in nodes:
        raise UnknownName(
            f"{getattr(head, 'where', 'pipeline')}: there is no node '{head}'{suggestion(head, nodes)}"
        )
    if not rest:
        return nodes[head]
    if nodes[head].get("use") not in definitions:
        fail(head, f"'{head}' uses no subgraph, so it has no '{rest}' inside")
    return _find([definitions[nodes[head]["use"]]], rest, definitions)


def _replace(roots: list[Document], name: str, change: Any, definitions: Document) -> None:
    _find(roots, name, definitions)
    head, rest = _split(name)
    graph = next(graph for graph in schema.graphs_in(roots) if head in child(graph, "nodes"))
    graph["nodes"] = merge(graph["nodes"], {head: {"replace": {rest: change}} if rest else change})
