from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import pytest

from tsemd import Each, InputError, Stage, StageError
from tsemd.graph import compose, editing, mermaid
from tsemd.graph.check import check
from tsemd.graph.model import Interface
from tsemd.graph.plan import Plan
from tsemd.graph.slots import Slots


class Add(Stage):
    amount: int = 1

    def __call__(self, number: int, extra: int | None = None) -> int:
        return number + self.amount + (extra or 0)


class Over(Stage):
    def __call__(self, number: int) -> bool:
        return number > 20


class Shares(NamedTuple):
    others: int
    largest: bool


class Compare(Stage):
    forgetful: bool = False

    def __call__(self, number: Each[int], base: int) -> Each[Shares]:
        total = sum(number.values()) + base
        shares = {id: Shares(total - own, own == max(number.values())) for id, own in number.items()}
        return {} if self.forgetful else shares


TEXT = """\
version: 2
shared:
  nodes:
    base: {stage: Add, inputs: {number: given}}
frame:
  nodes:
    first: {use: twice, inputs: {number: own}}
    meet: {stage: Compare, inputs: {number: first.number, base: base}}
    second: {use: twice, inputs: {number: meet.others, extra: base}}
    third: {use: climb, inputs: {start: own}}
  outputs: {answer: second.number, top: third.top}
subgraphs:
  twice:
    inputs: {number: int, extra: int or None}
    nodes:
      a: {stage: Add, inputs: {number: number, extra: extra}}
      b: {like: a, inputs: {number: a}}
    outputs: {number: b}
  climb:
    inputs: {start: int}
    nodes:
      up:
        loop:
          until: over
          max: 50
          carries:
            at: {first: start, next: step.number}
          nodes:
            step: {use: twice, inputs: {number: at}}
            over: {stage: Over, inputs: {number: step.number}}
    outputs: {top: up.step.number}
"""
INTERFACE = Interface({"shared": {"given": int}, "frame": {"own": int}}, {"answer": int, "top": int}, ())


def checked(text=TEXT, **settings):
    Path("p.yaml").write_text(text)
    document = compose.load(Path("p.yaml"), compose.Library([Path("none")], Slots({}, {})))
    for target, value in settings.items():
        document = editing.set_parameter(document, target, value, "setting")
    return check(document, {"Add": Add, "Over": Over, "Compare": Compare}, INTERFACE)


def run(graph, taps=()):
    plan, timings = Plan(graph, taps), defaultdict(float)
    shared = plan.run("shared", {"given": 99}, timings)
    passes = plan.run_together("frame", {3: {"own": 1}, 7: {"own": 10}}, timings, shared)
    return {id: plan.outputs(one) | one.tapped for id, one in passes.items()}, set(timings)


def test_objects_meet_between_subgraphs():
    answers, timed = run(checked(), ["first.a", "meet.largest", "third.step.b"])
    assert (
        answers[3].items()
        >= {"answer": 12 + 100 + 102, "top": 21, "first.a": 2, "meet.largest": False}.items()
    )
    assert answers[7].items() >= {"answer": 3 + 100 + 102, "third.step.b": [12, 14, 16, 18, 20, 22]}.items()
    assert timed >= {"meet", "first.a", "second.b", "third.over", "third.step.a"}


@pytest.mark.parametrize(
    ("setting", "value", "answer", "top"),
    [
        ("first.a.amount", 2, 216, 21),
        ("twice.a.amount", 3, 222, 25),
        ("third.up.max", 2, 214, 5),
        ("third.step.b.amount", 9, 214, 21),
    ],
)
def test_a_setting_reaches_one_use_or_all(setting, value, answer, top):
    assert run(checked(**{setting: value}))[0][3] == {"answer": answer, "top": top}


def test_a_variant_reaches_inside():
    Path("base.yaml").write_text(TEXT)
    text = "version: 2\nextends: base.yaml\nreplace:\n  second.a: {inputs: {extra: null}}\n"
    assert run(checked(text))[0][3]["answer"] == 114
    with pytest.raises(InputError, match=r"p\.yaml:4: Add has no input 'extr'"):
        checked(text.replace("extra: null", "extr: number"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{number: a}", "{number: aa}", r"p.yaml:17: .*reads '.*aa'"),
        ("{number: a}", "{number: base}", r"p.yaml:17: .*not a value here"),
        ("{number: a}", "{number: b}", "p.yaml:17: cycle"),
        ("{number: a}", "{number: extra}", "p.yaml:17: .* takes int, but .* is int or None"),
        ("extra: base", "extra: meet", "p.yaml:9: second.extra reads 'meet'"),
        ("{start: own}", "{}", "p.yaml:10: node 'third' needs its input 'start'"),
        ("{start: own}", "{stat: own}", "p.yaml:10: .*no input 'stat'; did you mean 'start'"),
        ("{start: int}", "{start: bool}", "p.yaml:10: third.start takes bool, but 'own' is int"),
        ("{start: int}", "{start: Int}", "p.yaml:20: .*did you mean 'int'"),
        ("use: climb", "use: clim", "p.yaml:10: unknown subgraph 'clim'"),
        ("use: twice, inputs: {number: at}", "use: climb, inputs: {start: at}", "p.yaml:29: .* uses itself"),
        ("{number: b}", "{a: b}", "p.yaml:18: the output 'a' has a node's name"),
        ("base: base}", "base: own}", "p.yaml:8: meet.base is one value for all objects"),
        (
            "{stage: Add, inputs: {number: given}}",
            "{stage: Compare, inputs: {number: given, base: given}}",
            "p.yaml:4: 'base' is across objects",
        ),
        ("version: 2", "version: 1", "p.yaml:12: subgraphs need 'version: 2'"),
    ],
)
def test_mistakes_give_their_line(old, new, message):
    with pytest.raises(InputError, match=message):
        checked(TEXT.replace(old, new))


def test_subgraphs_cannot_multiply_without_limit():
    doubling = "".join(
        f"  s{n}: {{nodes: {{a: {{use: s{n + 1}}}, b: {{use: s{n + 1}}}}}}}\n" for n in range(30)
    )
    text = TEXT.replace("    third:", "    many: {use: s0}\n    third:") + doubling + "  s30: {nodes: {}}\n"
    with pytest.raises(InputError, match="more than 500 nodes, with subgraphs expanded"):
        checked(text)


def test_a_node_across_objects_must_answer_for_each():
    with pytest.raises(StageError, match=r"node 'meet' failed.*\[3, 7\]"):
        run(checked(**{"meet.forgetful": True}))


def test_the_drawing_has_a_box_for_each_use():
    lines = [line.strip() for line in mermaid.draw(checked()).splitlines()]
    assert {
        'subgraph n_first["first"]',
        'n_meet{{"meet: Compare"}}',
        'n_first__b -->|"number"| n_meet',
    } <= set(lines)


CONDITIONAL = """\
version: 2
frame:
  nodes:
    last: {stage: Add, inputs: {number: own, extra: more}}
    more: {stage: Add, when: large, inputs: {number: some.number}}
    some: {use: twice, when: large, inputs: {number: own}}
    large: {stage: Over, inputs: {number: raised}}
    raised: {stage: Add, params: {amount: 15}, inputs: {number: own}}
  outputs: {answer: last}
""" + TEXT[TEXT.index("subgraphs:") :]


def test_a_node_under_a_false_condition_is_skipped_and_gives_none():
    graph = checked(CONDITIONAL)
    assert run(graph, ["some.a"])[0] == {3: {"answer": 2, "some.a": None}, 7: {"answer": 24, "some.a": 11}}
    assert graph.types["some.number"] == int | None
    assert 'n_large -->|"when"| n_some__a' in mermaid.draw(graph)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Add, when: large", "Add", r"p.yaml:5.*more.number takes int, but 'some.number' is int or None"),
        ("answer: last", "answer: more", "takes int, but 'more' is int or None"),
        ("Add, when: large", "Add, when: lage", "did you mean 'large'"),
        ("when: large", "when: raised", "when takes bool, but 'raised' is int"),
        ("when: large", "when: [large]", "'when' must be a name"),
        ("twice, when: large, inputs: {number", "climb, when: large, inputs: {start", "is a loop"),
        ("Add, when: large, inputs: {", "Compare, when: large, inputs: {base: given, ", "across objects"),
        ("{number: raised}", "{number: last}", "cycle"),
    ],
)
def test_a_faulty_condition_is_refused(old, new, message):
    text = CONDITIONAL.replace(old, new)
    text = text.replace("some.number", "own") if "climb, when" in new else text
    with pytest.raises(InputError, match=message):
        checked(text.replace("extra: more", "extra: own") if "Compare" in new else text)
