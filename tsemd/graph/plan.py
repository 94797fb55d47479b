"""Run a checked graph. Every value has a numbered slot in one list, and each section is a `Routine`."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from tsemd._errors import InputError, suggestion
from tsemd.graph.check import Checked, Graph, Node
from tsemd.graph.ports import ports_of
from tsemd.graph.routine import Routine, Run, Slots, Timings

Carries = dict[str, Any]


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
        self._sections = {name: self._section(graph) for name, graph in checked.sections.items()}
        self._nexts = {
            section: {
                name: self._slot[graph.carries[name].next or name] for name in self.carry_types(section)
            }
            for section, graph in checked.sections.items()
        }
        self._outputs = {name: self._slot[value] for name, value in checked.outputs.items()}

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
        self._sections[section](slots, timings)
        return slots

    def carry_types(self, section: str) -> dict[str, Any]:
        carries = self.checked.sections[section].carries
        return {name: self.checked.types[name] for name in carries if name in self.needed}

    def first_carries(self, section: str, slots: Slots) -> Carries:
        carries = self.checked.sections[section].carries
        firsts = {name: carries[name].first for name in self.carry_types(section)}
        return {name: slots[self._slot[first]] if first else None for name, first in firsts.items()}

    def next_carries(self, section: str, slots: Slots) -> Carries:
        return {name: slots[slot] for name, slot in self._nexts[section].items()}

    def outputs(self, slots: Slots) -> dict[str, Any]:
        return {name: slots[slot] for name, slot in self._outputs.items()}

    def tapped(self, slots: Slots) -> dict[str, Any]:
        """The tapped values that this pass made. One from inside a loop is a list, with an item per pass."""
        return slots[self._record]

    def _constant(self, value: Any) -> int:
        self._blank.append(value)
        return len(self._blank) - 1

    def _section(self, graph: Graph) -> Run:
        routine = Routine()
        self._add_nodes(routine, graph)
        return routine.finished()

    def _loop(self, loop: Graph) -> Run:
        slot, none, routine = self._slot, self._constant(None), Routine()
        needed = {name: carry for name, carry in loop.carries.items() if name in self.needed}
        carries = [
            (slot[name], slot[carry.first] if carry.first else none, slot[carry.next or name])
            for name, carry in needed.items()
        ]
        index, count = f"{loop.name}.iteration", f"{loop.name}.iterations"
        with routine.loop(loop.cap, slot[index], slot[count], slot[loop.until or ""], carries):
            self._add_taps(routine, [*needed, index], repeated=True)
            self._add_nodes(routine, loop)
        return routine.finished()

    def _add_nodes(self, routine: Routine, graph: Graph) -> None:
        repeated = graph.until is not None
        for node in graph.nodes:
            if isinstance(node, Graph):
                if f"{node.name}.iterations" in self.needed:
                    routine.call(self._loop(node))
                    self._add_taps(routine, [f"{node.name}.iterations"], repeated)
            elif self.needed.intersection(node.outputs):
                self._add_stage(routine, node)
                self._add_taps(routine, node.outputs, repeated)

    def _add_stage(self, routine: Routine, node: Node) -> None:
        ports = ports_of(type(node.stage))
        inputs = [
            self._slot[node.inputs[port]] if port in node.inputs else self._constant(default)
            for port, default in ports.defaults.items()
        ]
        outputs = [self._slot[name] for name in node.outputs]
        call = node.stage.__call__  # type: ignore[operator]
        routine.stage(node.name, call, inputs, outputs[0] if "" in ports.outputs else outputs)

    def _add_taps(self, routine: Routine, names: Iterable[str], repeated: bool) -> None:
        for name in names:
            if name in self._taps:
                routine.call(partial(self._tap, name, repeated))

    def _tap(self, name: str, repeated: bool, slots: Slots, timings: Timings) -> None:
        if repeated:
            slots[self._record].setdefault(name, []).append(slots[self._slot[name]])
        else:
            slots[self._record][name] = slots[self._slot[name]]
