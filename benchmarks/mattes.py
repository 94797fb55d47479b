"""How much the edge of `robust`'s masks flickers, before and after the steadying of soft mattes.

A pixel's change is its difference from the frame before, once that is moved along the optical flow. Flicker
is the change beyond the true mask's at the same pixel, summed, for each pixel of the true outline.
"""

from functools import partial

import cv2
import numpy as np
from common import clips_from_arguments, in_parallel, load, report

from tsemd import Prompt, Tracker
from tsemd.batch.manifest import Entry
from tsemd.core.metrics import jaccard
from tsemd.render.matting import Plate, steadied


def places_before(frames: list[np.ndarray], t: int) -> np.ndarray:
    """By another method than the mattes' own, so that they cannot gain by sharing its mistakes."""
    now, before = (cv2.cvtColor(frames[at], cv2.COLOR_RGB2GRAY) for at in (t, t - 1))
    flow = cv2.calcOpticalFlowFarneback(now, before, None, 0.5, 4, 11, 3, 5, 1.1, 0)
    return flow + np.indices(now.shape, np.float32)[::-1].transpose(1, 2, 0)


def measure(clip: Entry) -> np.ndarray:
    """For the masks, the mattes, and the mattes cut at half strength: the flicker, and J."""
    frames, truths = load(clip)
    masks = [result.mask for result in Tracker(threads=1).track(frames, Prompt(truths[0]))]
    plates = (Plate(frame, mask, not t) for t, (frame, mask) in enumerate(zip(frames, masks, strict=True)))
    mattes, rows = [plate.alpha for plate in steadied(plates)], []
    kinds = masks, mattes, [matte > 0.5 for matte in mattes]
    for t in (t for t in range(1, len(frames) - 1) if truths[t].any()):
        places, outline = places_before(frames, t), truths[t] > cv2.erode(truths[t].view(np.uint8), None)
        true, *changes = (
            np.abs(kind[t] - cv2.remap(np.float32(kind[t - 1]), places, None, cv2.INTER_LINEAR))
            for kind in (truths, *kinds)
        )
        flicker = [np.maximum(change - true, 0).sum() / outline.sum() for change in changes]
        rows.append([flicker, [jaccard(kind[t] > 0.5, truths[t]) for kind in kinds]])
    return np.mean(rows, axis=0)


if __name__ == "__main__":
    _, clips = clips_from_arguments(__doc__)
    flicker, j = np.mean(in_parallel([partial(measure, clip) for clip in clips]), axis=0)
    rows = [
        (f"Flicker | {' | '.join(f'{one:.3f}' for one in flicker)}", flicker[1] <= flicker[0] * 2 / 3),
        (f"J | {' | '.join(f'{one:.3f}' for one in j)}", j[1] >= j[0]),
    ]
    report("Measure | Masks | Mattes | Mattes, cut at half", rows)
