"""Print the public interface, one fact to a line. stored/surface.txt keeps the lines already promised."""

import argparse
import inspect
from itertools import filterfalse

import support

import tsemd
from tsemd import Pipeline, stages
from tsemd.cli.parser import build_parser
from tsemd.graph.ports import ports_of


def arguments(name, function):
    yield name
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        where = "" if argument.kind is argument.KEYWORD_ONLY else f" at {place}"
        if argument.name != "self":
            yield f"{name} takes {argument.name}{where}"


def library():
    for name in tsemd.__all__:
        item = getattr(tsemd, name)
        yield from arguments(name, item) if inspect.isfunction(item) else [name]
        for member in vars(item) if inspect.isclass(item) and item is not tsemd.Stage else ():
            # Results are made only by tsemd, from private parts.
            if not member.startswith("_") or (member == "__init__" and not name.endswith("Result")):
                value = getattr(item, member)
                label = f"{name}.{member}"
                yield from arguments(label, value) if callable(value) else [label]


def stage_ports():
    for name in filterfalse(is_provisional, stages.__all__):
        item = getattr(stages, name)
        yield f"stages.{name}"
        if inspect.isclass(item) and issubclass(item, tsemd.Stage):
            ports = ports_of(item)
            yield from (f"stages.{name} has {field}" for field in item.model_fields)
            yield from (f"stages.{name} takes {port} at {place}" for place, port in enumerate(ports.inputs))
            # All on one line, since programs unpack them.
            yield f"stages.{name} gives {', '.join(ports.outputs) or 'one value'}"


def is_provisional(name):
    """The stages that only graphs which are new since 0.3.0 use."""
    return getattr(getattr(stages, name), "__module__", "").startswith(
        ("tsemd.stages.sam2", "tsemd.stages.keyed", "tsemd.stages.robust", "tsemd.stages.finding")
    )


def pipelines():
    for path in support.SHIPPED:
        for age, graph in enumerate(Pipeline(path.stem)._generations()):
            is_new = age == 0 and path.stem in ("robust", "fast", "sam2", "segment_sam2")
            nodes = (node.name for section in graph._checked.sections.values() for node in section.walk())
            yield from (f"pipeline {path.stem} has {name}" for name in nodes if not (is_new and "." in name))


def commands(parser):
    for action in parser._actions:
        yield from (f"{parser.prog} {flag}" for flag in action.option_strings)
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from commands(command)


def facts():
    return [*library(), *stage_ports(), *pipelines(), *commands(build_parser())]


if __name__ == "__main__":
    print(*facts(), sep="\n")
