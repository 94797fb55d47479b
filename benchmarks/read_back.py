"""Print the masks that one tool finds in a folder of exports. It runs in that tool's environment."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np

SHAPE = (95, 159)


def datumaro(folder):
    from datumaro.plugins.data_formats.cvat.base import CvatBase

    (folder / "cvat" / "images").mkdir()
    for index in range(6):  # It wants the frames to exist, but does not open them.
        (folder / "cvat" / "images" / f"frame_{index:06d}.png").touch()
    images, video = (CvatBase(str(folder / "cvat" / f"{name}.xml")) for name in ("images", "video"))
    shapes = sorted(
        (item.attributes["frame"], shape.id, shape) for item in video for shape in item.annotations
    )
    return {
        "cvat, images": {
            "masks": [shape.image for item in images for shape in item.annotations],
            "names": [label.name for label in next(iter(images.categories().values()))],
        },
        "cvat, video": {
            "masks": [_as_cvat_fills(shape.points) for *_, shape in shapes if not shape.attributes["outside"]]
        },
    }


def _as_cvat_fills(points):
    from pycocotools.mask import decode, frPyObjects

    return decode(frPyObjects([list(map(float, points))], *SHAPE)[0])


def ultralytics(folder):
    from pycocotools.coco import COCO
    from ultralytics.data.dataset import YOLODataset
    from ultralytics.data.utils import check_det_dataset, polygon2mask

    settings = check_det_dataset(str(folder / "yolo-set" / "data.yaml"), autodownload=False)
    data = YOLODataset(settings["train"], data=settings, task="segment", augment=False)
    assert all(len(data[at]["masks"]) for at in range(len(data)))
    polygons = [(points * SHAPE[::-1]).ravel() for label in data.labels for points in label["segments"]]
    coco = COCO(folder / "coco-set" / "train.json")
    return {
        "dataset, yolo": {
            "masks": [polygon2mask(SHAPE, [one]) for one in polygons],
            "names": [*settings["names"].values()],
        },
        "dataset, coco": {
            "masks": [coco.annToMask(one) for one in coco.anns.values()],
            "names": [one["name"] for one in coco.cats.values()],
        },
    }


def movement(folder):
    from movement.io import load_poses

    poses = load_poses.from_dlc_file(folder / "poses.csv", fps=25)
    assert poses.keypoints.values.tolist() == ["centre", "head", "tail"]
    centres = (
        poses.position.sel(keypoints="centre").transpose("time", "individuals", "space").values.reshape(-1, 2)
    )
    return {"poses": {"centres": centres[~np.isnan(centres[:, 0])]}}


def _filled(points):
    import cv2

    return cv2.fillPoly(np.zeros(SHAPE, np.uint8), [np.int32(points).reshape(-1, 2)], 1)


def supervision(folder):
    from supervision import DetectionDataset

    data = DetectionDataset.from_yolo(
        *(str(folder / "yolo" / name) for name in ("images", "labels", "data.yaml"))
    )
    return {
        "yolo": {
            "masks": [mask for *_, found in data if len(found) for mask in found.mask],
            "names": data.classes,
        }
    }


def trackeval(folder):
    from pycocotools.mask import decode, frPyObjects
    from trackeval import datasets

    places = {
        "GT_FOLDER": f"{folder}/",
        "TRACKERS_FOLDER": f"{folder}/",
        "TRACKERS_TO_EVAL": [],
        "PRINT_CONFIG": False,
    }
    clip = places | {"SEQ_INFO": {"clip": 6}, "SKIP_SPLIT_FOL": True}
    # Its MOTS reader counts frames from 1, so frame n of ours is its step n - 1.
    mots = datasets.MOTSChallenge(clip | {"GT_LOC_FORMAT": "{gt_folder}/mots.txt"})._load_raw_file(
        "", "clip", True
    )
    (folder / "ours" / "data").mkdir(parents=True)
    shutil.copy(folder / "mot.txt", folder / "ours" / "data" / "clip.txt")
    boxes = datasets.MotChallenge2DBox(clip | {"GT_LOC_FORMAT": "{gt_folder}/mot.txt"})._load_raw_file(
        "ours", "clip", False
    )
    (folder / "youtube_vis_val").mkdir()
    shutil.copy(folder / "ytvis.json", folder / "youtube_vis_val")
    videos = datasets.YouTubeVIS(places | {"SPLIT_TO_EVAL": "val"})
    tracks = videos._load_raw_file("", videos.seq_list[0], True)
    corners = [
        [x, y, x + w - 1, y, x + w - 1, y + h - 1, x, y + h - 1]
        for step in boxes["tracker_dets"]
        for x, y, w, h in step
    ]
    return {
        "mots": {"masks": [decode(one) for step in mots["gt_dets"] for one in step]},
        "mot": {"masks": [_filled(np.subtract(points, 1)) for points in corners]},
        "ytvis": {
            "masks": [
                decode(frPyObjects(one, *SHAPE) if isinstance(one["counts"], list) else one)
                for step in tracks["gt_dets"]
                for one in step
            ],
            "names": videos.valid_classes,
        },
    }


print(json.dumps(globals()[sys.argv[1]](Path(sys.argv[2])), default=np.ndarray.tolist))
