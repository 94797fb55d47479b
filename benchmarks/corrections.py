"""How much of a run's error three corrections mend, on the frames that were not corrected."""

import argparse
import shutil
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import in_parallel, truth_files
from user import next_click

from tsemd import Pipeline, Prompt, Results
from tsemd.batch.manifest import Entry, davis_entries
from tsemd.core.metrics import jaccard
from tsemd.project.run import Job, run_job
from tsemd.prompts.masks import read_mask

ROUNDS, CLICKS = 3, 5


class Outcome(NamedTuple):
    """Mean J of the inner frames that were not corrected, and of those that were."""

    before: float
    after: float
    corrected_before: float
    corrected_after: float


def scores(results: Results, truths: list[np.ndarray]) -> np.ndarray:
    """J by frame and object."""
    return np.array(
        [
            [jaccard(results.labels(t) == id, truth == id) for id in results.objects]
            for t, truth in enumerate(truths)
        ]
    )


def with_a_mask(results: Results, truths: list[np.ndarray], free: list[int]) -> int:
    """The true mask of every object, on the frame with the lowest J."""
    by_frame = scores(results, truths).mean(axis=1)
    frame = min(free, key=by_frame.__getitem__)
    for id in results.objects:
        results.prompt(Prompt(truths[frame] == id, frame=frame, id=id))
    return frame


def with_clicks(results: Results, truths: list[np.ndarray], free: list[int]) -> int:
    """A few clicks, for the object and frame with the lowest confidence."""
    row = min(
        (row for row in results.rows() if int(row["frame"]) in free),
        key=lambda row: float(row["confidence"]),
    )
    frame, id = int(row["frame"]), int(row["object"])
    for _ in range(CLICKS):
        if click := next_click(results.labels(frame) == id, truths[frame] == id):
            results.prompt(Prompt(**{click[0]: [click[1]]}, frame=frame, id=id))
    return frame


def corrected(clip: Entry, ways: list[str]) -> list[Outcome]:
    truths, outcomes = [read_mask(path, trust_zero=True).labels for path in truth_files(clip)], []
    with tempfile.TemporaryDirectory() as folder:
        first = Path(folder, "first")
        run_job(Job(Pipeline("robust"), clip.video, clip.resolved_prompts(), first, overlay=False, threads=1))
        for way in ways:
            with Results(shutil.copytree(first, Path(folder, way))) as results:
                before, free = scores(results, truths), list(range(1, len(truths) - 1))
                for _ in range(ROUNDS):
                    free.remove({"masks": with_a_mask, "clicks": with_clicks}[way](results, truths, free))
                    results.track()
                after, fixed = scores(results, truths), sorted({*range(1, len(truths) - 1)} - {*free})
                outcomes.append(Outcome(*(j[at].mean() for at in (free, fixed) for j in (before, after))))
    return outcomes


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder in DAVIS layout")
    parser.add_argument("--clips", nargs="+", default=[], metavar="NAME", help="only these")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="use only every Nth clip")
    parser.add_argument("--ways", nargs="+", default=["masks", "clicks"], choices=["masks", "clicks"])
    options = parser.parse_args()
    clips = [clip for clip in davis_entries(options.data) if clip.name in options.clips or not options.clips]
    clips = clips[:: options.every]
    found = in_parallel([partial(corrected, clip, options.ways) for clip in clips])
    for clip, outcomes in zip(clips, found, strict=True):
        print(clip.name, *(f"{one.before:.3f} to {one.after:.3f}" for one in outcomes), sep=", ")
    print("| Corrections | J before | J after | Error mended | The corrected frames |\n|---|---|---|---|---|")
    for way, mean in zip(options.ways, map(Outcome._make, np.mean(found, axis=0)), strict=True):
        mended = (mean.after - mean.before) / (1 - mean.before)
        own = f"{mean.corrected_before:.3f} to {mean.corrected_after:.3f}"
        print(f"| {way} | {mean.before:.3f} | {mean.after:.3f} | {mended:.0%} | {own} |")
