"""Every speed target, each beside its peer in the same run."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
import stage_speed
from common import HERE, box_of, frame_files, in_turn, load, peer_python, report, seconds, truth_files, tsemd

from tsemd import Pipeline, Prompt, Tracker
from tsemd.batch.manifest import Entry, davis_entries
from tsemd.project.run import Job, run_job
from tsemd.prompts.masks import read_mask
from tsemd.prompts.shapes import numbers

Row = tuple[str, bool]
TRACKERS = {"robust": 2, "fast": 4, "tensor_sift_emd": 3, "two_region_emd": 2}
_LONGEST = 200


def csrt(clip: Entry, count: int) -> float:
    if clip.annotations:
        found = read_mask(truth_files(clip)[0])
        request = (
            [box_of(found.labels == label) for label in found.keys],
            list(map(str, frame_files(clip))),
            count,
        )
    else:
        request = [numbers(clip.prompts[0].box, "the box").astype(int).tolist()], clip.video, count
    python = peer_python("opencv-contrib-python-headless")
    return float(subprocess.check_output([python, HERE / "csrt.py"], input=json.dumps(request), text=True))


def beside_csrt(what: str, clips: list[Entry], targets: dict[str, float]) -> Iterator[Row]:
    """Clip by clip in turn, so that a busy moment slows both sides. CSRT reads frames but writes nothing."""
    spent: dict[str, list[float]] = {name: [] for name in [*targets, "csrt"]}
    frames = 0
    for clip in clips:
        count = min(len(frame_files(clip)), _LONGEST) if clip.annotations else _LONGEST
        spent["csrt"].append(csrt(clip, count))
        frames += count
        for name in targets:
            with tempfile.TemporaryDirectory() as out:
                job = Job(
                    Pipeline(name), clip.video, clip.resolved_prompts(), Path(out), stop=count, overlay=False
                )
                spent[name].append(seconds(partial(run_job, job)))
    for name, target in targets.items() if clips else ():
        ratio, median = (
            sum(spent["csrt"]) / sum(spent[name]),
            np.median(np.divide(spent["csrt"], spent[name])),
        )
        ours, theirs = (f"{frames / sum(spent[key]):.1f} fps" for key in (name, "csrt"))
        yield (
            f"`{name}`, {what} | {ours} | CSRT, {theirs} | {ratio:.2f}x; median clip {median:.2f}x | "
            f"at least {target}x",
            ratio >= target,
        )


def growth() -> Iterator[Row]:
    """Whole commands on a field of discs, so that each run's peak memory is its own."""
    costs = []
    for count in (10, 100):
        done = subprocess.check_output([sys.executable, HERE / "field.py", str(count)], text=True)
        costs.append(np.array(done.split(), float))
    for name, unit, few, many in zip(("Time", "Memory"), ("s", "MB"), *costs, strict=True):
        yield (
            f"{name} for 100 objects | {many:.1f} {unit} | 10 objects, "
            f"{few:.1f} {unit} | {many / few:.1f}x | at most 10x",
            many <= 10 * few,
        )


def commands(clip: Entry) -> Iterator[Row]:
    """From starting Python to its exit."""
    spent = seconds(partial(tsemd, "--help"), 3)
    yield f"`tsemd --help` | {spent:.2f} s | | | under 0.3 s", spent < 0.3
    with tempfile.TemporaryDirectory() as folder:
        command = (
            "run",
            "robust",
            "--video",
            clip.video,
            "--mask",
            truth_files(clip)[0],
            "--out",
            Path(folder, "out"),
        )
        # As in any install, Python may keep its bytecode.
        run = partial(
            tsemd,
            *command,
            "--overwrite",
            env=os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONDONTWRITEBYTECODE": ""},
        )
        cold = seconds(partial(run, "--frames", ":2"))
        yield f"First run ever, `robust` | {cold:.1f} s | | | under 30 s", cold < 30
        ours, theirs = in_turn(partial(run, "--frames", ":80"), partial(csrt, clip, 80), rounds=3)
        yield (
            f"`robust` as a whole command, 80 frames | {ours:.1f} s | CSRT as a script, "
            f"{theirs:.1f} s | {theirs / ours:.2f}x | at least 1.3x",
            theirs >= 1.3 * ours,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="480p clips with one object, in DAVIS layout")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="use only every Nth of them")
    parser.add_argument(
        "--groups", nargs="*", default=[], type=Path, metavar="SET", help="clips with several objects"
    )
    parser.add_argument(
        "--small", nargs="*", default=[], type=Path, metavar="SET", help="clips with small frames"
    )
    parser.add_argument(
        "--video", nargs=2, metavar=("FILE", "X,Y,W,H"), help="one more small clip, with its box"
    )
    options = parser.parse_args()
    clips = davis_entries(options.data)[:: options.every]
    frames, masks = load(clips[0], 3)
    for name in TRACKERS:  # Compiling has a row of its own.
        list(Tracker(name).track(frames, Prompt(box=box_of(masks[0]))))
    groups, small = (
        [clip for root in sets for clip in davis_entries(root)] for sets in (options.groups, options.small)
    )
    small += [Entry("video", options.video[0], (Prompt(box=options.video[1]),))] if options.video else []
    rows = chain(
        beside_csrt("480p", clips, TRACKERS),
        beside_csrt("groups", groups, {"robust": 1.6}),
        beside_csrt("small frames", small, {"robust": 1}),
        commands(next(clip for clip in clips if len(frame_files(clip)) >= 80)),
        growth(),
        stage_speed.rows(clips),
    )
    report("Work | tsemd | Beside | Ratio | Target", rows)
