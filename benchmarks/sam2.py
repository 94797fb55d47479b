"""`sam2` beside SAM 2 as it comes, on the first frames of each clip, and `segment_sam2` beside `segment`."""

import time
from collections.abc import Iterator
from functools import partial

import cv2
import numpy as np
import torch
from common import box_of, clips_from_arguments, load, report, seconds
from transformers import Sam2VideoInferenceSession, Sam2VideoModel
from user import next_click

from tsemd import Pipeline, Prompt, Tracker, segment
from tsemd.batch.manifest import Entry
from tsemd.core.metrics import jaccard
from tsemd.stages.sam2.model import has_fast_bfloat16
from tsemd.stages.sam2.network import resized
from tsemd.stages.sam2.weights import DEFAULT_WEIGHTS, folder_of

FRAMES = 9  # By the last two, the network's memory is full, and it runs at the pace that it keeps.


def as_it_comes(frames: list[np.ndarray], first: np.ndarray) -> Iterator[tuple[np.ndarray, float]]:
    """Each frame's mask, and the seconds that it took."""
    kind = torch.bfloat16 if has_fast_bfloat16() else torch.float32
    model = Sam2VideoModel.from_pretrained(folder_of(DEFAULT_WEIGHTS), dtype=kind)
    session = Sam2VideoInferenceSession(dtype=kind)
    prompt = torch.from_numpy(resized(first.astype(np.float32), 1024) > 0.5).to(kind)
    session.add_mask_inputs(session.obj_id_to_idx(1), 0, prompt[None, None])
    session.obj_with_new_inputs = [1]
    for frame in frames:
        pixels = (resized(frame, 1024) / 255 - (0.485, 0.456, 0.406)) / (0.229, 0.224, 0.225)
        start = time.perf_counter()
        logits = model(session, frame=torch.from_numpy(pixels).to(kind).permute(2, 0, 1)).pred_masks[0, 0]
        yield cv2.resize(logits.float().numpy(), frame.shape[1::-1]) > 0, time.perf_counter() - start


def tracking(clips: list[Entry]) -> Iterator[tuple[str, bool]]:
    scores, paces, spent, count = [], [], 0.0, 0
    for clip in clips:
        frames, truths = load(clip)
        theirs, times = zip(*as_it_comes(frames[:FRAMES], truths[0]), strict=True)
        Tracker("sam2").init(frames[-1], truths[0])  # Neither one's loading is timed.
        start = time.perf_counter()
        ours = [result.mask for result in Tracker("sam2").track(frames, Prompt(truths[0]))]
        spent, count, paces = spent + time.perf_counter() - start, count + len(ours), [*paces, *times[-2:]]
        scores += [(jaccard(ours[t], truths[t]), jaccard(theirs[t], truths[t])) for t in range(1, FRAMES)]
    print("On {} frames, J is {:.3f}, and {:.3f} as it comes".format(len(scores), *np.mean(scores, axis=0)))
    ratio = np.mean(paces) * count / spent
    yield (
        f"Seconds a frame | {spent / count:.2f} beside {np.mean(paces):.1f}, {ratio:.0f}x | 20x",
        ratio >= 20,
    )


def clicking(clips: list[Entry]) -> Iterator[tuple[str, bool]]:
    pipeline, scores, times = Pipeline("segment_sam2"), [], []
    for (image,), (truth,) in (load(clip, 1) for clip in clips):
        boxed, mask = segment(image, box=box_of(truth), pipeline=pipeline), np.zeros_like(truth)
        points: dict[str, list[tuple[int, int]]] = {"clicks": [], "avoid": []}
        for _ in range(3):
            if click := next_click(mask, truth):
                points[click[0]].append(click[1])
            start = time.perf_counter()
            mask = segment(image, pipeline=pipeline, **points)
        times.append(
            (
                time.perf_counter() - start,
                seconds(partial(segment, image, pipeline=Pipeline("segment"), **points)),
            )
        )
        scores.append((jaccard(boxed, truth), jaccard(mask, truth)))
    for task, score in zip(("A box", "Three clicks"), np.mean(scores, axis=0), strict=True):
        yield f"{task} | J {score:.3f} | 0.91", score >= 0.91
    ours, theirs = np.median(times, axis=0)
    yield f"The third click | {ours:.2f} s beside {theirs:.2f} s | no slower", ours <= theirs


if __name__ == "__main__":
    _, chosen = clips_from_arguments(__doc__)
    report(
        "Measure | Result | Target",
        (row for rows in (clicking(chosen), tracking(chosen[::10])) for row in rows),
    )
