import codecs
from pathlib import Path

import pytest

from tsemd import InputError, Pipeline

GOOD = """\
version: 1
setup:
  nodes:
    first: {stage: MaskRegion, inputs: {mask: mask}}
frame:
  carries:
    region: {first: first, next: place}
  nodes:
    pyramid: {stage: BuildPyramid, inputs: {image: image}}
    view: {stage: Focus, params: {margin: 2e-1}, inputs: {pyramid: pyramid, region: region}}
    march: {stage: FastMarch, inputs: {phi: view.phi}}
    place: {stage: Place, inputs: {window: view.window, phi: march}}
  outputs: {region: place}
"""


def load(text):
    Path("p.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return Pipeline("p.yaml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("stage: Focus", "stage: Focsu", "p.yaml:10: unknown stage 'Focsu'; did you mean 'Focus'"),
        ("margin: 2e-1", "margn: 1", "p.yaml:10: Focus has no parameter 'margn'; did you mean 'margin'"),
        ("margin: 2e-1", "margin: -1", "p.yaml:10: view.margin is -1, but it should be greater"),
        ("margin: 2e-1", "margin: true", "p.yaml:10: view.margin is True"),
        ("margin: 2e-1", "margin: .nan", "p.yaml:10: view.margin"),
        ("margin: 2e-1", "margin: 1, margin: 2", "p.yaml:10: duplicate key 'margin'"),
        ("phi: view.phi", "fi: view.phi", "p.yaml:11: FastMarch has no input 'fi'"),
        ("phi: view.phi", "phi: view.ph", "p.yaml:11: .*did you mean 'view.phi'"),
        (
            "phi: view.phi",
            "phi: view.image",
            "p.yaml:11: march.phi takes LevelSet, but 'view.image' is Image",
        ),
        (", inputs: {phi: view.phi}", "", "p.yaml:11: node 'march' needs its input 'phi'"),
        ("region: region}", "region: place}", r"p.yaml:\d+: cycle: .*view"),
        ("next: place", "next: march", "p.yaml:7: carry 'region' takes Region"),
        ("{region: place}", "{}", "p.yaml:5: 'frame' needs 'region'"),
        ("version: 1", "version: '1'", "p.yaml:1: the version must be a whole number with no quotes"),
        ("version: 1", "version: 3", "p.yaml:1: version 3 is unknown"),
        ("  carries:", "  carry:", "p.yaml:6: unknown key 'carry'.*'carries'"),
        ("    march:", "\tmarch:", "p.yaml:11: not valid YAML.*tabs"),
        ("2e-1", "!!python/object/apply:os.getcwd []", "p.yaml:10: YAML tags"),
        ("    march:", "    first:", "used twice"),
    ],
)
def test_a_bad_graph_is_refused_with_its_line(old, new, message):
    with pytest.raises(InputError, match=message):
        load(GOOD.replace(old, new))


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + GOOD.encode(),
        GOOD.encode("utf-16"),
        codecs.BOM_UTF16_BE + GOOD.encode("utf-16-be"),
        GOOD.encode("utf-16-le"),
        GOOD.replace("\n", "\r\n").encode(),
        f"---\n{GOOD}...\n".encode(),
    ],
)
def test_a_file_as_editors_save_it_loads_the_same(data):
    document = load(data).to_dict()
    assert document == load(GOOD).to_dict()
    assert document["frame"]["nodes"]["view"]["params"]["margin"] == 0.2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#" * (2 << 20), "over the limit"),
        ("description: " + "[" * 100 + "]" * 100, "nested more than"),
        ("description: [&a 1" + ", *a" * 101 + "]", "more than 100 aliases"),
        (
            "description: [&a0 [1, 1]"
            + "".join(f", &a{n + 1} [*a{n}, *a{n}, *a{n}]" for n in range(30))
            + "]",
            "values",
        ),
        (
            "frame:\n  nodes:\n" + "".join(f"    n{n}: {{stage: Place}}\n" for n in range(501)),
            "more than 500 nodes",
        ),
        ("", "must be a mapping"),
    ],
    ids=["size", "nesting", "aliases", "expansion", "nodes", "empty"],
)
def test_limits(text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_extends_cannot_loop_or_go_on_for_ever():
    for number in range(20):
        Path(f"{number}.yaml").write_text(f"extends: {number + 1}.yaml")
    with pytest.raises(InputError, match="more than 16 pipelines"):
        Pipeline("0.yaml")
    Path("3.yaml").write_text("extends: 1.yaml")
    with pytest.raises(InputError, match="extends itself"):
        Pipeline("0.yaml")


def test_a_variant_changes_only_what_it_names():
    expected = load(GOOD).to_dict()
    expected["frame"]["nodes"]["march"]["params"] = {"band": 9}
    Path("sub").mkdir()
    Path("sub/v.yaml").write_text("extends: ../p.yaml\nreplace:\n  march: {params: {band: 9}}\n")
    assert Pipeline("sub/v.yaml").to_dict() == expected == Pipeline("p.yaml").set("march.band", 9).to_dict()


def test_an_error_in_a_parent_names_the_parent():
    Path("base.yaml").write_text(GOOD.replace("Place", "Plaice"))
    with pytest.raises(InputError, match=r"base\.yaml:12"):
        load("extends: base.yaml")


def test_a_loop_needs_a_cap_and_a_boolean():
    paper = Pipeline("tensor_sift_emd")
    with pytest.raises(InputError, match="needs 'max'"):
        paper.extend({"replace": {"evolve": {"loop": {"max": None}}}})
    with pytest.raises(InputError, match="takes bool"):
        paper.extend({"replace": {"evolve": {"loop": {"until": "match.cost"}}}})
