"""Run a checked graph: call each node in order, with the values that it reads."""

import inspect
import traceback
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from time import perf_counter
from typing import Any

from tsemd.core.errors import InputError, StageError, UnknownName, suggestion
from tsemd.graph import codec
from tsemd.graph.by_hand import TRUST
from tsemd.graph.model import Checked, Graph, Node
from tsemd.graph.overlap import Overlap

Carries = dict[str, Any]
Timings = dict[str, float]
Spread = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]
"""Like `map`. It may use threads."""


@dataclass
class Pass:
    """What one run of a section made, for one object."""

    values: dict[str, Any]
    tapped: dict[str, Any] = field(default_factory=dict)
    """A value from inside a loop is a list, with an item for each time round."""
    timings: Timings = field(default_factory=lambda: defaultdict(float))


def needed_values(checked: Checked, extra: Iterable[str] = ()) -> set[str]:
    """The outputs and `extra`, with everything that they are computed from."""
    sources: dict[str, list[str | None]] = {}

    def collect(graph: Graph, passes: str | None) -> None:
        """Whatever is inside a loop also depends on `passes`, the number of times that it runs."""
        for name, carry in graph.carries.items():
            sources[name] = [carry.first, carry.next, passes]
        for node in graph.nodes:
            if isinstance(node, Node):
                sources.update({value: [*node.inputs.values(), *node.when, passes] for value in node.outputs})
            else:
                inner = f"{node.name}.iterations"
                sources.update({inner: [node.until, passes], f"{node.name}.iteration": [inner]})
                collect(node, inner)

    for section in checked.sections.values():
        collect(section, None)
    needed: set[str] = set()
    pending: list[str | None] = [*checked.outputs.values(), *extra]
    while pending:
        if (value := pending.pop()) and value not in needed:
            needed.add(value)
            pending += sources.get(value, [])
    return needed


def check_taps(checked: Checked, taps: Iterable[str]) -> dict[str, str]:
    """The value that each tap means. A name from inside a subgraph will do, if only one value has it."""
    values = {}
    for name in taps:
        longer = [value for value in checked.types if value.endswith(f".{name}") and ".inputs." not in value]
        longer = [value for value in longer if value.removesuffix(f".{name}") in checked.uses]
        if name not in checked.types and len(longer) != 1:
            ports = [value for value in checked.types if value.startswith(f"{name}.")]
            raise UnknownName(f"cannot tap '{name}'{suggestion(name, longer or ports or checked.types)}")
        values[name] = name if name in checked.types else longer[0]
    return values


class Plan:
    """A pipeline without the nodes that no output or tap depends on."""

    def __init__(self, checked: Checked, taps: Iterable[str] = ()) -> None:
        self._taps: dict[str, list[str]] = {}
        """For each tapped value, the names that it was asked for by."""
        for name, value in check_taps(checked, taps).items():
            self._taps.setdefault(value, []).append(name)
        self.checked, self.has_taps = checked, bool(self._taps)
        self.needed = needed_values(checked, self._taps)
        self._sections = {name: self._pruned(graph) for name, graph in checked.sections.items()}
        self._stretches = {name: _stretches(graph) for name, graph in self._sections.items()}
        self._overlaps = {
            name: [Overlap(nodes) for _, nodes in runs] for name, runs in self._stretches.items()
        }

    def run(
        self, section: str, values: Mapping[str, Any], timings: Timings, base: Pass | None = None
    ) -> Pass:
        """One pass over a section, given its inputs and carries, on top of an earlier section's."""
        return self.run_together(section, {0: values}, timings, base)[0]

    def run_together(
        self,
        section: str,
        objects: Mapping[int, Mapping[str, Any]],
        timings: Timings,
        base: Pass | None = None,
        spread: Spread | None = None,
        run_apart: Callable[[int, dict[int, Pass]], None] | None = None,
        side: Executor | None = None,
    ) -> dict[int, Pass]:
        """The same for several objects. They run apart, and meet at each node across objects.

        `run_apart` takes over each stretch between meetings, given its number for `run_stretch`. A lone
        object's nodes that are marked `aside` run on the `side` thread.
        """
        base = base or Pass({})
        passes = {id: Pass(base.values | dict(values), dict(base.tapped)) for id, values in objects.items()}
        for id, one in passes.items():
            self._tap(objects[id], one)
        for number, (across, nodes) in enumerate(self._stretches[section] if passes else ()):
            if across:
                for node in nodes:
                    self._call_across(node, passes, timings)
            elif run_apart:
                run_apart(number, passes)
            elif side and len(passes) == 1 and not self._taps:
                (one,) = passes.values()
                self._overlaps[section][number].run(partial(self._run_nodes, one=one), one.values, side)
            elif spread:
                list(spread(partial(self._run_nodes, nodes), list(passes.values())))
            else:
                self.run_stretch(section, number, list(passes.values()))
        for one in passes.values():
            for name, seconds in one.timings.items():
                timings[name] += seconds
        return passes

    def run_stretch(self, section: str, number: int, passes: list[Pass]) -> None:
        """Each node runs for all the objects in turn, while its code is in the processor's cache."""
        for node in self._stretches[section][number][1]:
            for one in passes:
                self._run_nodes([node], one)

    def wanted_together(self, section: str) -> set[str]:
        """The values that nodes across objects read, and those that outlast a pass."""
        meetings = (node for across, nodes in self._stretches[section] if across for node in nodes)
        carried = (carry.next for carry in self._sections[section].carries.values() if carry.next)
        return {
            *(value for node in meetings for value in node.inputs.values()),
            *carried,
            *self.checked.outputs.values(),
        }

    def first_carries(self, section: str, setup: Pass) -> Carries:
        carries = self._sections[section].carries
        return {name: setup.values[carry.first] if carry.first else None for name, carry in carries.items()}

    def next_carries(self, section: str, done: Pass) -> Carries:
        carries = self._sections[section].carries
        return {name: done.values.get(carry.next or name) for name, carry in carries.items()}

    def encode(self, carries: Carries, arrays: dict[str, Any]) -> dict[str, Any]:
        return {
            name: codec.encode_as(value, self.checked.types[name], arrays) for name, value in carries.items()
        }

    def decode(self, data: dict[str, Any], arrays: Mapping[str, Any]) -> Carries:
        return {name: codec.decode(value, self.checked.types[name], arrays) for name, value in data.items()}

    def outputs(self, done: Pass) -> dict[str, Any]:
        return {name: done.values[value] for name, value in self.checked.outputs.items()}

    def _pruned(self, graph: Graph) -> Graph:
        nodes = [
            node if isinstance(node, Node) else self._pruned(node)
            for node in graph.nodes
            if self.needed.intersection(node.outputs)
        ]
        carries = {name: carry for name, carry in graph.carries.items() if name in self.needed}
        return Graph(graph.name, nodes, carries, graph.until, graph.cap)

    def _run_nodes(self, nodes: list[Node | Graph], one: Pass, in_loop: bool = False) -> None:
        values = one.values
        for node in nodes:
            if isinstance(node, Graph):
                self._run_loop(node, one)
            elif node.when and not all(map(values.get, node.when)):
                values.update(dict.fromkeys(node.outputs))
            elif node.is_wire:
                values[node.name] = values.get(node.inputs.get("value", ""))
            else:
                start = perf_counter()
                arguments = [values.get(source, default) for source, default in node.arguments]
                was_trusted, TRUST.is_trusted = TRUST.is_trusted, True  # For the stages that this one calls.
                try:
                    node.store(node.call(*arguments), values)
                except InputError:
                    raise
                except Exception as error:
                    raise _failure(node, error) from error
                finally:
                    TRUST.is_trusted = was_trusted
                one.timings[node.name] += perf_counter() - start
            if self._taps:
                self._tap(node.outputs, one, in_loop)

    def _run_loop(self, loop: Graph, one: Pass) -> None:
        values, counter = one.values, f"{loop.name}.iteration"
        values |= {name: values.get(carry.first or "") for name, carry in loop.carries.items()}
        for iteration in range(loop.cap):
            values[counter] = iteration
            if self._taps:
                self._tap([*loop.carries, counter], one, in_loop=True)
            self._run_nodes(loop.nodes, one, in_loop=True)
            done = values[loop.until or ""]
            values |= {name: values[carry.next or name] for name, carry in loop.carries.items()}
            if done:
                break
        values[f"{loop.name}.iterations"] = iteration + 1

    def _call_across(self, node: Node, passes: dict[int, Pass], timings: Timings) -> None:
        start, common = perf_counter(), next(iter(passes.values())).values
        arguments = {
            port: {id: one.values.get(source) for id, one in passes.items()}
            if port in node.ports.each
            else common.get(source)
            for port, source in node.inputs.items()
        }
        try:
            answers = node.call(**arguments)
            if set(answers) != set(passes):
                raise ValueError(f"it was given the objects {list(passes)}, but answered for {list(answers)}")
            for id, one in passes.items():
                node.store(answers[id], one.values)
                self._tap(node.outputs, one)
        except InputError:
            raise
        except Exception as error:
            raise _failure(node, error) from error
        timings[node.name] += perf_counter() - start

    def _tap(self, names: Iterable[str], one: Pass, in_loop: bool = False) -> None:
        for value, name in ((each, name) for each in names for name in self._taps.get(each, ())):
            if in_loop:
                one.tapped.setdefault(name, []).append(one.values[value])
            else:
                one.tapped[name] = one.values[value]


def _stretches(section: Graph) -> list[tuple[bool, list[Any]]]:
    """Runs of nodes, each with whether they are across objects."""
    runs = groupby(section.nodes, lambda node: isinstance(node, Node) and node.ports.across)
    return [(across, list(nodes)) for across, nodes in runs]


def _failure(node: Node, error: Exception) -> StageError:
    """A user's stage is named by the last line of its own file that ran."""
    own = inspect.unwrap(node.call).__code__.co_filename
    lines = [step.lineno for step in traceback.extract_tb(error.__traceback__) if step.filename == own]
    where = f"{own}:{lines[-1]}: " if lines and not node.kind.__module__.startswith("tsemd.") else ""
    return StageError(f"{where}node '{node.name}' failed: {type(error).__name__}: {error}")
