"""Each importer against what its own tool writes, and files that are ambiguous or past a limit."""

import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest
import roifile
import support

from tsemd import InputError, Prompt
from tsemd.footage.source import Footage
from tsemd.formats.reading import placed, read_annotations

FRAMES = support.scene(8)[0]
BOX = 40, 24, 32, 48
YOLO_BOX = "0.35 0.5 0.2 0.5"


@pytest.fixture(autouse=True)
def _footage(_in_an_empty_folder):
    support.save_video("clip.mp4", FRAMES)
    support.save_pictures("frames", FRAMES)


def read(files, given=None, video="clip.mp4", **options):
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        text = content if isinstance(content, str | bytes) else json.dumps(content)
        Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_annotations(Prompt(given or next(iter(files)), **options), Footage(video))


def coco(*names, categories=((1, "car"),)):
    return {
        "categories": [{"id": id, "name": name} for id, name in categories],
        "images": [{"id": id, "file_name": name} for id, name in enumerate(names)],
        "annotations": [{"image_id": id, "category_id": 1, "bbox": BOX} for id in range(len(names))],
    }


@pytest.mark.parametrize(
    ("numbers", "first", "frames"),
    [((0, 4), None, [0, 4]), ((1, 8), None, [0, 7]), ((1, 4), 0, [1, 4]), ((3, 4), 1, [2, 3])],
)
def test_pictures_count_from_where_the_file_or_the_user_says(numbers, first, frames):
    found = read({"a.json": coco(*(f"{n:04d}.jpg" for n in numbers))}, first_number=first)
    assert [shape.frame for shape in found.shapes] == frames


@pytest.mark.parametrize(
    "files",
    [
        {"a.json": coco("1.jpg", "4.jpg")},
        {"a.json": coco("img_3.jpg")},
        {"a.csv": "frame,x,y,w,h\n2,40,24,32,48"},
    ],
)
def test_numbers_that_may_count_from_either_stop_the_run(files):
    with pytest.raises(InputError, match=r"a\.(json|csv).*--first-number"):
        read(files)


@pytest.mark.parametrize(
    "text",
    [
        "frame,id,left,top,width,height,conf,class\n1,3,41,25,32,48,0.9,big car",
        "score,Track ID,x1,y1,x2,y2,Frame,label\n0.9,3,40,24,72,72,0,big car",
        "Counts, east gate\n\nframe;class_name;id;cx;cy;w;h\n0;big car;3;56,0;48;32;48\n;;;;;;",
        'frame\tid\tx0\ty0\tx1\ty1\tclass\n0\t3\t0.25\t0.25\t0.45\t0.75\t"big car"',
    ],
)
def test_a_table_is_read_by_its_header(text):
    (shape,) = read({"boxes.csv": text}).shapes
    assert (shape.frame, shape.track, shape.box, shape.category) == (0, 3, BOX, "big car")


@pytest.mark.parametrize(
    ("rows", "tracks", "kind"),
    [
        ([f"0 {YOLO_BOX} 0"] * 3, [0, 0, 0], "box"),
        ([f"0 {YOLO_BOX} 0.9 1"] * 2 + [f"0 {YOLO_BOX} 0.8"], [1, 1, None], "box"),
        (["0 0.25 0.5 0.5 0.5 0.5 1 0.25 1"], [None], "polygon"),
        (["0 0.25 0.5 0.5 0.5 0.5 1 0.25 1 0.9 7"], [7], "polygon"),
    ],
)
def test_yolos_last_whole_number_is_an_id_or_a_corner(rows, tracks, kind):
    shapes = read({f"labels/clip_{n}.txt": row for n, row in enumerate(rows, 1)}, "labels").shapes
    assert [(one.frame, one.track, one.kind) for one in shapes] == [
        (t, id, kind) for t, id in enumerate(tracks)
    ]


@pytest.mark.parametrize(
    "files",
    [
        {
            "set/data.yaml": "train: ../train/images\nnames: [dog, car]",
            "set/train/labels/00002_png.rf.ab12.txt": f"1 {YOLO_BOX}",
        },
        {
            "set/DATA.YAML": "train: a/b/images\nnames: [dog, car]",
            "set/a/b/labels/00002.txt": f"1 {YOLO_BOX}",
        },
        {
            "set/data.yaml": "kpt_shape: [1, 3]\nnames: {1: car}",
            "set/labels/2.txt": f"1 {YOLO_BOX} 0.3 0.4 2",
        },
        {
            "set/notes.json": {"categories": []},
            "set/classes.txt": "dog\ncar",
            "set/labels/0a1b2c3d__00002.txt": f"1 {YOLO_BOX}",
        },
    ],
)
def test_yolo_sets_as_their_tools_lay_them_out(files):
    found = read(files, "set" if "set/notes.json" in files else None, "frames")
    assert [(one.frame, one.box, one.category) for one in found.shapes] == [(2, BOX, "car")]
    assert found.class_list.places["car"] == 1


def test_label_studios_frames_are_at_its_own_rate():
    keys = [
        {"frame": n, "time": n / 12.5, "enabled": n == 1, "x": 9, "y": 9, "width": 9, "height": 9}
        for n in (1, 3)
    ]
    found = read({"a.json": [{"annotations": [{"result": [{"value": {"sequence": keys}}]}]}]})
    assert [shape.frame for shape in found.shapes] == [0, 4] and found.ends == {1: 5}


def test_cvats_tracks_and_mot_classes():
    box = '<box frame="{}" xtl="9" ytl="9" xbr="30" ybr="30"/>'
    tracks = (
        f'<track id="1">{"".join(map(box.format, range(4)))}</track><track id="2">{box.format(0)}</track>'
    )
    assert not read({"a.xml": f"<annotations>{tracks}</annotations>"}).omits_only_the_hidden
    (shape,) = read({"gt/gt.txt": "1,-1,41,25,32,48,1,2,1.0", "gt/labels.txt": "dog\ncar"}).shapes
    assert (shape.category, shape.box) == ("car", BOX)


def region(**facts):
    return roifile.ImagejRoi(
        roitype=roifile.ROI_TYPE.RECT, left=10, top=10, right=50, bottom=50, **facts
    ).tobytes()


def test_imagejs_slices_and_curves():
    assert read({"a.roi": region(c_position=1, z_position=4, t_position=1)}).shapes[0].frame == 3
    assert read({"0006-0030-0030.roi": region()}).shapes[0].frame == 5
    path = np.float32([0, 10, 10, 2, 40, 70, 70, 10, 4])  # A parabola has two thirds of its triangle's area.
    (shape,) = read({"a.roi": region(multi_coordinates=path, shape_roi_size=len(path))}).shapes
    assert shape.draw().sum() == pytest.approx(2 / 3 * 60 * 60 / 2, rel=0.01)


def test_a_labelme_file_goes_on_the_frame_that_it_names():
    Path("a.json").write_text(json.dumps({"shapes": [], "imagePath": "../frames/00005.png"}))
    assert placed(Prompt("a.json"), lambda: Footage("frames")).frame == 5
    assert placed(Prompt("a.json", frame=0), lambda: Footage("frames")).frame == 0
    with pytest.raises(InputError, match="--at"):
        placed(Prompt("a.json"), lambda: Footage("clip.mp4"))


def test_what_is_past_a_limit_is_refused_at_once():
    box = '<box frame="{}" outside="{}" xtl="9" ytl="9" xbr="30" ybr="30"/>'
    far = f'<annotations><track id="1">{box.format(1, 1)}{box.format(10**12, 0)}</track></annotations>'
    aliases = (
        "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9 if n else 'x'}]\n" for n in range(12)) + "names: [*a11]"
    )
    for files in ({"far.xml": far}, {"y/data.yaml": aliases, "y/labels/0.txt": f"0 {YOLO_BOX}"}):
        with pytest.raises(InputError, match=Path(next(iter(files))).name):
            read(files)
    Path("big.roi").write_bytes(b"Iout")
    os.truncate("big.roi", 1 << 29)
    with pytest.raises(InputError, match=r"big\.roi.*limit"):
        read({}, "big.roi")


@pytest.mark.parametrize("harm", [{8: 1}, {10: 9}, {-30: 255, -31: 255, -32: 7}])
def test_a_zip_that_cannot_be_unpacked_is_named(harm):
    with zipfile.ZipFile("task.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.json", json.dumps(coco("0.jpg")))
    data = bytearray(Path("task.zip").read_bytes())
    for (
        offset,
        value,
    ) in harm.items():  # From the directory's entry: a password, Deflate64, and the data before it.
        data[data.rfind(b"PK\1\2") + offset] = value
    with pytest.raises(InputError, match=r"task\.zip: it cannot be unpacked"):
        read({"task.zip": bytes(data)})
