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
from tsemd.tracking.registry import BUILT_IN, Registry

_BOUNDS = {"gt": ">", "ge": ">=", "lt": "<", "le": "<=", "multiple_of": "multiple of"}
_PAPER, _OTHERS = "The paper's ten", "From plugins and packages"
_OF_THE_PAPER = (
    "FrameSource",
    "DenseSIFT",
    "TensorProjector",
    "MeanShiftInit",
    "Signature",
    "TransportSolver",
    "ShapeForce",
    "LevelSetStep",
    "FastMarch",
    "StopCriterion",
)
_SUBJECTS = {
    "features": "Features",
    "matching": "Matching signatures",
    "contour": "Moving and cutting contours",
    "windows": "Windows and regions",
    "appearance": "Learning an object's look",
    "motion": "Motion",
    "evidence": "Evidence at each pixel",
    "identity": "Keeping an object's identity",
    "segmenting": "Segmenting from a prompt",
    "sam2": "SAM 2",
    "mending": "Corrections",
    "finding": "Finding animals",
    "linking": "Identity over a whole clip",
}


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
    subjects: dict[str, list[str]] = {title: [] for title in [_PAPER, *_SUBJECTS.values(), _OTHERS]}
    for name in options.names or [*_OF_THE_PAPER, *(name for name in registry if name not in _OF_THE_PAPER)]:
        subjects[_subject(name, registry[name])].append("\n".join(_reference(name, registry[name])))
    print("\n\n".join(part for title, own in subjects.items() if own for part in (f"## {title}", *own)))


def _subject(name: str, stage: type[Stage]) -> str:
    if BUILT_IN.get(name) is not stage:
        return _OTHERS
    return _PAPER if name in _OF_THE_PAPER else _SUBJECTS[stage.__module__.split(".")[2]]


def _reference(name: str, stage: type[Stage]) -> Iterator[str]:
    """Markdown that also reads well in a terminal."""
    ports = ports_of(stage)
    yield f"### {name}\n"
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
