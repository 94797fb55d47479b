import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import support
from support import iou

from tsemd import InputError, Pipeline, Prompt, Tracker, stages
from tsemd.core import metrics
from tsemd.footage import demo

PAPER = ["tensor_sift_emd", "pca_sift_emd", "color_emd", "color_bhattacharyya"]


def follow(frames, mask, pipeline="robust", **options):
    tracker = Tracker(pipeline, **options)
    return [tracker.init(frames[0], mask), *map(tracker.update, frames[1:])]


@pytest.mark.parametrize("scene", demo.collages.SCENES)
@pytest.mark.parametrize(
    ("pipeline", "limit"),
    [("tensor_sift_emd", 0.25), ("two_region_emd", 0.1), ("fast", 0.06), ("robust", 0.06)],
)
def test_the_demo(pipeline, limit, scene):
    frames, masks = zip(*demo.render(scene), strict=True)
    results = follow(frames, masks[0], pipeline)
    errors = [
        metrics.overlap_error(iou(result.mask, mask)) for result, mask in zip(results, masks, strict=True)
    ]
    assert np.mean(errors[1:-1]) <= limit
    assert not metrics.has_failed(errors)


@pytest.mark.parametrize("pipeline", PAPER)
def test_the_papers_trackers_follow_a_disc(pipeline):
    frames, masks = support.scene(12)
    result = follow(frames, masks[0], pipeline)[-1]
    assert iou(result.mask, masks[-1]) > (0.8 if "color" in pipeline else 0.5)
    assert result.objects[1].iterations > 1


@pytest.mark.parametrize("pipeline", [*PAPER, "robust"])
@pytest.mark.parametrize(
    "inside", [np.s_[:], np.s_[40, 40], np.s_[0], np.s_[-2:, -2:]], ids=["all", "dot", "line", "corner"]
)
def test_extreme_prompts_and_blank_frames_are_a_status(pipeline, inside):
    frames, _ = support.scene(2)
    mask = np.zeros(support.SHAPE, bool)
    mask[inside] = True
    first, *rest = follow([*frames, 0 * frames[0], 0 * frames[0], frames[0]], mask, pipeline)
    assert np.array_equal(first.mask, mask)
    assert all(
        result.mask.any() == (result.status == "tracked") and 0 <= result.confidence <= 1 for result in rest
    )


@pytest.mark.parametrize("shape", [(1, 1), (3, 200), (17, 9)])
@pytest.mark.parametrize("pipeline", ["tensor_sift_emd", "robust"])
def test_tiny_frames(pipeline, shape):
    frame, tracker = support.texture(0, 100, shape), Tracker(pipeline)
    assert tracker.init(frame, box=(0, 0, 3, 3)).mask.any()
    assert tracker.update(frame).mask.shape == shape


def test_a_contour_that_vanishes_is_lost():
    frames, masks = support.scene(3)
    shrinking = Pipeline("color_emd").set("step.smoothness", 500).set("start.enlarge", 0.2)
    result = follow(frames, masks[0], shrinking)[-1]
    assert (result.status, result.confidence, result.contours) == ("lost", 0, [])


def test_an_empty_region_is_lost_whatever_status_the_pipeline_gives():
    class Erase(stages.FullSize):
        def __call__(self, region: stages.Region) -> stages.Region:
            return stages.Region(region.window, np.abs(region.phi))

    frames, masks = support.scene(2)
    erasing = {"replace": {"outline": {"stage": "Erase", "inputs": {"pyramid": None}}}}
    result = follow(frames, masks[0], Pipeline("color_emd", [Erase]).extend(erasing))[-1]
    assert (result.status, result.confidence, result.mask.any()) == ("lost", 0, False)


def test_full_size_puts_a_coarse_circle_on_the_frames_pixels():
    coarse = stages.Region(
        stages.Window(10.5, 30.25, 2.5, (30, 40)), np.float32(support.distance_from((15, 20), (30, 40)) - 12)
    )
    region = stages.FullSize()(coarse, stages.BuildPyramid()(np.zeros((100, 160, 3), np.uint8)))
    centre = np.subtract((48, 80.25), (region.window.top, region.window.left))
    radii = support.distance_from(centre, region.window.shape)
    assert region.area == pytest.approx(np.pi * 30**2, rel=0.01)
    np.testing.assert_allclose(
        2.5 * region.phi[abs(radii - 30) < 2], radii[abs(radii - 30) < 2] - 30, atol=0.05
    )


def test_a_separate_reference_is_what_the_contour_matches():
    frames, labels = support.two_objects(2)
    costs = []
    for label in (1, 2):
        tracker = Tracker("color_emd")
        tracker.init(
            frames[0], labels[0] == 1, reference=frames[1][::-1], reference_mask=labels[1][::-1] == label
        )
        costs.append(tracker.update(frames[1]).objects[1].emd)
    assert costs[0] < 0.5 * costs[1]
    with pytest.raises(InputError, match="takes no reference"):
        Tracker("robust").init(frames[0], labels[0], reference=frames[0], reference_mask=labels[0] == 1)


@pytest.mark.parametrize(("away", "status"), [("covered", "occluded"), ("outside", "lost")])
def test_a_hidden_object_is_empty_and_is_found_again_anywhere(away, status):
    def path(t):
        return (70, 125) if t >= 22 else (30, 45 - 6 * t) if away == "outside" else (30, 40)

    frames, masks = support.scene(28, path)
    for t in range(12, 22) if away == "covered" else ():
        frames[t][:60, :70] = support.texture(5, (150, 150, 40))[:60, :70]
    results = follow(frames, masks[0])
    assert {(result.status, result.mask.any()) for result in results[12:22]} == {(status, False)}
    assert min(iou(results[t].mask, masks[t]) for t in range(23, 28)) > 0.9
    assert max(result.confidence for result in results[12:22]) < 0.5 < results[-1].confidence


@pytest.mark.parametrize(("radius", "speed"), [(8, 20), (10, 35), (12, 70)])
def test_a_ball_that_moves_further_than_its_width(radius, speed):
    background = support.texture(0, (70, 130, 90), (240, 640))
    masks = [support.disc((120, 30 + speed * t), radius, (240, 640)) for t in range(6)]
    frames = [support.paint(background, mask, (200, 70, 60), (0, speed * t)) for t, mask in enumerate(masks)]
    for result, mask in zip(follow(frames, masks[0]), masks, strict=True):
        assert iou(result.mask, mask) > 0.85


def test_a_passing_look_alike_is_left_out():
    frames, masks = support.scene(28, lambda t: (120, 60 + 4 * t), (180, 360))
    for t in range(28):
        place = (72, 280 - 5 * t)
        frames[t] = support.paint(frames[t], support.disc(place, 16, (180, 360)), (200, 70, 60), place)
    for result, mask in zip(follow(frames, masks[0]), masks, strict=True):
        assert iou(result.mask, mask) > 0.85


def test_an_object_is_found_again_on_background_that_was_never_seen():
    places = [(120, 60 + 4 * t) for t in range(10)] + [(60, 300 - 3 * t) for t in range(5)]
    masks = [support.disc(place, 25, (240, 360)) for place in places]
    grounds = [support.texture(0, (70, 130, 90) if t < 10 else (130, 70, 90), (240, 360)) for t in range(15)]
    frames = [support.paint(grounds[t], masks[t], (200, 70, 60), places[t]) for t in range(15)]
    assert iou(follow(frames, masks[0])[-1].mask, masks[-1]) > 0.85


def test_an_object_that_grows_and_splits():
    background = support.texture(0, (70, 130, 90))
    masks = [
        support.disc((48, 80 - max(t - 12, 0) * 2), 8 + min(t, 12))
        | support.disc((48, 80 + max(t - 12, 0) * 2), 8 + min(t, 12))
        for t in range(28)
    ]
    result = follow([support.paint(background, mask, (200, 70, 60)) for mask in masks], masks[0])[-1]
    assert iou(result.mask, masks[-1]) > 0.93
    assert len(result.contours) == 2


@pytest.mark.parametrize(
    "prompt",
    [{"box": (19, 32, 33, 33)}, {"polygon": [(20, 48), (25, 36), (45, 36), (50, 48), (45, 60), (25, 60)]}],
)
def test_boxes_and_polygons(prompt):
    frames, masks = support.scene(5)
    tracker = Tracker()
    tracker.init(frames[0], **prompt)
    assert iou([tracker.update(frame) for frame in frames[1:]][-1].mask, masks[-1]) > 0.8


@pytest.mark.parametrize(
    "convert", [lambda grey: grey, lambda grey: grey / 255, lambda grey: grey.astype(np.uint16) + 3000]
)
def test_grey_frames_of_any_depth(convert):
    frames, masks = support.scene(6)
    assert iou(follow([convert(frame[..., 0]) for frame in frames], masks[0])[-1].mask, masks[-1]) > 0.9


def test_a_reused_buffer_and_the_number_of_threads_change_nothing():
    frames, labels = support.two_objects(8)
    expected = follow(frames, labels[0], threads=1)
    tracker, buffer = Tracker(threads=3), frames[0].copy()
    tracker.init(buffer, labels[0])
    for frame, result in zip(frames[1:], expected[1:], strict=True):
        buffer[:] = frame
        assert np.array_equal(tracker.update(buffer).labels, result.labels)
    assert all(iou(expected[-1].objects[id].mask, labels[-1] == id) > 0.9 for id in (1, 2))
    assert [result.confidence for result in tracker.track(frames, Prompt(labels[0]))] == [
        result.confidence for result in expected
    ]


def test_objects_never_overlap():
    frames, masks = support.scene(5)
    halves = masks[0] * np.where(np.arange(160) < 35, 1, 2)
    result = follow(frames, halves)[-1]
    first, second = result.objects.values()
    assert not (first.mask & second.mask).any()
    assert first.area + second.area == result.mask.sum() > 0.9 * masks[-1].sum()


def test_a_correction_is_the_output_and_teaches_what_follows():
    frames, labels = support.two_objects(8)
    late, early = Tracker(), Tracker()
    for tracker in (late, early):
        tracker.init(frames[0], labels[0] == 1)
        tracker.update(frames[1])
    late.update(frames[2])
    assert np.array_equal(late.prompt(labels[2] > 0).mask, labels[2] > 0)
    assert np.array_equal(early.update(frames[2], labels[2] > 0).mask, labels[2] > 0)
    for frame, truth in zip(frames[3:], labels[3:], strict=True):
        mask = late.update(frame).mask
        assert np.array_equal(mask, early.update(frame).mask)
        assert iou(mask, truth > 0) > 0.85
    assert late.prompt(np.zeros(support.SHAPE, bool)).status == "occluded"


@pytest.mark.parametrize("source", [list, iter, np.array])
def test_objects_start_anywhere_and_track_backward(source):
    frames, labels = support.two_objects(9)
    prompts = [Prompt(labels[6] == 2, frame=6, id=9), Prompt(labels[3] == 1, frame=3, id=4)]
    forward = list(Tracker().track(source(frames), prompts, backward=False))
    assert [list(result.objects) for result in forward] == [[]] * 3 + [[4]] * 3 + [[4, 9]] * 3
    for result, truth in zip(Tracker().track(source(frames), prompts, backward=True), labels, strict=True):
        assert min(iou(result.labels == 4, truth == 1), iou(result.labels == 9, truth == 2)) > 0.9


@pytest.mark.parametrize("pipeline", ["robust", "tensor_sift_emd", "color_bhattacharyya"])
def test_saved_state_goes_on_exactly(pipeline):
    frames, labels = support.two_objects(9)
    tracker = Tracker(pipeline)
    tracker.init(frames[0], labels[0])
    tracker.update(frames[1])
    tracker.save("state.npz")
    loaded = Tracker.load("state.npz")
    for frame in frames[2:]:
        a, b = tracker.update(frame), loaded.update(frame)
        assert np.array_equal(a.labels, b.labels)
        assert (a.index, a.confidence) == (b.index, b.confidence)


def test_state_that_is_newer_pickled_or_damaged_is_refused():
    header = json.dumps({"format": "tsemd-state", "version": 2}).encode()
    np.savez("newer.npz", header=np.frombuffer(header, np.uint8))
    np.savez("pickled.npz", header=np.array([{}], object))
    Path("junk.npz").write_text("junk")
    zipfile.ZipFile("empty.npz", "w").close()
    with pytest.raises(InputError, match="version 2"):
        Tracker.load("newer.npz")
    for name in ("pickled.npz", "junk.npz", "empty.npz"):
        with pytest.raises(InputError, match=f"{name}: this is not tsemd's saved state"):
            Tracker.load(name)


def test_a_refused_frame_leaves_the_tracker_usable():
    frames, masks = support.scene(2)
    tracker = Tracker()
    with pytest.raises(InputError, match="call init"):
        tracker.update(frames[0])
    tracker.init(frames[0], masks[0])
    for bad, message in ((frames[1][:50], "160x50, but the first was 160x96"), (None, "not NoneType")):
        with pytest.raises(InputError, match=message):
            tracker.update(bad)
    assert iou(tracker.update(frames[1]).mask, masks[1]) > 0.9


def test_taps_and_changes_from_python():
    frames, masks = support.scene(2)
    base = Pipeline("tensor_sift_emd")
    changed = base.replace("features", stages.PCAProjector(rank=5)).set("evolve.max", 7)
    taps = follow(frames, masks[0], changed, taps=["features.features", "match.cost"])[1].taps
    assert (taps["features.features"].shape[2], len(taps["match.cost"])) == (5, 7)
    assert base.to_dict() == Pipeline("tensor_sift_emd").to_dict() != changed.to_dict()


@pytest.mark.parametrize("pipeline", ["robust", "tensor_sift_emd"])
def test_no_stage_writes_to_a_value_that_it_was_given(pipeline):
    frames, masks = support.scene(3)
    tracker = Tracker(pipeline)
    tracker.init(frames[0], masks[0])
    tracker.update(frames[1])
    tracker._state.encoded(tracker._engine.plan, arrays := {})
    copies = {name: array.copy() for name, array in arrays.items()}
    tracker.update(frames[2])
    assert all(np.array_equal(arrays[name], copies[name]) for name in arrays)


def test_a_loaded_tracker_keeps_its_levels_and_takes_a_prompt_on_its_latest_frame():
    frames, labels = support.two_objects(3)
    deep, saved = [frame.astype(np.uint16) * 16 for frame in frames], Tracker(levels=(0, 4095))
    saved.init(deep[0], labels[0] == 1)
    saved.update(deep[1])
    saved.save("state.npz")
    answers = []
    for tracker in (saved, Tracker.load("state.npz")):
        results = [tracker.prompt(labels[1] == 2, id=2), tracker.update(deep[2])]
        results += [tracker.init(deep[0], labels[0]), tracker.update(deep[1])]
        answers.append([(result.confidence, result.labels.tolist()) for result in results])
    assert answers[0] == answers[1]


@pytest.mark.parametrize("pipeline", ["robust", "two_region_emd"])
@pytest.mark.parametrize(
    "light",
    [[0], [0.02] * 3, [0.8, 0.6, 0.4, 0.2, 0.1, 0, 0], [*np.abs(np.linspace(-1, 1, 15))]],
    ids=["black", "nearly black", "fade out and cut in", "fade out and in"],
)
def test_the_object_is_tracked_again_after_darkness(pipeline, light):
    light = [1, 1, 1, *light, 1, 1, 1, 1]
    ground = support.texture(0, 70)
    masks = [support.disc((48, 50 + t), 16) for t in range(len(light))]
    frames = [
        np.uint8(light[t] * support.paint(ground, masks[t], (200, 70, 60), (0, t))) for t in range(len(light))
    ]
    assert iou(follow(frames, masks[0], pipeline)[-1].mask, masks[-1]) > 0.85
