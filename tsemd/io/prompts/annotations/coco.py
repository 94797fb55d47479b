"""COCO's JSON, its list of a detector's results, and YouTube-VIS's form."""

from functools import partial
from typing import Any

from tsemd.io.prompts.annotations.model import Annotations
from tsemd.io.rle import from_run_lengths, from_runs


def read_coco(data: Any, found: Annotations) -> None:
    data = {"annotations": data} if isinstance(data, list) else data
    classes = {item["id"]: item["name"] for item in data.get("categories", ())}
    is_ours = isinstance(info := data.get("info"), dict) and info.get("description") == "tsemd"
    if is_ours and found.first_number is None:
        found.first_number = 0
    numbered = classes or {item.get("category_id"): item.get("category_id") for item in data["annotations"]}
    if all(type(id) is int for id in numbered):
        first_id = int(0 not in numbered)
        found.number_classes({id - first_id: name for id, name in numbered.items()}, first_id)
    listed = _read_videos(data, classes, found) if "videos" in data else _read_images(data, classes, found)
    if is_ours:
        found.complete = listed


def _read_images(data: dict[str, Any], classes: dict[Any, str], found: Annotations) -> set[int]:
    names = {
        item["image_id"]: str(item["image_id"]).removesuffix(".0")
        for item in data["annotations"]
        if "images" not in data
    }
    for image in data.get("images", ()):
        found.check_size(image.get("width"), image.get("height"))
        names[image["id"]] = str(image.get("file_name", image["id"]))
    # With no pictures named, an id is a frame, from 0. Only one that begins at 1 leaves room for doubt.
    frames = found.frames_named(names.values(), None if "images" in data or "1" in names.values() else 0)
    for item in data["annotations"]:
        if item["image_id"] not in names:
            raise ValueError(f"an annotation is on image {item['image_id']}, which is not among its images")
        track = item.get("track_id", item.get("instance_id", (item.get("attributes") or {}).get("track_id")))
        facts = {"track": None if track in (None, -1) else track, "score": item.get("score")}
        facts["category"] = classes.get(item.get("category_id"), item.get("category_id"))
        _add(frames[names[item["image_id"]]], item.get("segmentation"), item.get("bbox"), facts, found)
    return set(frames.values())


def _read_videos(data: dict[str, Any], classes: dict[Any, str], found: Annotations) -> set[int]:
    if len(data["videos"]) != 1:
        raise ValueError(f"it is of {len(data['videos'])} videos; give a file for this one alone")
    video = data["videos"][0]
    if "file_names" not in video:  # COCO, with a list of videos added.
        return _read_images(data, classes, found)
    found.check_size(video.get("width"), video.get("height"))
    frames = found.frames_named(video["file_names"])
    for item in data["annotations"]:
        facts = {"track": item["id"], "category": classes.get(item["category_id"])}
        for name, outline, box in zip(
            video["file_names"], item["segmentations"], item["bboxes"], strict=True
        ):
            if outline or box:
                _add(frames[name], outline, box, facts, found)
    return set(frames.values())


def _add(frame: int, outline: Any, box: Any, facts: dict[str, Any], found: Annotations) -> None:
    if isinstance(outline, dict):
        found.check_size(*outline["size"][::-1])
        decode = from_run_lengths if isinstance(outline["counts"], str) else from_runs
        found.add(frame, "mask", partial(decode, outline["counts"], found.footage.shape), **facts)
    elif outline and any(outline):
        found.add_polygons(frame, outline if isinstance(outline[0], list) else [outline], **facts)
    elif box:
        found.add_box(frame, box, **facts)
    else:
        found.skipped["with no area"] += 1
