"""`sam2` beside the last release's, and SAM 2 as it comes. It needs the extra `reference`."""

import argparse
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from cases import cases_in
from common import HERE, box_of, frame_files, in_turn, load, report, seconds, truth_files
from releases import LAST, release_python
from tradeoff import command
from user import next_click

from tsemd import Pipeline, Prompt, Tracker, segment
from tsemd.batch.manifest import Entry, davis_entries
from tsemd.core.metrics import jaccard
from tsemd.stages.sam2.network import resized
from tsemd.stages.sam2.weights import DEFAULT_WEIGHTS, folder_of

Rows = Iterator[tuple[str, bool]]
_FULL_MEMORY = 8  # Frames after which SAM 2 runs at the pace that it keeps.


def start(clips: list[Entry]) -> Rows:
    options = "--video", clips[0].video, "--mask", truth_files(clips[0])[0], "--frames", ":1"
    (spent,) = in_turn(partial(command, sys.executable, "sam2", *options), rounds=3)
    yield f"A whole command on one frame | {spent:.1f} s | under 3 s", spent < 3


def crowd(video: Path, count: int) -> Rows:
    """Each person from one box."""
    (case,) = cases_in(video.absolute())
    options: list[object] = ["sam2", "--video", case.video, "--frames", f":{count}"]
    for one in (one for one in case.prompts() if one.frame < count):
        options += [f"--box={','.join(map(str, one.box))}", "--at", one.frame, "--id", one.id]
    now = seconds(partial(command, sys.executable, *options, "--forward-only"))
    then = seconds(partial(command, release_python(LAST, "sam2"), *options))
    yield f"The crowd's time | {now:.0f} s, {now / then:.2f} of {LAST}'s | a third", 3 * now <= then


def as_it_comes(clips: list[Entry]) -> Rows:
    """Its cost does not depend on what a frame shows, so one clip gives its pace."""
    import torch
    from transformers import Sam2VideoInferenceSession, Sam2VideoModel

    model, session = (
        Sam2VideoModel.from_pretrained(folder_of(DEFAULT_WEIGHTS)),
        Sam2VideoInferenceSession(dtype=torch.float32),
    )
    frames, truths = load(clips[0], _FULL_MEMORY)
    prompt = torch.from_numpy(resized(truths[0].astype(np.float32), (1024, 1024)) > 0.5).float()
    session.add_mask_inputs(session.obj_id_to_idx(1), 0, prompt[None, None])
    session.obj_with_new_inputs = [1]
    for frame in frames:
        pixels = (resized(frame, (1024, 1024)) / 255 - (0.485, 0.456, 0.406)) / (0.229, 0.224, 0.225)
        theirs = seconds(partial(model, session, frame=torch.from_numpy(pixels).float().permute(2, 0, 1)))
    paces = []
    for frames, truths in (load(clip, 2 * _FULL_MEMORY) for clip in clips):
        Tracker("sam2").init(frames[-1], truths[0])  # Neither one's loading is timed.
        begun = time.perf_counter()
        count = len(list(Tracker("sam2").track(frames, Prompt(truths[0]))))
        paces.append((time.perf_counter() - begun) / count)
    ratio = theirs / np.mean(paces)
    yield (
        f"Seconds a frame | {np.mean(paces):.2f} beside {theirs:.1f} as it comes, {ratio:.0f}x | 20x",
        ratio >= 20,
    )


def clicks(clips: list[Entry]) -> Rows:
    pipeline, scores = Pipeline("segment_sam2"), []
    for (image,), (truth,) in (load(clip, 1) for clip in clips):
        boxed, mask = segment(image, box=box_of(truth), pipeline=pipeline), np.zeros_like(truth)
        points: dict[str, list[tuple[int, int]]] = {"clicks": [], "avoid": []}
        for _ in range(3):
            if click := next_click(mask, truth):
                points[click[0]].append(click[1])
            mask = segment(image, pipeline=pipeline, **points)
        scores.append((jaccard(boxed, truth), jaccard(mask, truth)))
    for task, score in zip(("A box", "Three clicks"), np.mean(scores, axis=0), strict=True):
        yield f"{task} | J {score:.3f} | 0.91", score >= 0.91
    script = HERE / "first_click.py", *frame_files(clips[-1])[1::-1], *map(str, points["clicks"][0])
    now, then = (
        float(subprocess.check_output([python, *script], cwd=HERE))
        for python in (sys.executable, release_python(LAST, "sam2"))
    )
    yield f"The first click | {now:.1f} s, {now / then:.2f} of {LAST}'s | half", 2 * now <= then


if __name__ == "__main__":
    parts = {part.__name__: part for part in (start, clicks, as_it_comes)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder in DAVIS layout")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="use only every Nth clip")
    parser.add_argument("--only", nargs="*", choices=parts, default=parts)
    parser.add_argument(
        "--crowd", nargs=2, metavar=("VIDEO", "FRAMES"), help="with boxes, as cases.py has them"
    )
    options = parser.parse_args()
    chosen = davis_entries(options.data.absolute())[:: options.every]
    tables = [parts[name](chosen) for name in options.only]
    tables += [crowd(Path(options.crowd[0]), int(options.crowd[1]))] if options.crowd else []
    report("Measure | Result | Target", (row for rows in tables for row in rows))
