"""Scoring saved masks against true ones, the way the DAVIS benchmark does."""

from collections.abc import Iterable
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from tsemd.core import metrics
from tsemd.core.errors import InputError
from tsemd.io.footage.folder import listing, pictures_among
from tsemd.io.prompts.masks import check_mask_size, read_mask
from tsemd.jobs.batch import track_entry
from tsemd.jobs.datasets import Entry
from tsemd.jobs.run import Job

Score = dict[str, Any]


def score_frames(frames: Iterable[tuple[int, np.ndarray, np.ndarray]], what: object) -> list[Score]:
    """A score for each object, from (frame, labels, true labels). An object counts once it has appeared."""
    objects: dict[int, Score] = {}
    for index, labels, truth in frames:
        for id in np.flatnonzero(np.bincount(truth[truth > 0])).tolist():
            objects.setdefault(id, {"id": id, "frames": [], "J_by_frame": [], "F_by_frame": []})
        for id, score in objects.items():
            mask, true = labels == id, truth == id
            score["frames"].append(index)
            score["J_by_frame"].append(metrics.jaccard(mask, true))
            score["F_by_frame"].append(metrics.boundary_f(mask, true))
    if not objects:
        raise InputError(f"{what}: no object to score; the first and last frames do not count")
    for score in objects.values():
        errors = score["E_by_frame"] = [metrics.overlap_error(j) for j in score["J_by_frame"]]
        score |= {key: fmean(score[f"{key}_by_frame"]) for key in "JFE"} | {
            "failed": metrics.has_failed(errors)
        }
    return [objects[id] for id in sorted(objects)]


def score_folder(masks: Path, annotations: Path) -> list[Score]:
    """The first and last annotated frames are left out."""
    truths = pictures_among(listing(annotations))
    folder = masks / "masks" if (masks / "masks").is_dir() else masks
    saved = {path.stem: path for path in pictures_among(listing(folder))}

    def pair(truth: Path) -> tuple[np.ndarray, np.ndarray]:
        if truth.stem not in saved:
            raise InputError(f"{folder}: there is no mask for {truth.name}")
        labels, true = read_mask(saved[truth.stem]).labels, read_mask(truth).labels
        check_mask_size(labels.shape, true.shape, saved[truth.stem])
        return labels, true

    return score_frames(((index, *pair(truths[index])) for index in range(1, len(truths) - 1)), annotations)


def evaluate_entry(method: Job | Path, entry: Entry, boxes: bool) -> Score:
    """Score a folder of saved masks on one clip, or first make them with a job."""
    assert entry.annotations
    if isinstance(method, Path):
        return {"objects": score_folder(method / entry.name, entry.annotations)}
    outcome = track_entry(method, entry, boxes)
    return {
        "objects": score_folder(method.out / entry.name, entry.annotations),
        "frames": outcome["frames"],
        "seconds": outcome["seconds"],
    }


def summary(clips: Iterable[Score]) -> Score:
    """Means over objects."""
    objects = [score for clip in clips for score in clip["objects"]]
    return {key: fmean(score[key] for score in objects) for key in "JFE"} | {
        "failures": sum(score["failed"] for score in objects)
    }
