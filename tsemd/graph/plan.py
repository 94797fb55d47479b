"""Run a checked graph. Every value has a numbered slot in one list, so a node costs about a microsecond."""

from collections.abc import Callable, Iterable, Mapping
from operator import itemgetter
from time import perf_counter
from typing import Any

from tsemd._errors import InputError, StageError, suggestion
from tsemd.graph.check import Checked, Graph, Node
from tsemd.graph.ports import ports_of

Slots = list[Any]
Carries = dict[str, Any]
Timings = dict[str, float]


_Step = tuple[str, Callable[..., Any], Callable[[Slots], Any] | None, int | slice]
"""A name, a call, what picks its arguments, and where its results go. A plain tuple unpacks fastest.

A loop or a tap picks nothing, and is called with the slots themselves.
"""


def needed_values(checked: Checked, extra: Iterable[str] = ()) -> set[str]:
    """The outputs and `extra`, with everything that they are computed from."""
    sources: dict[str, list[str | None]] = {}

    def collect(graph: Graph, passes: str | None) -> None:
        """Whatever is inside a loop also depends on `passes`, the number of times that it runs."""
        for name, carry in graph.carries.items():
            sources[name] = [carry.first, carry.next, passes]
        for node in graph.nodes:
            if isinstance(node, Node):
                sources.update({value: [*node.inputs.values(), passes] for value in node.outputs})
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


def _run(steps: list[_Step], slots: Slots, timings: Timings) -> None:
    size = len(slots)
    for name, call, arguments, target in steps:
        if arguments is None:
            call(slots, timings)
            continue
        values = arguments(slots)
        start = perf_counter()
        try:
            slots[target] = call(*values)
            if len(slots) != size:
                raise TypeError("it did not return one value for each output port")
        except InputError:
            raise
        except Exception as error:
            raise StageError(f"node '{name}' failed: {type(error).__name__}: {error}") from error
        timings[name] += perf_counter() - start


def _getter(indices: list[int]) -> Callable[[Slots], Any]:
    if len(indices) > 1:
        return itemgetter(*indices)
    return itemgetter(slice(indices[0], indices[0] + 1) if indices else slice(0))


class Plan:
    """The flat form of a pipeline. Nodes that no output or tap depends on are left out."""

    def __init__(self, checked: Checked, taps: Iterable[str] = ()) -> None:
        self._taps = list(taps)
        for name in self._taps:
            if name not in checked.types:
                ports = [value for value in checked.types if value.startswith(f"{name}.")]
                raise InputError(f"cannot tap '{name}'{suggestion(name, ports or checked.types)}")
        self.checked = checked
        self.needed = needed_values(checked, self._taps)
        self._slot = {name: index for index, name in enumerate(checked.types)}
        self._blank: Slots = [None] * len(self._slot)
        self._record = self._constant({})
        self._steps = {name: self._compile(graph) for name, graph in checked.sections.items()}

    def run(
        self, section: str, values: Mapping[str, Any], timings: Timings, base: Slots | None = None
    ) -> Slots:
        """One pass over a section, given its inputs and carries, on top of an earlier section's slots.

        Seconds per node are added to `timings`, which must be a `defaultdict`.
        """
        slots = list(base or self._blank)
        slots[self._record] = dict(slots[self._record])
        for name, value in values.items():
            slots[self._slot[name]] = value
            if name in self._taps:
                slots[self._record][name] = value
        _run(self._steps[section], slots, timings)
        return slots

    def carry_types(self, section: str) -> dict[str, Any]:
        carries = self.checked.sections[section].carries
        return {name: self.checked.types[name] for name in carries if name in self.needed}

    def first_carries(self, section: str, slots: Slots) -> Carries:
        carries = self.checked.sections[section].carries
        firsts = {name: carries[name].first for name in self.carry_types(section)}
        return {name: slots[self._slot[first]] if first else None for name, first in firsts.items()}

    def next_carries(self, section: str, slots: Slots) -> Carries:
        carries = self.checked.sections[section].carries
        return {name: slots[self._slot[carries[name].next or name]] for name in self.carry_types(section)}

    def outputs(self, slots: Slots) -> dict[str, Any]:
        return {name: slots[self._slot[value]] for name, value in self.checked.outputs.items()}

    def tapped(self, slots: Slots) -> dict[str, Any]:
        """The tapped values that this pass made. One from inside a loop is a list, with an item per pass."""
        return slots[self._record]

    def _constant(self, value: Any) -> int:
        self._blank.append(value)
        return len(self._blank) - 1

    def _compile(self, graph: Graph) -> list[_Step]:
        steps, repeated = [], graph.until is not None
        for node in graph.nodes:
            if isinstance(node, Graph):
                if f"{node.name}.iterations" in self.needed:
                    steps += [self._loop(node), *self._tap_steps([f"{node.name}.iterations"], repeated)]
            elif self.needed.intersection(node.outputs):
                steps += [self._node(node), *self._tap_steps(node.outputs, repeated)]
        return steps

    def _node(self, node: Node) -> _Step:
        ports = ports_of(type(node.stage))
        arguments = [
            self._slot[node.inputs[port]] if port in node.inputs else self._constant(default)
            for port, default in ports.defaults.items()
        ]
        first = self._slot[node.outputs[0]]
        call = node.stage.__call__  # type: ignore[operator]
        if "" in ports.outputs:
            return node.name, call, _getter(arguments), first
        return node.name, call, _getter(arguments), slice(first, first + len(node.outputs))

    def _tap_steps(self, names: Iterable[str], repeated: bool) -> list[_Step]:
        def step(name: str) -> _Step:
            def record(slots: Slots, timings: Timings) -> None:
                if repeated:
                    slots[self._record].setdefault(name, []).append(slots[self._slot[name]])
                else:
                    slots[self._record][name] = slots[self._slot[name]]

            return name, record, None, 0

        return [step(name) for name in names if name in self._taps]

    def _loop(self, loop: Graph) -> _Step:
        carries = {name: carry for name, carry in loop.carries.items() if name in self.needed}
        targets = [self._slot[name] for name in carries]
        none = self._constant(None)
        firsts = _getter([self._slot[carry.first] if carry.first else none for carry in carries.values()])
        nexts = _getter([self._slot[carry.next or name] for name, carry in carries.items()])
        body = self._tap_steps([*carries, f"{loop.name}.iteration"], True) + self._compile(loop)
        until, index, count = (
            self._slot[name]
            for name in (loop.until or "", f"{loop.name}.iteration", f"{loop.name}.iterations")
        )

        def run(slots: Slots, timings: Timings) -> None:
            for target, value in zip(targets, firsts(slots), strict=True):
                slots[target] = value
            for iteration in range(loop.cap):
                slots[index] = iteration
                _run(body, slots, timings)
                done = slots[until]
                for target, value in zip(targets, nexts(slots)):  # noqa: B905  (`strict` is slow)
                    slots[target] = value
                if done:
                    break
            slots[count] = iteration + 1

        return loop.name, run, None, 0
