"""`--find` on real animals: whether ids hold, and how often the heading is right.

Each VIDEO has a CSV of frame,id,x,y, and perhaps head_x,head_y. Found animals are paired with the true ones
on the frame where they were found.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from common import in_parallel, tsemd
from scipy.optimize import linear_sum_assignment

from tsemd.runs.run import Run

_REACH, _ANGLE = 3, 30  # Pixels from a point, and degrees from the true heading, that count as right.


def measure(video: Path, table: Path) -> str:
    truth = np.genfromtxt(table, delimiter=",", skip_header=1)
    ids = np.unique(truth[:, 1]).astype(int)
    with tempfile.TemporaryDirectory() as out:
        tsemd(
            "run",
            "robust",
            "--video",
            video,
            "--find",
            len(ids),
            "--out",
            out,
            "--no-overlay",
            "--threads",
            1,
        )
        run = Run.open(Path(out))
        rows = {(int(row["frame"]), int(row["object"])): row for row in run.rows()}
        start = run.record["objects"][0]["first_frame"]
        points = [(own := truth[truth[:, 1] == id])[np.abs(own[:, 0] - start).argmin(), 2:4] for id in ids]
        centres = [[float(rows[start, id][key]) for key in ("centre_x", "centre_y")] for id in run.objects]
        pairs = linear_sum_assignment(np.linalg.norm(np.array(points)[:, None] - centres, axis=2))[1]
        found, hits, headings = dict(zip(ids, 1 + pairs, strict=True)), [], []
        for frame, labels in run.frames():
            here = truth[truth[:, 0] == frame]
            for _, id, x, y, *head in np.nan_to_num(here).round().astype(int).tolist():
                hits.append(
                    found[id]
                    in labels[max(y - _REACH, 0) : y + _REACH + 1, max(x - _REACH, 0) : x + _REACH + 1]
                )
                if any(head):
                    own = float(rows[frame, found[id]]["heading"] or "nan")
                    miss = (own - np.degrees(np.arctan2(head[1] - y, head[0] - x)) + 180) % 360 - 180
                    headings.append(abs(miss) <= _ANGLE)
    heading = f"{np.mean(headings):.3f}" if headings else ""
    return f"| {table.stem} | {len(ids)} | {np.mean(hits):.3f} | {heading} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--clip", nargs=2, action="append", type=Path, required=True, metavar=("VIDEO", "CSV")
    )
    print("| Clip | Animals | Right ids | Right headings |\n|---|---|---|---|")
    print(*in_parallel([partial(measure, *clip) for clip in parser.parse_args().clip]), sep="\n")
