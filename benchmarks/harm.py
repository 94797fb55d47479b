"""What corrections mend and spoil, and how long they take. Each clip starts from boxes."""

import argparse
import tempfile
import zlib
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import in_parallel, report, seconds, truth_files
from corrections import scores
from user import correct

from tsemd import Pipeline, Results
from tsemd.batch.manifest import Entry, read_collection
from tsemd.core.result import DOUBTFUL
from tsemd.project.run import Job, run_job
from tsemd.prompts.masks import read_mask

ROUNDS, GOOD, LOSS, FALL = 2, 0.7, 0.1, 0.02


class Round(NamedTuple):
    """Each array has the inner frames that the user has left alone, and every object."""

    before: np.ndarray
    after: np.ndarray
    is_sure: np.ndarray
    wait: float
    """Over the time of the first run."""

    @property
    def spoiled(self) -> np.ndarray:
        return (self.before > GOOD) & (self.after < self.before - LOSS)


def corrected(clip: Entry, tracker: str, only_clicks: bool) -> list[Round]:
    """Each round corrects the object and the frame with the lowest J."""
    truths = [read_mask(path, trust_zero=True).labels for path in truth_files(clip)]
    free, rounds, random = (
        list(range(1, len(truths) - 1)),
        [],
        np.random.default_rng(zlib.crc32(clip.name.encode())),
    )
    with tempfile.TemporaryDirectory() as out:
        prompts = clip.resolved_prompts("box")
        first_run = seconds(
            partial(run_job, Job(Pipeline(tracker), clip.video, prompts, Path(out), overlay=False, threads=1))
        )
        with Results(out) as results:
            after = scores(results, truths)
            for _ in range(ROUNDS):
                before = after
                free.remove(frame := min(free, key=before.min(axis=1).__getitem__))
                id = list(results.objects)[before[frame].argmin()]
                correct(results, id, frame, truths[frame] == id, None if only_clicks else random)
                wait, after = seconds(results.track) / first_run, scores(results, truths)
                confidence = np.reshape([float(row["confidence"]) for row in results.rows()], after.shape)
                rounds.append(Round(before[free], after[free], confidence[free] >= DOUBTFUL, wait))
    return rounds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="clips in DAVIS layout")
    parser.add_argument("--clips", nargs="+", default=[], metavar="NAME", help="only these")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="use only every Nth clip")
    parser.add_argument("--tracker", default="robust", metavar="PIPELINE")
    parser.add_argument("--only-clicks", action="store_true", help="a user who only clicks, and never slips")
    options = parser.parse_args()
    clips = read_collection(options.data, options.clips)[:: options.every]
    found = in_parallel([partial(corrected, clip, options.tracker, options.only_clicks) for clip in clips])
    for clip, own in zip(clips, found, strict=True):
        steps = (
            f"{one.before.mean():.3f} to {one.after.mean():.3f} with {one.spoiled.sum()} spoiled"
            for one in own
        )
        print(f"{clip.name}: {', '.join(steps)}")
    rounds = [one for own in found for one in own]
    share = sum(one.spoiled.sum() for one in rounds) / sum((own[0].before > GOOD).sum() for own in found)
    sure = sum((one.spoiled & one.is_sure).sum() for one in rounds)
    falls = sum(any(one.after.mean() < one.before.mean() - FALL for one in own) for own in found)
    mended = sum((one.after - one.before).sum() for one in rounds) / sum(
        (1 - own[0].before).sum() for own in found
    )
    wait = np.mean([one.wait for one in rounds])
    report(
        "Measure | Result | Target",
        [
            (f"Good frames that lose more than {LOSS} | {share:.2%} | under 0.3%", share < 0.003),
            (f"Those of them that are shown as sure | {sure} | none", not sure),
            (f"Clips that fall by over {FALL} in a round | {falls} of {len(clips)} | none", not falls),
            (f"Error mended | {mended:.0%} | 20%", mended >= 0.2),
            (f"The wait for a correction, beside the first run | {wait:.2f}x | at most 1.2x", wait <= 1.2),
        ],
    )
