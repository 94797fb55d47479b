"""`--find` on animals: whether ids hold, how often the heading is right, and the speed beside the tracker's.

Each VIDEO has a CSV of frame,id,x,y, and perhaps head_x,head_y. Rows with a 1 in a column `overlaps` are left
out. Found animals are paired with the true ones so that most rows are right.
"""

import argparse
import re
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from common import in_parallel, seconds, tsemd
from scipy.optimize import linear_sum_assignment

from tsemd.runs.run import Run

_REACH, _ANGLE = 3, 30  # Pixels from a point, and degrees from the true heading, that count as right.
_TIMED = 200  # Frames on which the tracker is timed.


def measure(video: Path, table: Path, is_timed: bool) -> str:
    truth = np.genfromtxt(table, delimiter=",", names=True)
    truth = truth[truth["overlaps"] == 0] if "overlaps" in truth.dtype.names else truth
    ids, people = np.unique(truth["id"], return_inverse=True)
    with tempfile.TemporaryDirectory() as folder:
        command = partial(tsemd, "run", "robust", "--video", video, *["--threads", 1] * (not is_timed))
        elapsed = seconds(partial(command, "--find", len(ids), "--out", out := Path(folder, "found")))
        run, hits = Run.open(out), np.zeros((len(ids), len(ids) + 1))
        for frame, labels in run.frames():
            for row in np.flatnonzero(truth["frame"] == frame):
                x, y = (round(truth[key][row]) for key in "xy")
                near = labels[max(y - _REACH, 0) : y + _REACH + 1, max(x - _REACH, 0) : x + _REACH + 1]
                hits[people[row], np.unique(near)] += 1
        pairs = linear_sum_assignment(hits[:, 1:], maximize=True)
        cells = [
            len(ids),
            f"{hits[:, 1:][pairs].sum() / len(truth):.3f}",
            _headings(run, truth, 1 + pairs[1][people]),
            "",
        ]
        if is_timed:
            first = run.record["objects"][0]["first_frame"]
            part = range(first, min(first + _TIMED, run.indices.stop))
            marked = (
                "--mask",
                run.mask_file(first),
                "--frames",
                f"{first}:{part.stop}",
                "--out",
                Path(folder, "marked"),
            )
            pace = len(part) / float(re.search(r"frames in ([\d.]+) s", command(*marked))[1])
            cells[-1] = f"{len(run.indices) / elapsed:.0f} a second, {len(run.indices) / elapsed / pace:.1f}x"
    return f"| {' | '.join(map(str, [table.stem, *cells]))} |"


def _headings(run: Run, truth: np.ndarray, ids: np.ndarray) -> str:
    if "head_x" not in truth.dtype.names:
        return ""
    found = {(int(row["frame"]), int(row["object"])): float(row["heading"] or "nan") for row in run.rows()}
    true = np.degrees(np.arctan2(truth["head_y"] - truth["y"], truth["head_x"] - truth["x"]))
    misses = np.array([found[place] for place in zip(truth["frame"], ids, strict=True)]) - true
    return f"{np.mean(np.abs((misses[~np.isnan(true)] + 180) % 360 - 180) <= _ANGLE):.3f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--clip", nargs=2, action="append", type=Path, required=True, metavar=("VIDEO", "CSV")
    )
    parser.add_argument("--timed", action="store_true", help="one clip at a time, beside robust from marks")
    options = parser.parse_args()
    tasks = [partial(measure, *clip, options.timed) for clip in options.clip]
    print("| Clip | Animals | Right ids | Right headings | Frames |\n|---|---|---|---|---|")
    print(*([task() for task in tasks] if options.timed else in_parallel(tasks)), sep="\n")
