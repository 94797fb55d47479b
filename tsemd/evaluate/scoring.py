"""Scoring saved masks against true ones, the way the DAVIS benchmark does."""

from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from statistics import fmean, stdev
from typing import Any

import numpy as np

from tsemd.core import metrics
from tsemd.core.errors import InputError
from tsemd.footage.folder import listing, pictures_among
from tsemd.prompts.masks import check_mask_size
from tsemd.prompts.true_masks import Numbering

Score = dict[str, Any]


def score_frames(frames: Iterable[tuple[int, np.ndarray, np.ndarray]], what: object) -> list[Score]:
    """A score for each object, from (frame, labels, true labels) for the whole clip.

    As in DAVIS, the first and last frames are left out, and the first frame's objects count on all the rest.
    One that comes later counts from when either mask first shows it.
    """
    objects: dict[int, Score] = {}
    real: set[int] = set()
    for position, ((index, labels, truth), _) in enumerate(pairwise(frames)):
        real.update(ids := _ids_in(truth))
        for id in ids + _ids_in(labels) * bool(position):
            objects.setdefault(id, {"id": id, "frames": [], "J_by_frame": [], "F_by_frame": []})
        for id, score in objects.items() if position else ():
            mask, true = labels == id, truth == id
            score["frames"].append(index)
            score["J_by_frame"].append(metrics.jaccard(mask, true))
            score["F_by_frame"].append(metrics.boundary_f(mask, true))
    objects = {id: score for id, score in objects.items() if id in real and score["frames"]}
    if not objects:
        raise InputError(f"{what}: no object to score; the first and last frames do not count")
    return [_with_means(objects[id]) for id in sorted(objects)]


def score_picture(index: int, labels: np.ndarray, truth: np.ndarray) -> list[Score]:
    pairs = {id: (labels == id, truth == id) for id in _ids_in(truth)}
    return [
        _with_means(
            {"id": id, "frames": [index]}
            | {"J_by_frame": [metrics.jaccard(*pair)], "F_by_frame": [metrics.boundary_f(*pair)]}
        )
        for id, pair in pairs.items()
    ]


def _with_means(score: Score) -> Score:
    errors = score["E_by_frame"] = [metrics.overlap_error(j) for j in score["J_by_frame"]]
    return (
        score
        | {key: fmean(score[f"{key}_by_frame"]) for key in "JFE"}
        | {"failed": metrics.has_failed(errors)}
    )


def _ids_in(labels: np.ndarray) -> list[int]:
    return (1 + np.flatnonzero(np.bincount(labels.ravel())[1:])).tolist()


def saved_masks(masks: Path) -> tuple[Path, dict[str, Path]]:
    """The folder that holds them, which in a run is masks/, and the files by their frames' names."""
    folder = masks / "masks" if (masks / "masks").is_dir() else masks
    return folder, {path.stem: path for path in pictures_among(listing(folder))}


def score_folder(masks: Path, annotations: Path) -> list[Score]:
    truths = pictures_among(listing(annotations))
    folder, saved = saved_masks(masks)
    ids = Numbering()

    def triple(index: int) -> tuple[int, np.ndarray, np.ndarray]:
        true = ids.of_truth(truths[index])
        if index in (0, len(truths) - 1):  # These two are not scored, so they need not have been saved.
            return index, true, true
        if truths[index].stem not in saved:
            raise InputError(f"{folder}: there is no mask for {truths[index].name}")
        labels = ids.of_result(path := saved[truths[index].stem])
        check_mask_size(labels.shape, true.shape, path)
        return index, labels, true

    return score_frames(map(triple, range(len(truths))), annotations)


def summary(clips: Iterable[Score]) -> Score:
    """Means over objects and seeds. `spread` is the standard deviation of J from seed to seed."""
    clips = list(clips)
    objects = [score for clip in clips for score in clip["objects"]]
    seeds = {score.get("seed") for score in objects}
    by_seed = [fmean(score["J"] for score in objects if score.get("seed") == seed) for seed in seeds]
    failures, frames = sum(score["failed"] for score in objects), sum(clip.get("frames", 0) for clip in clips)
    return {key: fmean(score[key] for score in objects) for key in "JFE"} | {
        "failures": failures / len(seeds) if len(seeds) > 1 else failures,
        "seconds_per_frame": sum(clip["seconds"] for clip in clips) / frames if frames else None,
        "spread": stdev(by_seed) if len(seeds) > 1 else None,
    }


def paired_difference(clips: dict[str, Score], base: dict[str, Score]) -> tuple[float, float | None]:
    """In J, and half the width of its 95% interval. A clip is one sample, weighed by its objects.

    With one object in each clip, this is the paired t interval.
    """
    from scipy.stats import t

    names = [name for name in clips if name in base]
    gains = np.array([summary([clips[name]])["J"] - summary([base[name]])["J"] for name in names])
    weights = np.array([len({score["id"] for score in base[name]["objects"]}) for name in names], float)
    weights /= weights.sum()
    mean, count = float(weights @ gains), len(names)
    if count < 2:
        return mean, None
    error = np.sqrt(count / (count - 1) * np.sum((weights * (gains - mean)) ** 2))
    return mean, float(t.ppf(0.975, count - 1) * error)
