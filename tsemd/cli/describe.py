"""tsemd check, tsemd graph and tsemd stages."""

import inspect
from argparse import Namespace
from collections.abc import Iterator

from pydantic.fields import FieldInfo

from tsemd.cli.common import load_pipeline
from tsemd.core.errors import InputError, suggestion
from tsemd.graph.plan import needed_values
from tsemd.graph.ports import REQUIRED, ports_of, type_name
from tsemd.graph.stage import Stage
from tsemd.tracking.registry import Registry

_BOUNDS = {"gt": ">", "ge": ">=", "lt": "<", "le": "<=", "multiple_of": "multiple of"}


def check(options: Namespace) -> None:
    checked = load_pipeline(options.pipeline, options)._checked
    nodes = checked.nodes
    print(f"{options.pipeline}: ok, {len(nodes)} nodes")
    needed = needed_values(checked)
    if unused := [node.name for node in nodes if not needed.intersection(node.outputs)]:
        print(f"No output depends on {', '.join(unused)}; such nodes run only when tapped")


def graph(options: Namespace) -> None:
    print(load_pipeline(options.pipeline, options).to_mermaid())


def stages(options: Namespace) -> None:
    registry = Registry(options.plugin)
    for name in options.names:
        if name not in registry:
            raise InputError(f"unknown stage '{name}'{suggestion(name, registry)}")
    print("\n\n".join("\n".join(_reference(name, registry[name])) for name in options.names or registry))


def _reference(name: str, stage: type[Stage]) -> Iterator[str]:
    """Markdown that also reads well in a terminal."""
    ports = ports_of(stage)
    yield f"## {name}\n"
    if stage.__doc__:
        yield inspect.cleandoc(stage.__doc__) + "\n"
    if ports.across:
        yield "This is a node across objects.\n"
    for port, kind in ports.inputs.items():
        optional = "" if ports.defaults[port] is REQUIRED else " (optional)"
        yield f"- input `{port}`: {type_name(kind)}{' from each object' * (port in ports.each)}{optional}"
    for port, kind in ports.outputs.items():
        yield f"- output{f' `{port}`' if port else ''}: {type_name(kind)}"
    for parameter, field in stage.model_fields.items():
        default = "required" if field.is_required() else f"= {field.get_default(call_default_factory=True)}"
        yield f"- parameter `{parameter}` {default} ({_allowed(field)}). {field.description or ''}".rstrip()


def _allowed(field: FieldInfo) -> str:
    bounds = [
        f"{sign} {getattr(rule, key):g}"
        for rule in field.metadata
        for key, sign in _BOUNDS.items()
        if hasattr(rule, key)
    ]
    return ", ".join([type_name(field.annotation), *bounds])
