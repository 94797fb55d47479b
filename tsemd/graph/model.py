"""A checked pipeline: sections of nodes in running order, with a type for every value."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from types import MethodType
from typing import Any

from tsemd.graph.ports import REQUIRED, Ports, ports_of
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


class Wire(Stage):
    """Takes a value into or out of a subgraph."""

    def __call__(self, value: Any = None) -> Any:
        return value


class Passed(Stage):
    """Gives another stage as a value, for the nodes that read it to call as often as they need."""

    stage: Stage

    def __call__(self) -> Stage:
        return self.stage


@dataclass(frozen=True)
class Node:
    name: str
    stage: Stage
    inputs: dict[str, str]
    when: tuple[str, ...] = ()
    """Unless all these values are true, the node is skipped and its outputs are None."""
    aside: bool = False
    """Whether it may run on a second thread, while the nodes after it go on."""

    @cached_property
    def ports(self) -> Ports:
        return ports_of(type(self.stage))

    @property
    def kind(self) -> type[Stage]:
        return type(self.stage.stage if isinstance(self.stage, Passed) else self.stage)

    @cached_property
    def is_wire(self) -> bool:
        return isinstance(self.stage, Wire)

    @cached_property
    def call(self) -> Callable[..., Any]:
        call = type(self.stage).__call__
        return MethodType(getattr(call, "unchecked", call), self.stage)

    @cached_property
    def arguments(self) -> list[tuple[str, Any]]:
        """For each port in order: the value that it reads, and what it gets if there is none."""
        return [
            (self.inputs[port], None) if port in self.inputs or default is REQUIRED else ("", default)
            for port, default in self.ports.defaults.items()
        ]

    @cached_property
    def outputs(self) -> list[str]:
        return [f"{self.name}.{port}".rstrip(".") for port in self.ports.outputs]

    def store(self, result: Any, values: dict[str, Any]) -> None:
        """Put what the stage returned under the names of its outputs."""
        if "" in self.ports.outputs:
            values[self.name] = result
        elif len(result) == len(self.outputs):
            values.update(zip(self.outputs, result, strict=False))
        else:
            raise ValueError(f"wrong number of outputs: expected {len(self.outputs)}, got {len(result)}")


@dataclass
class Graph:
    """A section or a loop, with its nodes in running order. Values go by their pipeline-wide names."""

    name: str
    nodes: list["Node | Graph"] = field(default_factory=list)
    carries: dict[str, Carry] = field(default_factory=dict)
    until: str | None = None
    cap: int = 1

    @property
    def outputs(self) -> list[str]:
        return [f"{self.name}.iterations"]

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

    @property
    def nodes(self) -> list[Node]:
        """Every node that has a stage."""
        items = (item for section in self.sections.values() for item in section.walk())
        return [item for item in items if isinstance(item, Node) and not item.is_wire]

    @cached_property
    def uses(self) -> set[str]:
        """The names of the nodes that stand for a subgraph."""
        items = (item for section in self.sections.values() for item in section.walk())
        return {item.name.rpartition(".")[0] for item in items if ".inputs." not in item.name} - {""}
