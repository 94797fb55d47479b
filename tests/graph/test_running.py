from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsemd import Stage, StageError
from tsemd.graph import codec
from tsemd.graph.check import Interface, check
from tsemd.graph.document import parse_document
from tsemd.graph.plan import Plan


class Halved(NamedTuple):
    half: int
    done: bool


class Halve(Stage):
    def __call__(self, number: int) -> Halved:
        return Halved(number // 2, number < 2)


class Fail(Stage):
    def __call__(self, number: int) -> int:
        raise ZeroDivisionError("no")


TEXT = """
setup:
  nodes:
    unused: {stage: Fail, inputs: {number: number}}
    count:
      loop:
        until: halve.done
        max: 12
        carries:
          rest: {first: number, next: halve.half}
        nodes:
          halve: {stage: Halve, inputs: {number: rest}}
  outputs: {bits: count.iterations, rest: count.rest}
"""


def run(number, taps=()):
    interface = Interface({"setup": {"number": int}}, {"bits": int, "rest": int}, ())
    plan = Plan(check(parse_document(TEXT, "test"), {"Halve": Halve, "Fail": Fail}, interface), taps)
    slots = plan.run("setup", {"number": number}, defaultdict(float))
    return plan.outputs(slots) | plan.tapped(slots)


@given(st.integers(1, 10**5))
def test_a_loop_runs_until_its_condition_or_its_cap(number):
    assert run(number) == {"bits": min(number.bit_length(), 12), "rest": number >> 12}


def test_a_tap_in_a_loop_keeps_every_pass():
    assert run(9, ["halve.half"])["halve.half"] == [4, 2, 1, 0]


def test_an_unused_node_runs_only_when_tapped_and_its_failure_names_it():
    with pytest.raises(StageError, match="node 'unused' failed: ZeroDivisionError"):
        run(9, ["unused"])


@dataclass(frozen=True)
class Record:
    values: np.ndarray
    parts: tuple[Halved, ...]


def test_carries_survive_encoding():
    arrays = {}
    data = codec.encode(Record(np.arange(3.0), (Halved(1, True), Halved(2, False))), arrays)
    decoded = codec.decode(data, Record | None, arrays)
    assert decoded.values.tolist() == [0, 1, 2]
    assert [part.half for part in decoded.parts] == [1, 2]


def test_saved_data_cannot_choose_the_class():
    with pytest.raises(ValueError, match="holds a Popen"):
        codec.decode({"record": "Popen", "fields": {}}, Record, {})
