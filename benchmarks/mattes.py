"""How much the edge of `robust`'s masks flickers, before and after the steadying of soft mattes.

An edge's change is the pixels that differ from the frame before, once that is moved along the optical flow,
for each pixel of the true outline. Mattes are cut at half strength, so softness alone gains nothing.
"""

from functools import partial

import cv2
import numpy as np
from common import clips_from_arguments, in_parallel, load, report

from tsemd import Prompt, Tracker
from tsemd.core.metrics import jaccard
from tsemd.io.results.matting import Plate, steadied
from tsemd.jobs.datasets import Entry


def measure(clip: Entry) -> np.ndarray:
    """For the truth, the masks and the mattes: the change, and J."""
    frames, truths = load(clip)
    masks = [result.mask for result in Tracker(threads=1).track(frames, Prompt(truths[0]))]
    plates = (Plate(frame, mask, not t) for t, (frame, mask) in enumerate(zip(frames, masks, strict=True)))
    kinds, rows = (truths, masks, [plate.alpha > 0.5 for plate in steadied(plates)]), []
    greys = [cv2.cvtColor(frame, cv2.COLOR_RGB2GRAY) for frame in frames]
    for t in (t for t in range(1, len(frames) - 1) if truths[t].any()):
        # Another method than the mattes' own, so that they cannot gain by sharing its mistakes.
        flow = cv2.calcOpticalFlowFarneback(greys[t], greys[t - 1], None, 0.5, 4, 11, 3, 5, 1.1, 0)
        places = flow + np.indices(flow.shape[:2], np.float32)[::-1].transpose(1, 2, 0)
        outline = np.count_nonzero(truths[t] > cv2.erode(truths[t].view(np.uint8), None))
        moved = [cv2.remap(np.float32(kind[t - 1]), places, None, cv2.INTER_LINEAR) > 0.5 for kind in kinds]
        rows.append(
            [
                (np.count_nonzero(kind[t] ^ last) / outline, jaccard(kind[t], truths[t]))
                for kind, last in zip(kinds, moved, strict=True)
            ]
        )
    return np.mean(rows, axis=0)


if __name__ == "__main__":
    _, clips = clips_from_arguments(__doc__)
    (truth, _), (before, j), (after, new_j) = np.mean(
        in_parallel([partial(measure, one) for one in clips]), 0
    )
    rows = [
        (
            f"Change, where the truth's is {truth:.3f} | {before:.3f} | {after:.3f}",
            after - truth <= (before - truth) * 2 / 3,
        ),
        (f"J | {j:.3f} | {new_j:.3f}", new_j >= j - 0.001),
    ]
    report("Measure | Masks | Mattes", rows)
