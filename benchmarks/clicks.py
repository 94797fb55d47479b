"""Segmenting each clip's first frame by clicks, beside GrabCut."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from common import box_of, clips_from_arguments, load, report, seconds
from segmentation import grabcut
from user import next_click

from tsemd import segment
from tsemd.core.metrics import jaccard


def clicked(
    image: np.ndarray, truth: np.ndarray, box: tuple[int, ...] | None, count: int
) -> tuple[list[float], float]:
    """J after each click, and the seconds that the last one takes."""
    points: dict[str, list[tuple[int, int]]] = {"clicks": [], "avoid": []}
    mask, scores = segment(image, box=box) if box else np.zeros_like(truth), []
    for _ in range(count):
        if click := next_click(mask, truth):
            points[click[0]].append(click[1])
        mask = segment(image, box=box, **points)
        scores.append(jaccard(mask, truth))
    return scores, seconds(partial(segment, image, box=box, **points))


def rows(cases: list[tuple[np.ndarray, np.ndarray]]) -> Iterator[tuple[str, bool]]:
    alone, boxed, ours, theirs = [], [], [], []
    for image, truth in cases:
        scores, spent = clicked(image, truth, None, 10)
        alone.append(scores)
        boxed.append(clicked(image, truth, box_of(truth), 5)[0][-1])
        ours.append(spent)
        theirs.append(seconds(partial(grabcut, image, box_of(truth))))
    for task, score, target in (
        ("Five clicks", np.mean(alone, axis=0)[4], 0.76),
        ("Ten clicks", np.mean(alone, axis=0)[9], 0.85),
        ("A box and five clicks", np.mean(boxed), 0.88),
    ):
        yield f"{task} | J {score:.3f} | at least {target}", score >= target
    share = np.mean(ours) / np.mean(theirs)
    yield (
        f"Time for a click | {np.mean(ours):.3f} s, which is {share:.3f} of GrabCut's | under 0.1",
        share < 0.1,
    )


if __name__ == "__main__":
    _, clips = clips_from_arguments(__doc__)
    report(
        "Task | Result | Target",
        rows([(frames[0], masks[0]) for frames, masks in (load(clip, 1) for clip in clips)]),
    )
