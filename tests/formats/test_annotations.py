"""Other tools' annotations as prompts. Files are laid out as each tool's own writer does."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import cv2
import numpy as np
import pytest
import roifile
import support
import tifffile
from support import iou

from tsemd import InputError, Prompt, Results, Tracker
from tsemd.footage.source import Footage
from tsemd.formats.reading import read_annotations
from tsemd.prompts.prompt import marks_of

FRAMES, LABELS = support.two_objects(12)
SIZE = np.array([160, 96])
CORNERS = np.array([[20, 10], [52, 10], [52, 34], [20, 34]])
BLOCK = np.pad(np.ones((24, 32), bool), ((10, 62), (20, 108)))


@pytest.fixture(autouse=True)
def _footage(_in_an_empty_folder):
    support.save_video("clip.mp4", FRAMES, options={"crf": "8"})


def save(name, content, encoding="utf-8"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes((content if isinstance(content, str) else json.dumps(content)).encode(encoding))
    return name


def read(name, video="clip.mp4", first=None):
    return read_annotations(Prompt(Path(name), first_number=first), Footage(video))


def coco(*annotations, name="000003.jpg"):
    images = [{"id": 9, "file_name": name, "width": 160, "height": 96}]
    items = [{"image_id": 9, "category_id": 4} | one for one in annotations]
    return {"images": images, "annotations": items, "categories": [{"id": 4, "name": "cat"}]}


def studio(**value):
    result = [{"original_width": 160, "original_height": 96, "value": value}]
    return [{"data": {"image": "/data/upload/1/0a1b2c3d-frame%203.png"}, "annotations": [{"result": result}]}]


def cvat(body):
    return f'<?xml version="1.0"?><annotations><version>1.1</version>{body}</annotations>'


def brush(mask):
    """Label Studio's bits, with a run for each stretch of one value."""
    values, bits = np.repeat(mask.ravel(), 4) * 255, f"{4 * mask.size:032b}{7:05b}" + f"{15:04b}" * 4
    for run in np.split(values, np.flatnonzero(np.diff(values)) + 1):
        bits += f"100{len(run) - 1:016b}{run[0]:08b}"
    return np.packbits([bit == "1" for bit in bits]).tolist()


BOX = 'xtl="20" ytl="10" xbr="52" ybr="34"'
PERCENT = {"x": 12.5, "y": 1000 / 96, "width": 20, "height": 25}
FILES = {
    "COCO box": (coco({"bbox": [20, 10, 32, 24], "segmentation": [], "track_id": 7}), "box", 7, "cat"),
    "COCO polygon": (coco({"segmentation": [CORNERS.ravel().tolist()]}), "polygon", None, "cat"),
    "COCO results": (
        [{"image_id": 3, "category_id": 2, "bbox": [20, 10, 32, 24], "score": 0.9}],
        "box",
        None,
        "2",
    ),
    "MOT": ("4,7,21,11,32,24,1,3,1.0\r\n4,8,1,1,9,9,0,8,1\r\n", "box", 7, "car"),
    "MOT from a spreadsheet": ('"frame";"id";x;y;w;h\n"4";"7";"21,2";11;32,1;24;;\n', "box", 7, None),
    "MOT detections": ("4 -1 21 11 32 24 0.8 -1 -1 -1", "box", None, None),
    "CVAT images": (cvat(f'<image name="frame_000003"><box label="cat" {BOX}/></image>'), "box", None, "cat"),
    "CVAT video": (
        cvat(f'<track id="7" label="cat"><box frame="3" {BOX}/><box frame="4" keyframe="0" {BOX}/></track>'),
        "box",
        7,
        "cat",
    ),
    "Label Studio box": (studio(**PERCENT, rectanglelabels=["cat"]), "box", None, "cat"),
    "Label Studio polygon": (studio(points=(100 * CORNERS / SIZE).tolist()), "polygon", None, None),
    "Label Studio brush": (studio(rle=brush(BLOCK), brushlabels=["cat"]), "mask", None, "cat"),
    "Label Studio video": (studio(sequence=[PERCENT | {"frame": 4}], labels=["cat"]), "box", 1, "cat"),
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("tool", FILES)
def test_each_tools_file_is_known_by_its_content(tool, encoding):
    content, *facts = FILES[tool]
    names_a_picture = tool.startswith(("COCO", "Label Studio")) and "video" not in tool
    (shape,) = (
        found := read(save("export.dat", content, encoding), first=0 if names_a_picture else None)
    ).shapes
    assert (tool.startswith(found.format) or "spreadsheet" in tool) and [
        shape.frame,
        shape.kind,
        shape.track,
        shape.category,
    ] == [
        3,
        *facts,
    ]
    assert np.array_equal(shape.draw(), BLOCK)


@pytest.mark.parametrize(("tail", "track"), [("", None), (" 0.9", None), (" 7", 7), (" 0.9 7", 7)])
def test_ultralytics_counts_a_videos_frames_from_1_and_may_add_a_score_and_an_id(tail, track):
    save("predict/labels/clip_4.txt", f"1 {36 / 160} {22 / 96} 0.2 0.25{tail}\n")
    save("predict/data.yaml", "names: {0: dog, 1: no}")
    for path in ("predict", "predict/labels", "predict/data.yaml", "predict/labels/clip_4.txt"):
        (shape,) = read(path).shapes
        assert (shape.frame, shape.track, shape.category) == (3, track, "no")
        assert np.array_equal(shape.draw(), BLOCK)


def test_imagej_regions_a_zipped_export_and_a_stack():
    region = roifile.ImagejRoi.frompoints(CORNERS)
    region.position = 4
    roifile.roiwrite("RoiSet.zip", [region])
    with zipfile.ZipFile("task.zip", "w") as archive:
        archive.writestr("annotations.xml", FILES["CVAT images"][0])
    tifffile.imwrite("labels.tif", np.int32([BLOCK * (t == 3) for t in range(12)]), photometric="minisblack")
    for name in ("RoiSet.zip", "task.zip", "labels.tif"):
        (shape,) = (found := read(name)).shapes
        assert shape.frame == 3 and np.array_equal(shape.draw(), BLOCK) and not found.complete


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (coco({"bbox": [1, 1, 9, 9]}, name="0040.jpg"), "there is no frame 40"),
        (coco({"bbox": [1, 1, 9, 9]}) | {"images": [{"id": 9, "width": 80, "height": 48}]}, "is 80x48"),
        (coco({"bbox": [900, 1, 9, 9]}), "outside the frame"),
        (coco(*[{"bbox": [1, 1, 9, 9], "track_id": 1}] * 2), "two shapes on frame 3"),
        ({"images": [], "annotations": [{}]}, "'image_id' is missing"),
        ("-3,1,5,5,20,20,1,-1,-1,-1", "does not begin as any"),
        ("1,1,5,5,20,20,1\n2,1,,5,20,20,1", "bad.txt:2"),
        ("My boxes\n1,1,5,5,20,20,1", "does not begin as any of COCO"),
        ("0 0.5 0.5 0.1 0.1\n0 40 40 9 9", "bad.txt:2"),
        (cvat("<image"), "not valid"),
    ],
)
def test_a_file_that_does_not_fit_is_refused_by_name(content, words):
    with pytest.raises(InputError, match=words) as error:
        read(save("bad.txt", content), first=0)
    assert "bad.txt" in str(error.value)


def test_pictures_are_matched_by_name():
    for t, name in enumerate("abc"):
        support.save_mask(Path(save(f"frames/{name}.png", "")), LABELS[t] > 0)
    assert (
        read(save("one.json", coco({"bbox": [1, 1, 9, 9]}, name="val\\B.jpg")), "frames").shapes[0].frame == 1
    )
    with pytest.raises(InputError, match=r"no frame is called '000003\.jpg'"):
        read(save("one.json", coco({"bbox": [1, 1, 9, 9]})), "frames")


def detections():
    """With no ids, and in another order on each frame. The blue disc is first found on frame 5."""
    items = [
        {"image_id": t, "category_id": id, "bbox": cv2.boundingRect(np.uint8(LABELS[t] == id))}
        for t, ids in ((0, [1]), (5, [2, 1]), (10, [1, 2]))
        for id in ids
    ]
    return save(
        "boxes.json",
        {"annotations": items, "categories": [{"id": 1, "name": "red"}, {"id": 2, "name": "blue"}]},
    )


def test_a_detectors_boxes_on_a_few_frames_are_enough(cli):
    said = cli(
        "run", "fast", "--video", "clip.mp4", "--prompts", detections(), "--out", "out", "--export", "coco"
    )
    assert (
        "boxes.json is COCO: 5 boxes; frames 0, 5, 10" in said and "Used 5 of 5 boxes, for 2 objects" in said
    )
    masks = support.read_masks("out")
    assert min(iou(masks == id, np.array(LABELS) == id) for id in (1, 2)) > 0.85 and masks.max() == 2
    assert [one["name"] for one in json.loads(Path("out/coco.json").read_text())["categories"]] == [
        "red",
        "blue",
    ]
    assert np.array_equal(
        [one.labels for one in Tracker("fast").track("clip.mp4", Prompt("boxes.json"))], masks
    )


def test_shapes_join_the_objects_of_a_finished_run_and_are_undone_as_one(cli):
    cli(
        "run",
        "fast",
        "--video",
        "clip.mp4",
        "--box",
        "19,12,33,33",
        "--id",
        9,
        "--name",
        "Rex",
        "--out",
        "out",
    )
    before = support.read_masks("out")
    cli("correct", "out", "--prompts", detections())
    with Results("out") as results:
        assert (results.objects, results.categories) == ({1: "object 1", 9: "Rex"}, {1: "blue", 9: "red"})
        assert np.array_equal(support.read_masks("out") == 9, before == 9)
        results.undo()
        assert (results.objects, results.categories) == ({9: "Rex"}, {})


EXACT = [
    "coco.json",
    "ytvis.json",
    "mots.txt",
    "cvat/images.xml",
    "RoiSet.zip",
    "labels.tif",
    "mattes",
    "masks",
]


def test_our_own_exports_read_back_and_change_only_what_was_edited(cli):
    support.save_awkward_run("out")
    cli("export", "out", "--export", "coco,ytvis,mots,mot,cvat,imagej,tiff,mattes,yolo")
    masks = support.read_masks("out")
    for name in EXACT:
        cli(
            "run",
            "color_emd",
            "--video",
            "clip.mp4",
            "--frames",
            "2:",
            "--prompts",
            f"out/{name}",
            "--out",
            "new",
            "--overwrite",
            "--no-overlay",
        )
        assert np.array_equal(support.read_masks("new"), masks), name
    with Results("out") as results:
        for name in [*EXACT, "cvat/video.xml", "yolo", "mot.txt"]:
            assert results.prompt(Prompt(Path("out", name))) == [] and not results.changed, name
        assert results.categories == {}
    data = json.loads(Path("out/coco.json").read_text())
    data["annotations"][1]["segmentation"] = [CORNERS.ravel().tolist()]
    del data["annotations"][-1]
    assert "Changed frames: 4 to 5" in cli("correct", "out", "--prompts", save("edited.json", data))
    masks[2][masks[2] == 1], masks[3][masks[3] == 5] = 0, 0
    masks[2][BLOCK[:95, :159]] = 1
    assert np.array_equal(support.read_masks("out"), masks)


def test_a_cvat_track_is_out_of_view_where_it_says_so_and_keeps_an_id_of_0(cli):
    def box(t, outside=0):
        x, y, width, height = cv2.boundingRect(np.uint8(LABELS[t] == 1))
        return (
            f'<box frame="{t}" outside="{outside}" xtl="{x}" ytl="{y}" xbr="{x + width}" ybr="{y + height}"/>'
        )

    save("task.xml", cvat(f'<track id="0" label="ball">{box(0)}{box(3, 1)}{box(5)}{box(9, 1)}</track>'))
    cli("run", "fast", "--video", "clip.mp4", "--prompts", "task.xml", "--out", "out")
    assert np.flatnonzero(support.read_masks("out").any(axis=(1, 2))).tolist() == [0, 1, 2, 5, 6, 7, 8]
    with Results("out") as results:
        assert results.objects == {1: "track 0"}


@pytest.mark.parametrize(("label", "page"), [("小鼠", "gbk"), ("Vögel", "cp1252"), ("café", "cp1252")])
def test_a_label_in_a_windows_code_page_is_read_with_a_warning_and_printed_in_any_locale(label, page, caplog):
    shapes = {"shapes": [{"label": label, "points": CORNERS.tolist()}]}
    save(name := f"{len(label)}.json", json.dumps(shapes, ensure_ascii=False), page)
    assert marks_of(Prompt(Path(name)), (96, 160))[0].category == label and "may be misspelt" in caplog.text
    env = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "tsemd", "run", "color_emd", "--video", "clip.mp4", "--frames", ":1"]
    assert page != "gbk" or b"\\u5c0f" in subprocess.check_output([*command, "--mask", name], env=env)
