"""The default segmenter beside GrabCut, and the EMD level set beside Chan-Vese."""

import time
from collections.abc import Callable, Iterator
from itertools import permutations

import cv2
import numpy as np
from common import box_of, clips_from_arguments, load, report
from skimage import data
from skimage.segmentation import chan_vese

from tsemd import segment
from tsemd.core.metrics import jaccard
from tsemd.prompts.shapes import box_mask

Case = tuple[np.ndarray, np.ndarray]


def grabcut(image: np.ndarray, box: tuple[int, ...]) -> np.ndarray:
    labels = np.zeros(image.shape[:2], np.uint8)
    cv2.setRNGSeed(0)
    cv2.grabCut(image, labels, box, None, None, 5, cv2.GC_INIT_WITH_RECT)
    return labels % 2 == 1


def peer_chan_vese(image: np.ndarray, box: tuple[int, ...]) -> np.ndarray:
    return chan_vese(image, init_level_set=box_mask(box, image.shape) - 0.5)


def mosaics() -> Iterator[Case]:
    """Each texture inside each other one, with equal means. There are two shapes."""
    down, across = np.indices((512, 512)) - 256
    for lobes in (3, 4):
        inside = np.hypot(down, across) < 144 * (1 + 0.18 * np.cos(lobes * np.arctan2(down, across) + 1))
        for names in permutations(("brick", "grass", "gravel"), 2):
            front, back = (getattr(data, name)().astype(float) for name in names)
            image = np.where(inside, front - front[inside].mean(), back - back[~inside].mean()) + 128
            yield np.clip(image, 0, 255).astype(np.uint8), inside


def score(method: Callable[..., np.ndarray], cases: list[Case]) -> tuple[np.ndarray, float]:
    """Each case's J from a tight box, and the mean seconds."""
    start = time.perf_counter()
    scores = [jaccard(method(image, box=box_of(truth)), truth) for image, truth in cases]
    return np.array(scores), (time.perf_counter() - start) / len(cases)


def rows(firsts: list[Case]) -> Iterator[tuple[str, bool]]:
    score(segment, firsts[:1])  # Compiles.
    (ours, our_time), (theirs, their_time) = score(segment, firsts), score(grabcut, firsts)
    text = (
        f"First frames | `segment`, J {ours.mean():.3f} in {our_time:.2f} s | GrabCut, "
        f"J {theirs.mean():.3f} in {their_time:.2f} s"
    )
    yield f"{text} | 0.05 better, and faster", ours.mean() >= theirs.mean() + 0.05 and our_time < their_time
    cases = list(mosaics())
    ours, theirs = (
        score(lambda image, box: segment(image, box=box, pipeline="segment_emd"), cases)[0],
        score(peer_chan_vese, cases)[0],
    )
    text = (
        f"{len(cases)} mosaics | `segment_emd`, J {ours.mean():.3f} (worst {ours.min():.3f}) | "
        f"scikit-image's `chan_vese`, J {theirs.mean():.3f}"
    )
    yield f"{text} | mean J of 0.9", ours.mean() >= 0.9


if __name__ == "__main__":
    _, clips = clips_from_arguments(__doc__)
    report(
        "Pictures | tsemd | Peer | Target",
        rows([(frames[0], masks[0]) for frames, masks in (load(clip, 1) for clip in clips)]),
    )
