"""Classes in exports, and joining runs into one data set."""

import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import support
import tifffile
import yaml
from pycocotools.coco import COCO

pytestmark = pytest.mark.filterwarnings("ignore:__array__")
MANIFEST = """
version: 1
videos:
  - {video: a.mp4, class: red, mask: first.png}
  - {video: b.mp4, prompts: [{mask: first.png, class: red}, {box: [105, 55, 30, 30], class: blue}]}
  - {video: c.mp4, backward: false, prompts: [{mask: later.png, frame: 2, class: red}]}
"""


@pytest.fixture
def batch(cli):
    frames, labels = support.two_objects(6)
    for number, name in enumerate("abc"):
        support.save_video(f"{name}.mp4", [frame + np.uint8(number) for frame in frames])
    support.save_mask("first.png", labels[0] == 1)
    support.save_mask("later.png", labels[2] == 1)
    Path("videos.yaml").write_text(MANIFEST)
    cli("batch", "color_emd", "--data", "videos.yaml", "--out", "runs", "--workers", 1, "--no-overlay")


def test_coco_has_one_list_of_classes_and_is_split_by_clip(cli, batch):
    cli("dataset", "runs", "--format", "coco", "--out", "set", "--val", 0.3)
    train, val = COCO("set/train.json"), COCO("set/val.json")
    assert train.cats == val.cats == {1: {"id": 1, "name": "blue"}, 2: {"id": 2, "name": "red"}}
    names = [[image["file_name"] for image in part.imgs.values()] for part in (train, val)]
    assert sorted(names[0] + names[1]) == sorted(path.name for path in Path("set/images").iterdir())
    assert len(names[0] + names[1]) == 6 + 6 + 4, "frames before a prompt are not background"
    assert {name[0] for name in names[1]} in ({"a"}, {"c"}) and not {one[0] for one in names[0]} & {
        names[1][0][0]
    }
    last = train.imgToAnns[next(id for id, one in train.imgs.items() if one["file_name"] == "b-000005.jpg")]
    assert np.array_equal(
        [train.annToMask(one) for one in last], [support.read_masks("runs/b")[5] == id for id in (1, 2)]
    )


def test_yolo_is_thinned_and_replaces_only_its_own_files(cli, batch):
    command = ("dataset", "runs/a", "runs/b", "--format", "yolo", "--out", "set")
    cli(*command)
    Path("set/images/train/mine.jpg").write_text("mine")
    assert "--overwrite" in cli(*command, status=2)
    cli(*command, "--every", 3, "--overwrite")
    assert yaml.safe_load(Path("set/data.yaml").read_text())["names"] == ["blue", "red"]
    found = sorted(path.relative_to("set/images").as_posix() for path in Path("set/images").rglob("*.jpg"))
    assert found == [
        "train/b-000000.jpg",
        "train/b-000003.jpg",
        "train/mine.jpg",
        "val/a-000000.jpg",
        "val/a-000003.jpg",
    ]
    assert [line[0] for line in Path("set/labels/train/b-000003.txt").read_text().splitlines()] == ["1", "0"]
    Path("set/dataset.json").unlink()
    assert "is not from tsemd" in cli(*command, "--overwrite", status=2)


def test_doubtful_frames_are_left_out_and_one_clip_is_split_in_time(cli, clip):
    frames, _ = clip
    support.save_pictures("clip", [*frames[:5], *[support.texture(0, (70, 130, 90))] * 3])
    cli("run", "fast", "--video", "clip", "--mask", "first.png", "--out", "run")
    assert "Left out: 3 frames" in cli("dataset", "run", "--format", "yolo", "--out", "set")
    assert [f"{path.parent.name} {path.stem[-1]}" for path in sorted(Path("set/images").glob("*/*"))] == [
        *(f"train {t}" for t in range(4)),
        "val 4",
    ]
    cli("dataset", "run", "--format", "coco", "--out", "all", "--keep-doubtful")
    assert len(list(Path("all/images").iterdir())) == 8


def test_frames_before_an_object_is_tracked_are_not_background(cli):
    support.save_pictures("clip", support.two_objects(5)[0])
    marks = ["--box", "19,12,33,33", "--id", "1", "--box", "97,56,29,29", "--at", "3", "--id", "2"]
    cli("run", "fast", "--video", "clip", *marks, "--forward-only", "--out", "run", "--export", "yolo")
    cli("dataset", "run", "--format", "coco", "--out", "set")
    assert [
        [path.stem[-1] for path in sorted(Path(one).iterdir())] for one in ("set/images", "run/yolo/images")
    ] == [["3", "4"]] * 2


def test_imported_class_numbers_are_kept_in_every_format(cli):
    support.save_pictures("clip", support.two_objects(2)[0])
    categories = [{"id": 2, "name": "zebra"}, {"id": 3, "name": "unseen"}, {"id": 5, "name": "yak"}]
    boxes = [
        {"image_id": 0, "category_id": 2, "bbox": [19, 12, 33, 33]},
        {"image_id": 0, "category_id": 5, "bbox": [106, 56, 29, 29]},
    ]
    Path("boxes.json").write_text(json.dumps({"categories": categories, "annotations": boxes}))
    cli("run", "fast", "--video", "clip", "--prompts", "boxes.json", "--out", "run", "--export", "coco,yolo")
    for format in ("coco", "yolo"):
        cli("dataset", "run", "--format", format, "--out", format)
    assert (
        list(COCO("run/coco.json").cats.values()) == list(COCO("coco/train.json").cats.values()) == categories
    )
    for path in ("run/yolo/data.yaml", "yolo/data.yaml"):
        assert yaml.safe_load(Path(path).read_text())["names"] == [
            "unused 0",
            "zebra",
            "unseen",
            "unused 3",
            "yak",
        ]
    assert [line[0] for line in Path("yolo/labels/train/run-000000.txt").read_text().splitlines()] == [
        "1",
        "4",
    ]


def test_objects_of_one_class_share_a_category_and_exports_line_up(cli, clip):
    prompts = [word for x in (20, 70, 120) for word in ("--polygon", f"{x},9 {x + 20},9 {x},40", "--at", 3)]
    kinds = "coco,ytvis,cvat,yolo,mots,tiff"
    cli(
        "run",
        "color_emd",
        "--video",
        "clip",
        "--frames",
        "2:6",
        "--forward-only",
        *prompts,
        "--class",
        "car",
        "--out",
        "out",
        "--export",
        kinds,
    )
    for name in ("coco", "ytvis"):
        data = json.loads(Path(f"out/{name}.json").read_text())
        assert [(one["id"], one["name"]) for one in data["categories"]] == [(1, "car"), (2, "object")]
        assert [one["category_id"] for one in data["annotations"][:3]] == [2, 2, 1]
    tracks = ElementTree.parse("out/cvat/video.xml").findall("track")
    assert [(one.get("label"), one[-1].get("frame"), one[-1].get("outside")) for one in tracks] == [
        (name, "6", "1") for name in ("object", "object", "car")
    ]
    assert sorted(path.stem for path in Path("out/yolo/labels").iterdir()) == ["00003", "00004", "00005"]
    assert [line.split()[1] for line in Path("out/mots.txt").read_text().splitlines()[:3]] == [
        "2001",
        "2002",
        "1003",
    ]
    assert np.array_equal(tifffile.imread("out/labels.tif")[2:], support.read_masks("out"))
