"""The exports for other tools. benchmarks/readers.py has the heavy readers confirm the same run."""

import json
import shutil
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import av
import cv2
import numpy as np
import pytest
import roifile
import support
import yaml
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from PIL import Image
from pycocotools import mask as coco_mask
from scipy.ndimage import binary_fill_holes, distance_transform_edt
from skimage.draw import polygon2mask
from skimage.measure import regionprops
from skimage.segmentation import flood

from tsemd.formats import polygons
from tsemd.measure.shape import shape_of
from tsemd.storage.rle import from_run_lengths, run_lengths

SHAPE = (95, 159)
PRESENT = [(2, 1), (4, 1), (4, 5), (5, 1), (5, 5)]
MASKS = arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=20)).filter(np.any)
pytestmark = pytest.mark.filterwarnings("ignore:__array__")


@pytest.fixture
def export(cli):
    frames, labels = support.save_awkward_run("out")

    def write(kind):
        cli("export", "out", "--export", kind)
        return [labels[index] == id for index, id in PRESENT]

    write.frames = frames
    return write


def filled(points, shape=SHAPE):
    return cv2.fillPoly(np.zeros(shape, np.uint8), [np.int32(points)], 1) > 0


def test_mots_and_mot(export):
    masks = export("mots,mot")
    rows = [line.split() for line in Path("out/mots.txt").read_text().splitlines()]
    assert [row[:5] for row in rows] == [[str(index), f"200{id}", "2", "95", "159"] for index, id in PRESENT]
    assert np.array_equal([coco_mask.decode({"size": SHAPE, "counts": row[5]}) for row in rows], masks)
    assert Path("out/mot.txt").read_text().splitlines()[:3] == [
        "3,1,22,23,77,50,1.0,-1,-1,-1",
        "5,1,26,23,77,50,1.0,-1,-1,-1",
        "5,5,120,57,30,26,1.0,-1,-1,-1",
    ]


def test_cvat(export):
    masks = export("cvat")
    tracks = ElementTree.parse("out/cvat/video.xml").findall("track")
    assert [track.get("label") for track in tracks] == list(support.NAMES.values())
    assert [(one.get("frame"), one.get("outside")) for one in tracks[0]] == list(
        zip("2345", "0100", strict=True)
    )
    points = [point.split(",") for point in tracks[0][0].get("points").split(";")]
    drawn = coco_mask.decode(coco_mask.frPyObjects([np.float64(points).ravel().tolist()], *SHAPE))[..., 0] > 0
    assert drawn[masks[0]].all() and support.iou(drawn, masks[0]) > 0.95
    found = ElementTree.parse("out/cvat/images.xml").findall("image/mask")
    assert [int(one.get("group_id")) for one in found] == [id for _, id in PRESENT]
    for one, mask in zip(found, masks, strict=True):
        left, top, width, height = (int(one.get(key)) for key in ("left", "top", "width", "height"))
        runs = np.int32(one.get("rle").split(","))
        patch = np.repeat(np.arange(len(runs)) % 2, runs).reshape(height, width)
        assert np.array_equal(patch, mask[top : top + height, left : left + width])
        assert patch.sum() == mask.sum()


def test_yolo(export):
    masks = export("yolo")[1:]  # Object 5 was not looked for on the first two frames.
    assert yaml.safe_load(Path("out/yolo/data.yaml").read_text())["names"] == sorted(support.NAMES.values())
    rows = [
        line.split()
        for path in sorted(Path("out/yolo/labels").iterdir())
        for line in path.read_text().splitlines()
    ]
    assert [row[0] for row in rows] == list("1010")
    for row, mask in zip(rows, masks, strict=True):
        drawn = filled(np.float32(row[1:]).reshape(-1, 2) * (159, 95))
        assert support.iou(drawn, mask) > 0.95 and distance_transform_edt(~drawn)[mask].max() < 1.5
    assert np.abs(np.float32(Image.open("out/yolo/images/00004.jpg")) - export.frames[4]).mean() < 6


def test_ytvis(export):
    masks = export("ytvis")
    data = json.loads(Path("out/ytvis.json").read_text())
    first, second = data["annotations"]
    assert [area is None for area in first["areas"] + second["areas"]] == [0, 1, 0, 0, 1, 1, 0, 0]
    assert (first["segmentations"][1], second["bboxes"][2]) == (None, [119, 56, 30, 26])
    assert np.array_equal(
        coco_mask.decode(coco_mask.frPyObjects(first["segmentations"][0], *SHAPE)), masks[0]
    )
    assert len(data["videos"][0]["file_names"]) == 4


def test_imagej(export):
    masks = export("imagej")
    rois = roifile.roiread("out/RoiSet.zip")
    assert [(roi.position, roi.name) for roi in rois] == [
        (index + 1, f"{support.NAMES[id]} {index + 1}") for index, id in PRESENT
    ]
    for roi, mask in zip(rois, masks, strict=True):
        rings = [polygon2mask(SHAPE, ring[:, ::-1] - 0.5) for ring in roi.coordinates(multi=True)]
        assert np.array_equal(np.logical_xor.reduce(rings), mask)


def test_alpha_and_the_overlay_keep_times_shape_and_colours(export):
    masks = export("alpha")
    for name, codec in (("overlay.mp4", "h264"), ("alpha/1.mov", "prores")):
        with av.open(f"out/{name}") as file:
            stream, frames = file.streams.video[0], list(file.decode(video=0))
            assert (stream.codec_context.name, stream.sample_aspect_ratio) == (codec, Fraction(4, 3))
        assert [frame.time for frame in frames] == pytest.approx([0, 0.12, 0.16, 0.32])
        first = frames[0].to_ndarray(format="rgba")[:95, :159]
        plain = np.s_[-15:, 30:, :3]  # With no outline and no caption.
        assert np.abs(first[plain].mean(axis=(0, 1)) - export.frames[2][plain].mean(axis=(0, 1))).max() < 3
    assert np.array_equal(first[..., 3] > 127, masks[0])
    assert ((first[..., 3] > 5) & (first[..., 3] < 250)).any()
    assert frames[1].to_ndarray(format="rgba")[..., 3].max() == 0


def test_plots_and_the_tables_measures(export):
    masks = export("plots")
    assert all(
        np.ptp(np.asarray(Image.open(f"out/plots/{name}.png"))) == 255 for name in ("paths", "measures")
    )
    rows = [row for row in support.read_rows("out") if row["object"] == "1"]
    assert float(rows[0]["major_axis"]) == pytest.approx(
        regionprops(np.uint8(masks[0]))[0].axis_major_length, abs=1e-3
    )
    assert [row["speed"] for row in rows] == ["", "", "", "12.5"]


def test_footage_that_moved_or_changed(cli, export):
    Path("clip.mp4").rename("moved.mp4")
    cli("export", "out", "--export", "mots")
    assert "give it with --video" in cli("export", "out", "--export", "alpha", status=2)
    support.save_video("other.mp4", export.frames, layout="yuv444p")
    assert "is not the footage" in cli("export", "out", "--export", "alpha", "--video", "other.mp4", status=2)
    cli("export", "out", "--export", "alpha", "--video", "moved.mp4")
    assert sorted(path.name for path in Path("out/alpha").iterdir()) == ["1.mov", "5.mov"]


def test_every_kind_from_a_run_of_the_first_release(cli):
    shutil.copytree(support.ROOT / "tests" / "stored" / "0.1.0", "old")
    earlier = json.loads(Path("old/finished/coco.json").read_text())
    cli(
        "export",
        "old/finished",
        "--export",
        "coco,contours,tiff,cutouts,mots,mot,cvat,yolo,ytvis,imagej,alpha,plots",
    )
    assert json.loads(Path("old/finished/coco.json").read_text()) == earlier
    assert len(Path("old/finished/mots.txt").read_text().splitlines()) == 8
    assert "finish it with --resume" in cli("export", "old/unfinished-paper", "--export", "mot", status=2)


@given(MASKS)
def test_measures_equal_regionprops(mask):
    (peer,), (orientation, *lengths) = regionprops(np.uint8(mask)), shape_of(mask)
    assert lengths == pytest.approx(
        [peer.axis_major_length, peer.axis_minor_length, peer.perimeter], abs=1e-6
    )
    assert peer.eccentricity < 1e-3 or np.sin(orientation - peer.orientation) == pytest.approx(0, abs=1e-6)


@given(MASKS)
def test_runs_and_polygons_lose_no_pixel(mask):
    assert np.array_equal(from_run_lengths(run_lengths(mask), mask.shape), mask)
    polygon, near = polygons.covering_polygon(mask), cv2.dilate(np.uint8(mask), np.ones((3, 3), np.uint8)) > 0
    peer = coco_mask.decode(coco_mask.frPyObjects([polygon.ravel().tolist()], *mask.shape))[..., 0] > 0
    for drawn in (peer, polygons.filled([polygon], mask.shape)):
        assert drawn[mask].all() and near[drawn].all()


@given(st.integers(0, 10**6))
def test_a_yolo_polygon_is_within_a_pixel_with_far_fewer_points(seed):
    noise = cv2.GaussianBlur(np.random.default_rng(seed).normal(size=SHAPE), (0, 0), 6)
    mask = binary_fill_holes(flood(noise > 0, np.unravel_index(noise.argmax(), SHAPE)))
    drawn = filled(polygon := polygons.edge_polygon(mask))
    assert (
        distance_transform_edt(~mask)[drawn].max() < 1.5 and distance_transform_edt(~drawn)[mask].max() < 1.5
    )
    assert (
        len(polygon)
        <= 0.7 * len(cv2.findContours(np.uint8(mask), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0][0]) + 2
    )


@given(arrays(float, (5, 2), elements=st.integers(-20, 220).map(lambda n: n / 7 + 0.01), unique=True))
def test_a_polygon_is_filled_as_scikit_image_fills_it(points):
    assert (
        np.count_nonzero(polygons.filled([points], (25, 28)) ^ polygon2mask((25, 28), points[:, ::-1] - 0.5))
        <= 2
    )
