"""Every speed target, each beside its peer in the same run."""

import json
import os
import subprocess
import tempfile
from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path

import cv2
import numpy as np
import stage_speed
from common import (
    HERE,
    box_of,
    clips_from_arguments,
    frame_files,
    in_turn,
    load,
    peer_python,
    report,
    seconds,
    truth_files,
    tsemd,
)

from tsemd import Pipeline, Prompt, Tracker
from tsemd.jobs.datasets import Entry
from tsemd.jobs.run import Job, run_job

Row = tuple[str, bool]
TRACKERS = ("robust", "tensor_sift_emd")


def trackers(clips: list[Entry]) -> Iterator[Row]:
    """Clip by clip in turn, so that a busy moment slows both sides. CSRT reads frames but writes nothing."""
    python = peer_python("opencv-contrib-python-headless")
    totals, frames = dict.fromkeys([*TRACKERS, "csrt"], 0.0), 0
    for clip in clips:
        files = [str(path) for path in frame_files(clip)]
        request = json.dumps([box_of(load(clip, 1)[1][0]), files])
        totals["csrt"] += float(subprocess.check_output([python, HERE / "csrt.py"], input=request, text=True))
        frames += len(files)
        for name in TRACKERS:
            with tempfile.TemporaryDirectory() as out:
                job = Job(Pipeline(name), clip.video, clip.resolved_prompts(), Path(out), overlay=False)
                totals[name] += seconds(partial(run_job, job))
    for name in TRACKERS:
        ratio = totals["csrt"] / totals[name]
        rates = f"{frames / totals[name]:.1f} fps | CSRT, {frames / totals['csrt']:.1f} fps"
        yield (
            f"`{name}`, reading and writing included | {rates} | {ratio:.2f}x | at least 1.25x",
            ratio >= 1.25,
        )


def _track(frames: list[np.ndarray], labels: np.ndarray) -> None:
    deque(Tracker().track(frames, Prompt(labels)), maxlen=0)


def growth(clip: Entry) -> Iterator[Row]:
    frames, masks = load(clip, 40)
    labels = masks[0].view(np.uint8)
    for name, size in (("1080p", (1920, 1080)), ("4K", (3840, 2160))):
        large = [cv2.resize(frame, size) for frame in frames]
        prompt = cv2.resize(labels, size, interpolation=cv2.INTER_NEAREST)
        base, cost = in_turn(partial(_track, frames, labels), partial(_track, large, prompt)) / len(frames)
        pixels = size[0] * size[1] / labels.size
        yield (
            f"`robust` at {name} | {1e3 * cost:.0f} ms | its own size, {1e3 * base:.0f} ms | "
            f"{cost / base:.1f}x | under {pixels:.1f}x",
            cost / base < pixels,
        )
    ten = np.zeros_like(labels)
    for number in range(10):
        centre = (number % 5 + 0.5) * ten.shape[1] / 5, (number // 5 + 0.5) * ten.shape[0] / 2
        cv2.circle(ten, np.int32(centre), len(ten) // 8, number + 1, -1)
    one, cost = in_turn(partial(_track, frames, ten == 3), partial(_track, frames, ten)) / len(frames)
    yield (
        f"Ten objects | {1e3 * cost:.0f} ms | one, {1e3 * one:.0f} ms | {cost / one:.1f}x | under 8x",
        cost / one < 8,
    )


def start_up(clip: Entry) -> Iterator[Row]:
    """Whole commands, from starting Python to the exit after the first tracked frame."""
    spent = seconds(partial(tsemd, "--help"), 3)
    yield f"`tsemd --help` | {spent:.2f} s | | | under 0.3 s", spent < 0.3
    for name in TRACKERS:
        with tempfile.TemporaryDirectory() as folder:
            command = ("run", name, "--video", clip.video, "--mask", truth_files(clip)[0], "--frames", ":2")
            run = partial(
                tsemd,
                *command,
                "--out",
                Path(folder, "out"),
                "--overwrite",
                # As in any install, Python may keep its bytecode.
                env=os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONDONTWRITEBYTECODE": ""},
            )
            cold, warm = seconds(run), seconds(run, 3)
        yield f"First run ever, `{name}` | {cold:.1f} s | | | under 30 s", cold < 30
        yield f"First frame with a warm cache, `{name}` | {warm:.2f} s | | | under 2 s", warm < 2


if __name__ == "__main__":
    _, clips = clips_from_arguments(__doc__)
    frames, masks = load(clips[0], 3)
    for name in TRACKERS:  # Compiling has rows of its own.
        list(Tracker(name).track(frames, Prompt(masks[0])))
    rows = chain(trackers(clips), stage_speed.rows(clips), growth(clips[0]), start_up(clips[0]))
    report("Work | tsemd | Beside | Ratio | Target", rows)
