"""A pipeline as a Mermaid flowchart. Dotted arrows feed carries."""

from tsemd.graph.check import Checked, Graph, Node


def draw(checked: Checked) -> str:
    items = [item for section in checked.sections.values() for item in section.walk()]
    owner = {value: item.name for item in items if isinstance(item, Node) for value in item.outputs}

    def arrow(value: str, target: str, text: str, line: str = "-->") -> str:
        return f'  n_{owner.get(value, value.partition(".")[0])} {line}|"{text}"| {target}'

    inner = {item.name for item in items if isinstance(item, Node) or item.until}
    inner.update(name for item in items if isinstance(item, Graph) for name in item.carries)
    lines = ["flowchart TD"]
    lines += [f'  n_{name}[/"{name}"/]' for name in checked.types if name.partition(".")[0] not in inner]
    for section in checked.sections.values():
        lines += _boxes(section, "  ") if section.nodes else []
    for item in items:
        if isinstance(item, Node):
            lines += [arrow(value, f"n_{item.name}", port) for port, value in item.inputs.items()]
            continue
        for name, carry in item.carries.items():
            feeds = {"first": carry.first, "next": carry.next}
            lines += [arrow(value, f"n_{name}", text, "-.->") for text, value in feeds.items() if value]
    lines += [arrow(value, "result[/outputs/]", name) for name, value in checked.outputs.items()]
    return "\n".join(lines)


def _boxes(graph: Graph, indent: str) -> list[str]:
    if graph.until:
        head = f'n_{graph.name}["{graph.name}: until {graph.until}, at most {graph.cap} passes"]'
    else:
        head = f's_{graph.name}["{graph.name}"]'
    lines = [f"{indent}subgraph {head}"]
    lines += [f'{indent}  n_{name}(["{name}"])' for name in graph.carries]
    for node in graph.nodes:
        if isinstance(node, Graph):
            lines += _boxes(node, indent + "  ")
        else:
            lines.append(f'{indent}  n_{node.name}["{node.name}: {type(node.stage).__name__}"]')
    return [*lines, f"{indent}end"]
