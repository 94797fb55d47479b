"""A pipeline as a Mermaid flowchart. Dotted arrows feed carries, and a hexagon is a node across objects."""

from tsemd.graph.model import Checked, Graph, Node


def draw(checked: Checked) -> str:
    items = [item for section in checked.sections.values() for item in section.walk()]
    owner = {value: item for item in items for value in item.outputs}
    owner |= {f"{item.name}.iteration": item for item in items if isinstance(item, Graph)}
    carries = {
        name: carry for item in items if isinstance(item, Graph) for name, carry in item.carries.items()
    }

    def arrows(value: str | None, target: str, text: str, line: str = "-->") -> list[str]:
        maker = owner.get(value or "")
        if isinstance(maker, Node) and maker.is_wire:
            return arrows(maker.inputs.get("value"), target, text, line)
        return [f'  {_id(maker.name if maker else value)} {line}|"{text}"| {target}'] if value else []

    lines = ["flowchart TD"]
    lines += [f'  {_id(name)}[/"{name}"/]' for name in checked.types if name not in {*owner, *carries}]
    for section in checked.sections.values():
        lines += _boxes(section, "  ") if section.nodes else []
    for node in checked.nodes:
        for port, value in [*node.inputs.items(), *(("when", value) for value in node.when)]:
            lines += arrows(value, _id(node.name), port)
    for name, carry in carries.items():
        lines += arrows(carry.first, _id(name), "first", "-.->") + arrows(
            carry.next, _id(name), "next", "-.->"
        )
    for name, value in checked.outputs.items():
        lines += arrows(value, "result[/outputs/]", name)
    return "\n".join(lines)


def _id(name: str) -> str:
    return "n_" + name.replace(".", "__")


def _boxes(graph: Graph, indent: str) -> list[str]:
    if graph.until:
        head = f'{_id(graph.name)}["{graph.name}: until {graph.until}, at most {graph.cap} passes"]'
    else:
        head = f's_{graph.name}["{graph.name}"]'
    lines = [f"{indent}subgraph {head}"]
    lines += [f'{indent}  {_id(name)}(["{name}"])' for name in graph.carries]
    nodes = [node for node in graph.nodes if isinstance(node, Graph) or not node.is_wire]
    return [*lines, *_grouped(nodes, graph.name.count("."), indent + "  "), f"{indent}end"]


def _grouped(nodes: list[Node | Graph], depth: int, indent: str) -> list[str]:
    """A box for each use of a subgraph, whose nodes' names share a first part."""
    lines: list[str] = []
    uses: dict[str, list[Node | Graph]] = {}
    for node in nodes:
        parts = node.name.split(".")
        if len(parts) > depth + 1:
            uses.setdefault(".".join(parts[: depth + 1]), []).append(node)
        elif isinstance(node, Graph):
            lines += _boxes(node, indent)
        else:
            text = f'"{node.name}: {node.kind.__name__}"'
            lines.append(indent + _id(node.name) + (f"{{{{{text}}}}}" if node.ports.across else f"[{text}]"))
    for name, inner in uses.items():
        lines += [f'{indent}subgraph {_id(name)}["{name}"]', *_grouped(inner, depth + 1, indent + "  ")]
        lines.append(f"{indent}end")
    return lines
