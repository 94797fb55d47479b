from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsemd import Stage, StageError
from tsemd.graph import codec
from tsemd.graph.check import check
from tsemd.graph.document import parse_document
from tsemd.graph.model import Interface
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


class Short(Stage):
    def __call__(self, number: int) -> Halved:
        return (number,)


NESTED = """
setup:
  nodes:
    outer:
      loop:
        until: halve.done
        max: 12
        carries:
          rest: {first: number, next: halve.half}
          earlier: {first: number, next: rest}
        nodes:
          halve: {stage: Halve, inputs: {number: rest}}
          inner:
            loop:
              until: again.done
              max: 12
              carries:
                part: {first: earlier, next: again.half}
              nodes:
                again: {stage: Halve, inputs: {number: part}}
  outputs: {bits: outer.iterations, rest: outer.inner.part}
"""


def run(number, taps=(), text=TEXT, halve=Halve):
    interface = Interface({"setup": {"number": int}}, {"bits": int, "rest": int}, ())
    plan = Plan(check(parse_document(text, "test"), {"Halve": halve, "Fail": Fail}, interface), taps)
    done = plan.run("setup", {"number": number}, defaultdict(float))
    return plan.outputs(done) | done.tapped


@given(st.integers(1, 10**5))
def test_a_loop_runs_until_its_condition_or_its_cap(number):
    assert run(number) == {"bits": min(number.bit_length(), 12), "rest": number >> 12}


def test_a_tap_in_a_loop_keeps_every_pass():
    assert run(9, ["halve.half"])["halve.half"] == [4, 2, 1, 0]


def test_a_loop_in_a_loop_starts_afresh_and_carries_move_on_together():
    found = run(9, ["earlier", "inner.iterations"], NESTED)
    assert found["earlier"] == [9, 9, 4, 2]
    assert found["inner.iterations"] == [4, 4, 3, 2]


def test_a_loop_needs_no_carries():
    text = TEXT.replace("{number: rest}", "{number: number}").replace(", rest: count.rest", ", rest: number")
    text = text.replace("        carries:\n          rest: {first: number, next: halve.half}\n", "")
    assert [run(number, text=text)["bits"] for number in (1, 9)] == [1, 12]


def test_a_stage_that_returns_too_few_values_is_named():
    with pytest.raises(StageError, match=r"node 'halve' failed.*expected 2, got 1"):
        run(9, halve=Short)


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
