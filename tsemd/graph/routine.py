"""A section or a loop as one straight Python function over numbered slots.

A contour iteration is seven calls of about ten microseconds, and walking a list of steps doubles the
overhead. So the calls are written out, as `dataclasses` writes an `__init__`:

    for iteration in range(_0):
        slots[30] = iteration
        node, start = _1, clock()
        (slots[31], slots[32]) = _2(slots[18], slots[27])
        spent_1 += clock() - start
        ...
    timings[_1] += spent_1

The source holds only this file's text and slot numbers. Whatever comes from a pipeline, a node's name
included, is an object that the source refers to as _0, _1 and so on, so it cannot become code.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from time import perf_counter
from typing import Any

from tsemd._errors import InputError, StageError

Slots = list[Any]
Timings = dict[str, float]
Run = Callable[[Slots, Timings], None]

_FRAME = """
def run(slots, timings):
    node = None
    try:
        {body}
    except Exception as error:
        if node is None or isinstance(error, InputError):
            raise
        raise failure(node, error) from error
"""


def _failure(node: str, error: Exception) -> StageError:
    return StageError(f"node '{node}' failed: {type(error).__name__}: {error}")


def _listed(slots: Iterable[int]) -> str:
    return "".join(f"slots[{slot:d}], " for slot in slots)


class Routine:
    def __init__(self) -> None:
        self._lines, self._indent = ["pass"], ""
        self._nodes: list[str] = []
        self._objects: dict[str, Any] = {}

    def stage(
        self, name: str, call: Callable[..., Any], inputs: Iterable[int], outputs: int | Iterable[int]
    ) -> None:
        """Call a stage, and add its time to `timings`. One that has output ports returns a tuple of them."""
        targets = f"slots[{outputs:d}]" if isinstance(outputs, int) else f"({_listed(outputs)})"
        node = self._refer(name)
        self._nodes.append(node)
        self._add(f"node, start = {node}, clock()")
        self._add(f"{targets} = {self._refer(call)}({_listed(inputs)})")
        self._add(f"spent{node} += clock() - start")

    def call(self, run: Run) -> None:
        """Call an inner loop or a tap. Its errors pass through as they are."""
        self._add("node = None")
        self._add(f"{self._refer(run)}(slots, timings)")

    @contextmanager
    def loop(
        self, cap: int, index: int, count: int, until: int, carries: Sequence[tuple[int, int, int]]
    ) -> Iterator[None]:
        """Repeat what is added within. A carry is its own slot, its first value's and its next value's."""
        own, first, following = (_listed(carry[k] for carry in carries) for k in range(3))
        self._add(f"({own}) = ({first})")
        self._add(f"for iteration in range({self._refer(cap)}):")
        self._indent = "    "
        self._add(f"slots[{index:d}] = iteration")
        yield
        self._add(f"done, {own} = slots[{until:d}], {following}")
        self._add("if done: break")
        self._indent = ""
        self._add(f"slots[{count:d}] = iteration + 1")

    def finished(self) -> Run:
        scope: dict[str, Any] = {"clock": perf_counter, "InputError": InputError, "failure": _failure}
        scope |= self._objects
        lines = [
            *(f"spent{node} = 0.0" for node in self._nodes),
            *self._lines,
            *(f"timings[{node}] += spent{node}" for node in self._nodes),
        ]
        exec(compile(_FRAME.format(body="\n        ".join(lines)), "<tsemd plan>", "exec"), scope)
        return scope["run"]

    def _add(self, line: str) -> None:
        self._lines.append(self._indent + line)

    def _refer(self, value: Any) -> str:
        name = f"_{len(self._objects)}"
        self._objects[name] = value
        return name
