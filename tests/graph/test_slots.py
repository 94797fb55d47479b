import pickle
from pathlib import Path

import cv2
import numpy as np
import pytest
import support
from pydantic import PrivateAttr

import tsemd
from tsemd import InputError, Pipeline, Prompt, StageError, Tracker, stages
from tsemd.graph.ports import alternatives, label, ports_of
from tsemd.stages import Evidence, Features, Image, Pyramid, Window
from tsemd.tracking.registry import BUILT_IN

TRACKERS = [
    "tensor_sift_emd",
    "pca_sift_emd",
    "color_emd",
    "color_bhattacharyya",
    "two_region_emd",
    "robust",
    "fast",
]
CALLS = []
PLUGIN = """
import numpy as np, tsemd
from tsemd.stages import Features, Image

class Tint(tsemd.Stage):
    gain: float = 1

    def __call__(self, image: Image) -> Features:
        return 1 / self.gain * image
"""


class Coarse(tsemd.Stage):
    """At half size, with a huge range, and a channel of loud noise."""

    _tag = PrivateAttr("built")

    def __call__(self, image: Image) -> Features:
        CALLS.append(self._tag)
        small = cv2.resize(image, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA).astype(np.float32)
        return np.dstack([1e6 * np.random.default_rng(0).normal(size=small.shape[:2]), small * 1e-3 - 50])


class Counted(stages.Bhattacharyya):
    def __call__(self, reference: stages.Histogram, candidate: stages.Histogram) -> stages.Matched:
        CALLS.append("distance")
        return super().__call__(reference, candidate)


class Left(tsemd.Stage):
    def __call__(self, evidence: Evidence, window: Window) -> Evidence:
        columns = window.left + window.step * np.arange(window.shape[1])
        return np.float32(evidence - 200 * (columns > 40))


def last_mask(pipeline):
    frames, masks = support.scene(3)
    CALLS.clear()
    if pipeline._name.startswith("segment"):
        return tsemd.segment(frames[2], box=(22, 29, 39, 39), pipeline=pipeline), masks[2]
    return list(Tracker(pipeline, threads=1).track(frames, Prompt(masks[0])))[-1].mask, masks[2]


@pytest.mark.parametrize("name", [*TRACKERS, "segment_emd", "segment"])
def test_a_feature_of_any_range_and_stride_is_used_as_it_is_given(name):
    feature = Coarse()
    feature._tag = "loaded"
    pipeline = Pipeline(name).use(features=feature)
    assert support.iou(*last_mask(pipeline)) > 0.7
    assert set(CALLS) == {"loaded"}
    assert stages.DenseSIFT not in {node.kind for node in pipeline._checked.nodes}


@pytest.mark.parametrize("name", [*TRACKERS, "segment_emd"])
def test_another_distance_is_called(name):
    pipeline = Pipeline(name).use(features="Colour", distance=Counted())
    assert support.iou(*last_mask(pipeline)) > 0.7
    assert "distance" in CALLS


@pytest.mark.parametrize("name", [*TRACKERS, "segment_emd", "segment"])
def test_a_cue_moves_the_outline(name):
    base = Pipeline(name).use(features="Colour")
    plain, cued = (last_mask(one)[0] for one in (base, base.use(cue=Left())))
    assert cued[:, 46:].sum() < 0.7 * plain[:, 46:].sum()


def test_python_the_flag_and_yaml_do_the_same(cli, clip):
    Path("tint.py").write_text(PLUGIN)
    Path("tinted.yaml").write_text("version: 2\nextends: fast\nuse: {features: Tint}\n")
    common = "--plugin", "tint.py", "--video", "clip", "--mask", "first.png", "--frames", ":3", "--no-overlay"
    cli("run", "fast", "--use", "features=Tint", *common, "--out", "flag")
    cli("run", "tinted.yaml", *common, "--out", "file")
    tracker = Tracker(Pipeline("fast", ["tint.py"]).use(features="Tint"))
    expected = [one.labels for one in tracker.track("clip", Prompt("first.png"), stop=3)]
    assert np.array_equal(support.read_masks("flag"), expected)
    assert np.array_equal(support.read_masks("file"), expected)


def test_a_plugin_s_pipeline_can_be_sent_to_another_process():
    Path("tint.py").write_text(PLUGIN)
    pipeline = Pipeline("robust", ["tint.py"]).use(features="Tint").set("texture.gain", 2)
    assert pickle.loads(pickle.dumps(pipeline)).to_dict() == pipeline.to_dict()


def test_an_error_names_the_user_s_line():
    Path("tint.py").write_text(PLUGIN)
    pipeline = Pipeline("color_emd", ["tint.py"]).use(features="Tint").set("features.gain", 0)
    with pytest.raises(StageError, match=r"tint\.py:9: .*ZeroDivisionError"):
        last_mask(pipeline)
    with pytest.raises(InputError, match=r"test_slots\.py:\d+: .*Left must return Features"):
        Pipeline("robust").use(features=Left())
    with pytest.raises(InputError, match=r"test_slots\.py:\d+: .*no slot 'feature'.*features"):
        Pipeline("robust").use(feature=Coarse())
    with pytest.raises(InputError, match=r"as in Coarse\(\)"):
        Pipeline("robust").use(features=Coarse)


def test_work_on_a_frame_is_shared_by_its_objects():
    class Whole(tsemd.Stage):
        @tsemd.once
        def encode(self, pyramid):
            CALLS.append(None)
            return pyramid.levels[1]

        def __call__(self, pyramid: Pyramid, window: Window) -> Features:
            return window.cut(self.encode(pyramid), pyramid.shape)

    (frames, labels), _ = support.two_objects(3), CALLS.clear()
    *_, last = Tracker(Pipeline("robust").use(features=Whole()), threads=1).track(frames, Prompt(labels[0]))
    assert len(CALLS) == 3
    assert min(support.iou(last.labels == id, labels[2] == id) for id in (1, 2)) > 0.9


def test_a_short_name_means_today_s_node():
    short, full = (Pipeline("robust").set(name, 10) for name in ("cut.smoothness", "decide.cut.smoothness"))
    assert short.to_dict() == full.to_dict()


def test_every_type_of_a_port_is_exported():
    ports = [ports_of(stage) for stage in BUILT_IN.values()]
    kinds = {
        one
        for each in ports
        for kind in [*each.inputs.values(), *each.outputs.values()]
        for one in alternatives(kind)
    }
    ours = {
        label(kind) or kind.__name__ for kind in kinds if label(kind) or kind.__module__.startswith("tsemd")
    }
    assert len(ours) > 30
    assert ours - {*stages.__all__, *tsemd.__all__} == set()
