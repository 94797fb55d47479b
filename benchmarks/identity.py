"""`robust` among look-alikes, across cuts and on groups of animals, and how well its confidence ranks frames.

Each SET is a folder in DAVIS layout. A clip with a CLIP.csv of frame,id,x,y beside it is scored on those
points.
"""

import argparse
import csv
from collections import defaultdict
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from common import auc, in_parallel, truth_files

from tsemd import Tracker
from tsemd.core.metrics import jaccard
from tsemd.io.prompts.masks import read_mask
from tsemd.jobs.datasets import Entry, davis_entries

_REACH = 3  # Pixels from a point within which its id counts as right.


def on_masks(pipeline: str, clip: Entry) -> np.ndarray:
    """For each object and inner frame: id, J, confidence, whether it is there, and the id that covers it."""
    truths, rows = truth_files(clip), []
    for result in Tracker(pipeline, threads=1).track(
        clip.video, clip.resolved_prompts(), stop=len(truths) - 1
    ):
        truth = read_mask(truths[result.index], trust_zero=True).labels
        for id, item in result.objects.items() if result.index else ():
            holders = np.bincount(result.labels[truth == id], minlength=256)
            holder = 1 + holders[1:].argmax() if holders[1:].max() > holders.sum() / 2 else 0
            rows.append((id, jaccard(item.mask, truth == id), item.confidence, holders.any(), holder))
    return np.array(rows, float)


def on_points(pipeline: str, clip: Entry, path: Path) -> np.ndarray:
    points, hits = defaultdict(list), []
    with path.open() as file:
        for row in csv.DictReader(file):
            points[int(row["frame"])].append((int(row["id"]), round(float(row["x"])), round(float(row["y"]))))
    for result in Tracker(pipeline, threads=1).track(clip.video, clip.resolved_prompts()):
        for id, x, y in points[result.index]:
            hits.append(
                id in result.labels[max(y - _REACH, 0) : y + _REACH + 1, max(x - _REACH, 0) : x + _REACH + 1]
            )
    return np.array(hits)


def swaps(rows: np.ndarray) -> int:
    """How often a true object passes from one id to another, as MOT counts them."""
    holders = [holder for holder in rows[:, 4] if holder]
    return sum(a != b for a, b in pairwise([rows[0, 0], *holders]))


def main(pipeline: str, sets: list[Path]) -> None:
    print(
        "| Set | Objects | J | Swaps of id | Absent, "
        "and the mask is empty | AUC of confidence |\n|---|---|---|---|---|---|"
    )
    everything = []
    for root in sets:
        clips = davis_entries(root)
        if all((root / f"{clip.name}.csv").exists() for clip in clips):
            tasks = [partial(on_points, pipeline, clip, root / f"{clip.name}.csv") for clip in clips]
            for clip, hits in zip(clips, in_parallel(tasks), strict=True):
                print(f"| {clip.name} | | {hits.mean():.3f} right ids | | | |", flush=True)
            continue
        found = in_parallel([partial(on_masks, pipeline, clip) for clip in clips])
        objects = [rows[rows[:, 0] == id] for rows in found for id in np.unique(rows[:, 0])]
        everything.append(rows := np.concatenate(found))
        absent = rows[rows[:, 3] == 0, 1]
        cells = [
            root.name,
            len(objects),
            f"{np.mean([one[:, 1].mean() for one in objects]):.3f}",
            sum(map(swaps, objects)),
        ]
        cells += [f"{absent.mean():.0%} of {len(absent)}" if len(absent) else "", auc(rows[:, 1], rows[:, 2])]
        print("|", " | ".join(map(str, cells)), "|", flush=True)
    if everything:
        rows = np.concatenate(everything)
        print(f"| all | | | | | {auc(rows[:, 1], rows[:, 2])} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", type=Path, metavar="SET")
    parser.add_argument("--pipeline", default="robust")
    options = parser.parse_args()
    main(options.pipeline, options.sets)
