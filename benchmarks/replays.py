"""Each clip played backward and at a third of its rate, which gives other prompts and faster changes."""

from functools import partial

import numpy as np
from common import clips_from_arguments, in_parallel, load

from tsemd import Prompt, Tracker
from tsemd.core.metrics import jaccard
from tsemd.jobs.datasets import Entry

STEPS = {"Backward": -1, "Every third frame": 3, "Both": -3}
PIPELINES = "robust", "robust_v2"
_IN_VIEW = 0.3  # A prompt shows at least this share of the first frame's area.


def score(pipeline: str, step: int, clip: Entry) -> float:
    frames, masks = load(clip)
    order = range(len(frames))[::step]
    order = order[next(k for k, t in enumerate(order) if masks[t].sum() > _IN_VIEW * masks[0].sum()) :]
    results = Tracker(pipeline, threads=1).track([frames[t] for t in order], Prompt(masks[order[0]]))
    return float(np.mean([jaccard(result.mask, masks[order[result.index]]) for result in results][1:-1]))


if __name__ == "__main__":
    _, clips = clips_from_arguments(__doc__)
    print(f"| Played | {' | '.join(PIPELINES)} |\n|---|---|---|")
    for name, step in STEPS.items():
        found = [
            in_parallel([partial(score, pipeline, step, clip) for clip in clips]) for pipeline in PIPELINES
        ]
        print(f"| {name} | {' | '.join(f'{np.mean(scores):.3f}' for scores in found)} |", flush=True)
