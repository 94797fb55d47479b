"""Nodes that are marked `aside`."""

import threading
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import pytest

from tsemd import InputError, Stage, StageError
from tsemd.graph.check import check
from tsemd.graph.document import parse_document
from tsemd.graph.model import Interface
from tsemd.graph.plan import Plan
from tsemd.graph.schema import check_shape

TEXT = """
subgraphs:
  slowly:
    inputs: {number: int}
    nodes:
      met: {stage: Meet, inputs: {number: number}}
      half: {stage: Divide, inputs: {number: met}}
    outputs: {number: half}
setup:
  nodes:
    slow: {use: slowly, aside: true, inputs: {number: number}}
    skipped: {stage: Divide, when: wanted, inputs: {number: slow.number}}
    quick: {stage: Meet, inputs: {number: number}}
    sum: {stage: Add, inputs: {first: quick, second: slow.number, third: skipped}}
  outputs: {number: sum}
"""


class Divide(Stage):
    def __call__(self, number: int) -> int:
        return 120 // number


class Add(Stage):
    def __call__(self, first: int, second: int, third: int | None) -> int:
        return first + second + (third or 0)


def run(number, wanted=False, together=1):
    """`Meet` returns only once so many threads are in it `together`."""
    meeting = threading.Barrier(together, timeout=30)

    class Meet(Stage):
        def __call__(self, number: int) -> int:
            meeting.wait()
            return number

    interface = Interface({"setup": {"number": int, "wanted": bool}}, {"number": int}, ())
    plan = Plan(check(parse_document(TEXT, "test"), {"Meet": Meet, "Divide": Divide, "Add": Add}, interface))
    with ThreadPoolExecutor(1) as side:
        inputs = {0: {"number": number, "wanted": wanted}}
        return plan.outputs(plan.run_together("setup", inputs, defaultdict(float), side=side)[0])["number"]


def test_later_nodes_go_on_past_a_wire_and_a_skipped_reader():
    assert run(4, together=2) == 4 + 30


def test_a_reader_waits():
    assert run(4, wanted=True) == 4 + 30 + 4


def test_a_failure_aside_names_its_node():
    with pytest.raises(StageError, match=r"node 'slow.half' failed: ZeroDivisionError"):
        run(0)


def test_aside_is_true_or_false():
    with pytest.raises(InputError, match=r"test:11.*'aside' must be true or false, not 'left'"):
        check_shape(parse_document(TEXT.replace("aside: true", "aside: left"), "test"))
