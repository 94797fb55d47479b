from pathlib import Path

import numpy as np
import pytest
import support
import tifffile
from PIL import Image
from skimage.util import img_as_float, img_as_uint

import tsemd
from tsemd import InputError, Prompt, Tracker, stages

BOX, DISC = (20, 30, 39, 39), support.disc((49, 39), 18)


def channels(count, mask=DISC, seed=0):
    """The object is faint, in the last channel. The first is loud noise."""
    picture = np.random.default_rng(seed).integers(3000, 3040, (*support.SHAPE, count)).astype(np.uint16)
    picture[..., 0] = np.random.default_rng(seed).integers(0, 65000, support.SHAPE)
    picture[mask, -1] += 120
    return picture


def film():
    masks = support.scene(4)[1]
    return np.array([channels(2, mask, seed) for seed, mask in enumerate(masks)]), masks


@pytest.mark.parametrize("pipeline", ["segment", "segment_emd"])
@pytest.mark.parametrize("count, channel", [(2, "all"), (3, None), (4, [0, 3]), (5, None), (9, 8)])
def test_a_bright_irrelevant_channel_does_no_harm(pipeline, count, channel):
    if pipeline == "segment_emd" and channel == 8:
        pipeline = "chan_vese"  # One channel is a grey picture, and this one has no texture.
    assert (
        support.iou(tsemd.segment(channels(count), box=BOX, pipeline=pipeline, channel=channel), DISC) > 0.85
    )


def test_a_last_channel_that_may_be_alpha_or_data_is_asked_about():
    with pytest.raises(tsemd.InputError, match="alpha or data"):
        tsemd.segment(channels(4), box=BOX)


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "metadata": {"axes": "CYX"}},
        {"photometric": "minisblack", "planarconfig": "separate"},
    ],
)
def test_a_file_s_channels_are_data(cli, options):
    tifffile.imwrite("cells.tif", np.moveaxis(channels(4), 2, 0), **options)
    cli("segment", "cells.tif", "--box", "20,30,39,39", "--out", "mask.png")
    assert support.iou(np.asarray(Image.open("mask.png")) > 0, DISC) > 0.85


@pytest.mark.parametrize("convert", [img_as_float, img_as_uint, np.float32])
@pytest.mark.parametrize("stage", [stages.Colour(space="lab"), stages.Describe()], ids=["colour", "describe"])
def test_stages_take_any_type_of_picture(stage, convert):
    picture = support.texture(0, (70, 130, 90))
    assert np.array_equal(stage(convert(picture)), stage(picture))
    assert np.array_equal(stage(picture[..., 0]), stage(picture[..., [0, 0, 0]]))
    with pytest.raises(InputError, match=type(stage).__name__):
        stage(channels(5))


@pytest.mark.parametrize("kind", ["imagej", "ome", "folder"])
@pytest.mark.parametrize("channel", ["1", "all"])
def test_a_channel_is_chosen_for_tracking_and_remembered(cli, kind, channel):
    frames, masks = film()
    source = "frames" if kind == "folder" else "stack.tif"
    if kind == "folder":
        Path(source).mkdir()
        for t, c in np.ndindex(4, 2):
            tifffile.imwrite(f"frames/cells_t{t:02d}_ch{c:02d}.tif", frames[t, ..., c])
    else:
        tifffile.imwrite(source, np.moveaxis(frames, 3, 1), metadata={"axes": "TCYX"}, **{kind: True})
        assert "--channel" in cli("frame", source, "--out", "frame.png", status=2)
    support.save_mask("first.png", masks[0])
    cli("run", "fast", "--video", source, "--channel", channel, "--mask", "first.png", "--out", "out")
    cli("correct", "out", "--box", "25,32,33,33", "--at", 2)
    found = support.read_masks("out") > 0
    assert len(found) == 4
    assert min(map(support.iou, found, masks)) > 0.8
    assert "no channel 2, only 0, 1" in cli("frame", source, "--channel", 2, "--out", "frame.png", status=2)


def test_a_folder_of_channels_is_not_silently_one_sequence(cli):
    Path("frames").mkdir()
    for t, c in np.ndindex(2, 2):
        tifffile.imwrite(f"frames/img_channel{c:03d}_time{t:03d}.tif", channels(2)[..., 1])
    assert "--channel" in cli(
        "run", "color_emd", "--video", "frames", "--polygon", "20,30 50,30 50,60", status=2
    )


@pytest.mark.parametrize("pipeline", ["color_emd", "robust"])
def test_arrays_of_many_channels_are_tracked_and_saved(pipeline):
    masks = support.scene(4)[1]
    frames = [channels(6, mask, seed) for seed, mask in enumerate(masks)]
    tracker = Tracker(pipeline)
    assert support.iou(list(tracker.track(iter(frames), Prompt(masks[0])))[-1].mask, masks[3]) > 0.75
    tracker.init(frames[0], masks[0])
    tracker.save("state.npz")
    mask = tracker.update(frames[1]).mask
    assert support.iou(mask, masks[1]) > 0.75
    assert np.array_equal(Tracker.load("state.npz").update(frames[1]).mask, mask)


def test_objects_compete_and_give_their_taps(cli):
    red, blue = support.disc((48, 60), 24), support.disc((48, 86), 20)
    picture = support.paint(
        support.paint(support.texture(0, (70, 130, 90)), red, (200, 70, 60)), blue, (60, 70, 220)
    )
    result = tsemd.segment_objects(
        picture, [Prompt(box=(36, 24, 49, 49)), Prompt(box=(66, 28, 41, 41))], taps=["barrier"]
    )
    assert support.iou(result.labels == 1, red & ~blue) > 0.93
    assert support.iou(result.labels == 2, blue) > 0.93
    assert result.objects[2].taps["barrier"].ndim == 2
    Image.fromarray(picture).save("two.png")
    cli("segment", "two.png", "--box", "36,24,49,49", "--box", "66,28,41,41", "--out", "labels.png")
    assert np.array_equal(Image.open("labels.png"), result.labels)
