"""Stages that are called by hand check their ports, and what they give can be looked at."""

import base64
import io
import re
from dataclasses import is_dataclass

import numpy as np
import pandas as pd
import pytest
import support
from PIL import Image

import tsemd
from tsemd import InputError, Pipeline, Prompt, Results, Tracker, stages
from tsemd.core.drawing import colour_of
from tsemd.graph import by_hand
from tsemd.graph.ports import REQUIRED, ports_of
from tsemd.tracking.registry import BUILT_IN

FRAMES, MASKS = support.scene(4)
IMAGE, MASK = FRAMES[0], MASKS[0]


@pytest.mark.parametrize("form", [np.bool_, np.uint8, np.float64, lambda mask: 255 * mask, np.ndarray.tolist])
def test_a_mask_will_do_for_a_level_set(form):
    assert stages.Signature()(stages.Colour()(IMAGE), phi=form(MASK)).area == MASK.sum()
    assert np.array_equal(stages.FastMarch()(form(MASK)) < 0, MASK)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (
            lambda: stages.FastMarch()(IMAGE),
            "FastMarch: the port 'phi' takes LevelSet.*uint8 of shape .96, 160, 3",
        ),
        (lambda: stages.FastMarch()(IMAGE[..., 0]), "negative inside"),
        (lambda: stages.FastMarch()(np.where(MASK, -1, np.nan)), "NaN"),
        (lambda: stages.MaskRegion()(support.distance_from((9, 9)) - 5), "'mask' takes Mask.*phi < 0"),
        (lambda: stages.LevelSetStep()(MASK, force=MASK), "'force' takes Force.*got bool"),
        (lambda: stages.TensorProjector()(IMAGE), "'sift' takes SiftField"),
        (lambda: stages.TransportSolver()(None, None), "'reference' takes Histogram, but got None"),
        (lambda: stages.Start()(MASK, {}), "a dict with a Mask for each id"),
    ],
)
def test_an_unclear_input_is_refused_by_its_port(call, words):
    with pytest.raises(InputError, match=words):
        call()


@pytest.mark.parametrize(
    "name", [name for name, kind in BUILT_IN.items() if REQUIRED in ports_of(kind).defaults.values()]
)
def test_no_stage_trusts_its_inputs(name):
    required = [port for port, default in ports_of(BUILT_IN[name]).defaults.items() if default is REQUIRED]
    with pytest.raises(InputError, match=f"{name}: the port '{required[0]}'"):
        BUILT_IN[name].model_construct()(*[object()] * len(required))


def test_a_whole_answer_or_a_picture_will_do_where_only_one_meaning_fits():
    signed = stages.Signature()(stages.Partition()(IMAGE), MASK)
    assert stages.TransportSolver()(signed, signed).cost == pytest.approx(0)
    assert stages.Focus()(IMAGE, stages.MaskRegion()(MASK)).image.ndim == 3


@pytest.mark.parametrize("stage", [stages.TransportSolver(), stages.Bhattacharyya()], ids=repr)
def test_signatures_of_different_partitions_are_not_compared(stage):
    first, second = (stages.Signature()(frame, mask) for frame, mask in zip(FRAMES[:2], MASKS, strict=False))
    with pytest.raises(InputError, match="different partitions"):
        stage(first, second)


def test_a_graph_checks_nothing_as_it_runs(monkeypatch):
    for name in ("robust", "tensor_sift_emd"):
        (tracker := Tracker(name)).init(IMAGE, MASK)
        with monkeypatch.context() as patch:
            patch.setattr(by_hand, "_converted", lambda *_: pytest.fail("a port was checked"))
            assert tracker.update(FRAMES[1]).status == "tracked"


def decoded(data):
    return np.asarray(Image.open(io.BytesIO(data)))


def test_values_show_as_pictures_and_in_few_words():
    bins = stages.Partition(depth=2)(IMAGE).bins
    histogram = stages.Signature(kernel="uniform")(bins, MASK).histogram
    bars = (decoded(histogram._repr_png_())[:, 64::128, 0] < 255).mean(axis=0)
    assert bars / 0.95 == pytest.approx(histogram.weights / histogram.weights.max(), abs=0.02)
    assert repr(bins).startswith("Bins(index=<") and "96x160" in repr(bins)
    phi = np.asarray(tsemd.show(stages.FastMarch()(MASK)))
    assert (phi[48, 35].tolist(), phi[0, 0].tolist()) == ([0, 0, 255], [255, 0, 0])
    for value in (stages.DenseSIFT()(IMAGE), stages.Colour()(IMAGE), bins):
        assert tsemd.show(value).size == (160, 96)
    assert tsemd.show(MASK, over=IMAGE).size == (480, 288)
    assert all(
        hasattr(kind, "_repr_png_") for kind in map(vars(stages).get, stages.__all__) if is_dataclass(kind)
    )


def test_a_result_a_pipeline_and_a_folder_show_in_a_notebook(cli, clip):
    result = (tracker := Tracker("fast")).init(IMAGE, MASK)
    picture = result.overlay(IMAGE)
    assert np.array_equal(picture[:, 80:], IMAGE[:, 80:]) and (picture == colour_of(1)).all(axis=2).sum() > 80
    assert np.array_equal(decoded(result._repr_png_()), result.overlay(0 * IMAGE))
    with pytest.raises(InputError, match="shape"):
        result.overlay(IMAGE[:9])
    assert Pipeline("find")._repr_markdown_().startswith("```mermaid\nflowchart")
    cli("run", "fast", "--video", "clip", "--mask", "first.png", "--name", "<b>", "--out", "out")
    with Results("out") as results:
        page, words = (
            results._repr_html_(),
            list(map(repr, [results, tracker, Pipeline("fast"), Prompt(MASK, id=2)])),
        )
    strip = [decoded(base64.b64decode(one)) for one in re.findall('base64,(.*?)"', page)]
    assert len(strip) == 5 and "<td>&lt;b&gt;</td><td></td><td>8</td>" in page
    assert all(len(one) < 80 and " at 0x" not in one for one in words), words
    table = pd.read_csv("out/track.csv")
    assert table["centre_x"].diff().mean() == pytest.approx(3, abs=0.1)
