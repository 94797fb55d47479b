"""What corrections by clicks mend and spoil, and how long they take. Each clip starts from a box."""

import argparse
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import report, seconds, truth_files
from corrections import scores
from user import next_click

from tsemd import Pipeline, Prompt, Results
from tsemd.batch.manifest import Entry, read_collection
from tsemd.project.run import Job, run_job
from tsemd.prompts.masks import read_mask

ROUNDS, CLICKS = 2, 3
GOOD, LOSS = 0.7, 0.1


class Outcome(NamedTuple):
    before: np.ndarray
    """J on each inner frame that was not corrected."""
    after: np.ndarray
    waits: list[float]
    """For each correction, over the time of the first run."""


def corrected(clip: Entry) -> Outcome:
    """Each round clicks on the largest errors of the frame with the lowest J."""
    truths = [read_mask(path, trust_zero=True).labels for path in truth_files(clip)]
    free, waits = list(range(1, len(truths) - 1)), []
    with tempfile.TemporaryDirectory() as out:
        job = Job(Pipeline("robust"), clip.video, clip.resolved_prompts("box"), Path(out), overlay=False)
        first_run = seconds(partial(run_job, job))
        with Results(out) as results:
            before = scores(results, truths)[:, 0]
            for _ in range(ROUNDS):
                frame = min(free, key=scores(results, truths)[:, 0].__getitem__)
                free.remove(frame)
                for _ in range(CLICKS):
                    if click := next_click(results.labels(frame) == 1, truths[frame] == 1):
                        results.prompt(Prompt(**{click[0]: [click[1]]}, frame=frame, id=1))
                waits.append(seconds(results.track) / first_run)
            return Outcome(before[free], scores(results, truths)[free, 0], waits)


def spoiled(before: np.ndarray, after: np.ndarray) -> int:
    return int(np.count_nonzero((before > GOOD) & (after < before - LOSS)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="clips with one object, in DAVIS layout")
    parser.add_argument("--clips", nargs="+", default=[], metavar="NAME", help="only these")
    options, outcomes = parser.parse_args(), []
    for clip in read_collection(options.data, options.clips):
        outcomes.append(one := corrected(clip))
        print(
            f"{clip.name}: J {one.before.mean():.3f} to {one.after.mean():.3f}, {spoiled(*one[:2])} spoiled"
        )
    before, after, waits = map(np.concatenate, zip(*outcomes, strict=True))
    share, wait = spoiled(before, after) / np.count_nonzero(before > GOOD), waits.mean()
    mended = (after - before).sum() / (1 - before).sum()
    print(f"J {before.mean():.3f} to {after.mean():.3f}: {mended:.0%} of the error mended")
    report(
        "Measure | Result | Target",
        [
            (f"Good frames that lose more than {LOSS} | {share:.2%} | under 0.3%", share < 0.003),
            (f"The wait for a correction, beside the first run | {wait:.2f}x | at most 1.2x", wait <= 1.2),
        ],
    )
