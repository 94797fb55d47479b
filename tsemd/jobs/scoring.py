"""Scoring saved masks against true ones, the way the DAVIS benchmark does."""

from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from tsemd.core import metrics
from tsemd.core.errors import InputError
from tsemd.io.footage.folder import listing, pictures_among
from tsemd.io.prompts.masks import check_mask_size
from tsemd.jobs.batch import track_entry
from tsemd.jobs.datasets import Entry
from tsemd.jobs.numbering import Numbering
from tsemd.jobs.run import Job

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
    for score in objects.values():
        errors = score["E_by_frame"] = [metrics.overlap_error(j) for j in score["J_by_frame"]]
        score |= {key: fmean(score[f"{key}_by_frame"]) for key in "JFE"} | {
            "failed": metrics.has_failed(errors)
        }
    return [objects[id] for id in sorted(objects)]


def _ids_in(labels: np.ndarray) -> list[int]:
    return (1 + np.flatnonzero(np.bincount(labels.ravel())[1:])).tolist()


def score_folder(masks: Path, annotations: Path) -> list[Score]:
    truths = pictures_among(listing(annotations))
    folder = masks / "masks" if (masks / "masks").is_dir() else masks
    saved = {path.stem: path for path in pictures_among(listing(folder))}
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
