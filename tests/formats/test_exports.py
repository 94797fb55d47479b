import io
import json
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
import support
import tifffile
from hypothesis import given
from hypothesis.extra.numpy import array_shapes, arrays
from PIL import Image
from pycocotools import mask as coco_mask
from pycocotools.coco import COCO

from tsemd.storage.palette import PALETTE, label_png
from tsemd.storage.rle import run_lengths


@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=60)))
def test_run_lengths_equal_pycocotools(mask):
    assert run_lengths(mask) == coco_mask.encode(np.asfortranarray(mask, np.uint8))["counts"].decode()


@pytest.mark.filterwarnings("ignore:__array__")
@given(arrays(np.uint8, array_shapes(min_dims=2, max_dims=2, max_side=40)))
def test_pillow_and_libpng_read_a_label_png(labels):
    data = label_png(labels.T)
    picture = Image.open(io.BytesIO(data))
    assert picture.mode == "P" and np.array_equal(picture, labels.T)
    colours = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR)
    assert np.array_equal(colours[..., ::-1], PALETTE[labels.T])


def test_every_export_holds_the_masks(cli):
    shape = (95, 159)
    ring = (support.disc((48, 40), 24, shape) & ~support.disc((48, 40), 10, shape)) | support.disc(
        (48, 85), 9, shape
    )
    background = support.texture(0, (70, 130, 90), shape)
    frames = [support.paint(background, np.roll(ring, 2 * t, 1), (200, 70, 60), (0, 2 * t)) for t in range(4)]
    support.save_pictures("clip", frames)
    support.save_mask("first.png", ring)
    cli(
        "run",
        "robust",
        "--video",
        "clip",
        "--mask",
        "first.png",
        "--out",
        "out",
        "--fps",
        10,
        "--export",
        "coco,contours,tiff,mattes,cutouts",
    )
    masks = support.read_masks("out")
    assert support.iou(masks[3] > 0, np.roll(ring, 6, 1)) > 0.93

    coco = COCO("out/coco.json")
    assert np.array_equal([coco.annToMask(item) for item in coco.anns.values()], masks)
    assert np.array_equal(tifffile.imread("out/labels.tif"), masks)
    assert np.array_equal(Image.open("out/mattes/1/00003.png"), masks[3] * 255)
    assert np.array_equal(
        Image.open("out/cutouts/1/00003.png"),
        np.dstack([frames[3], np.full(shape, 255)]) * masks[3][..., None],
    )

    contours = json.loads(Path("out/contours/00003.json").read_text())["objects"][0]["contours"]
    assert sorted(contour["hole"] for contour in contours) == [False, False, True]
    area = sum(cv2.contourArea(np.float32(contour["points"]), oriented=True) for contour in contours)
    assert area == pytest.approx(masks[3].sum(), rel=0.03)
    assert (np.float32(contours[0]["points"]) % 0.5).any()

    with av.open("out/overlay.mp4") as overlay:
        decoded = list(overlay.decode(video=0))
        assert overlay.streams.video[0].codec_context.name == "h264"
    assert [(frame.width, frame.height, frame.format.name) for frame in decoded] == [(160, 96, "yuv420p")] * 4
    assert [frame.time for frame in decoded] == pytest.approx([0, 0.1, 0.2, 0.3])
