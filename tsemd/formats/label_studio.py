"""Label Studio's JSON: a task for each picture, or one for a video. Positions are percentages."""

from collections import defaultdict
from functools import partial
from io import StringIO
from itertools import zip_longest
from typing import Any

import numpy as np

from tsemd.formats.annotations import Annotations, ellipse, turned_box


def read_label_studio(data: Any, found: Annotations) -> None:
    tasks = data if isinstance(data, list) else [data]
    names, results = [_picture_of(task) for task in tasks], [_results_of(task, found) for task in tasks]
    if any("sequence" in item["value"] for items in results for item in items):
        if len(tasks) > 1:
            raise ValueError(f"it is of {len(tasks)} videos; export this one's task alone")
        found.omits_only_the_hidden = False  # A track lasts until a key frame says otherwise.
        times = [frame.played for frame in found.footage.frames()] if found.footage.reader.is_a_film else []
        for number, item in enumerate((item for item in results[0] if "sequence" in item["value"]), 1):
            _add_track(number, item["value"], times, found)
        return
    frames = found.frames_named(names)
    for name, items in zip(names, results, strict=True):
        regions: dict[Any, dict[str, Any]] = defaultdict(dict)
        for number, item in enumerate(items):  # A region and its label may be two items with one id.
            found.check_size(item.get("original_width"), item.get("original_height"))
            regions[item.get("id", number)] |= item["value"] | {"score": item.get("score")}
        for value in regions.values():
            _add(frames[name], value, found, category=_label(value), score=value["score"])


def _picture_of(task: dict[str, Any]) -> str:
    data = task.get("data") or {}
    name = data.get("image") or next((one for one in data.values() if isinstance(one, str)), "picture")
    return str(name.partition("?d=")[2] or name.partition("?")[0])


def _results_of(task: dict[str, Any], found: Annotations) -> list[dict[str, Any]]:
    versions = [one for one in task.get("annotations") or () if not one.get("was_cancelled")]
    versions = versions or [one for one in task.get("predictions") or () if isinstance(one, dict)]
    if len(versions) > 1:
        found.skipped["earlier annotations of a task that has several"] += len(versions) - 1
    return [item for item in versions[-1]["result"] if "value" in item] if versions else []


def _label(value: dict[str, Any]) -> str | None:
    return next((labels[0] for key, labels in value.items() if key.endswith("labels") and labels), None)


def _add_track(track: int, value: dict[str, Any], times: list[float], found: Annotations) -> None:
    """After a key frame that is not enabled, the object is out of view."""
    keys = {
        _frame_of(key, value, times): key for key in sorted(value["sequence"], key=lambda key: key["frame"])
    }
    for frame, following in zip_longest(keys, list(keys)[1:]):
        _add(frame, keys[frame], found, track=track, category=_label(value))
        if not keys[frame].get("enabled", True) and following:
            found.outside[track].update(found.span(frame + 1, following))
        elif not keys[frame].get("enabled", True):
            found.ends[track] = frame + 1


def _frame_of(key: dict[str, Any], value: dict[str, Any], times: list[float]) -> int:
    """It counts from 1 at the project's own rate, whatever the video's is. A key's time is when it ends."""
    whole = (value.get("duration") or 0) / (value.get("framesCount") or np.inf)
    step = key["time"] / key["frame"] if key.get("time") and key["frame"] else whole
    if not (step and times and 0 <= (time := step * (key["frame"] - 1)) < times[-1] + 2 * step):
        return int(key["frame"]) - 1
    return int(np.abs(np.subtract(times, time)).argmin())


def _add(frame: int, value: dict[str, Any], found: Annotations, **facts: Any) -> None:
    def pixels(*keys: str) -> np.ndarray:
        return percent * [float(value[key]) for key in keys]

    percent, degrees = np.divide(found.footage.shape[::-1], 100), float(value.get("rotation") or 0)
    if "rle" in value:
        found.add(frame, "mask", partial(brushed, value["rle"], found.footage.shape), **facts)
    elif "points" in value:
        found.add_polygons(frame, [percent * value["points"]], **facts)
    elif "radiusX" in value:
        found.add_polygons(frame, [ellipse(pixels("x", "y"), pixels("radiusX", "radiusY"), degrees)], **facts)
    elif "height" in value:
        corners = turned_box(pixels("x", "y"), pixels("width", "height"), degrees, pixels("x", "y"))
        found.add_box(frame, [*corners.min(axis=0), *np.ptp(corners, axis=0)], **facts)
    else:
        found.skipped["with no area"] += 1


def brushed(packed: list[int], shape: tuple[int, int]) -> np.ndarray:
    """A brush's RGBA picture, from its bits: a header, and then runs that repeat a value or list several."""
    bits = StringIO("".join(f"{byte:08b}" for byte in bytes(packed)))

    def take(count: int) -> int:
        return int(bits.read(count), 2)

    if take(32) != 4 * shape[0] * shape[1]:
        raise ValueError("a brush's picture is not the size of the frame")
    depth, widths = take(5) + 1, [take(4) + 1 for _ in range(4)]
    values, at = np.zeros(4 * shape[0] * shape[1], np.uint8), 0
    while at < len(values):
        repeats, length = take(1), take(widths[take(2)]) + 1
        values[at : at + length] = take(depth) if repeats else [take(depth) for _ in range(length)]
        at += length
    alpha = values[3::4].reshape(shape)
    return alpha > alpha.max() // 2
