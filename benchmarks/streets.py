"""From a detector's boxes to objects, beside the box trackers of the package `trackers`: streets.py FOLDER

The folder has CLIP.mp4, and in MOT's format CLIP-detections.txt and CLIP-truth.txt. tsemd is scored by its
masks' boxes. Every IDF1 is checked against TrackEval's.
"""

import argparse
import json
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from blur import exposed
from common import HERE, in_parallel, peer_python, report
from scipy.optimize import linear_sum_assignment

from tsemd import Pipeline, Prompt, Results
from tsemd.core.courses import overlaps
from tsemd.project.run import Job, run_job


def read_mot(path: Path) -> np.ndarray:
    """Rows of frame from 0, id, left, top, right, bottom and score."""
    rows = np.loadtxt(path, delimiter=",", ndmin=2)[:, :7] - (1, 0, 1, 1, 0, 0, 0)
    rows[:, 4:6] += rows[:, 2:4]
    return rows


def scores(truth: np.ndarray, found: np.ndarray) -> tuple[float, float, float]:
    """IDF1, the share of the boxes that are one true box's, and the ids for each true one."""
    (people, person), (ids, id) = (np.unique(one[:, 1], return_inverse=True) for one in (truth, found))
    together, right = np.zeros((len(people), len(ids))), 0
    for frame in np.unique(truth[:, 0]):
        true, own = truth[:, 0] == frame, found[:, 0] == frame
        hits = overlaps(truth[true, 2:6], found[own, 2:6])[0] >= 0.5
        together[np.ix_(person[true], id[own])] += hits
        right += hits[linear_sum_assignment(hits, maximize=True)].sum()
    paired = together[linear_sum_assignment(together, maximize=True)].sum()
    return 2 * paired / (len(truth) + len(found)), right / len(found), len(ids) / len(people)


def tracked(video: Path, boxes: Path, tracker: str, out: Path) -> tuple[np.ndarray, float]:
    """The masks' boxes, and the frames tracked over the frames in the clip."""
    steps = []

    def count(frames: Iterator, name: str, *_: object) -> Iterator:
        for frame in frames:
            steps.append(name)
            yield frame

    job = Job(Pipeline(tracker), video, (Prompt(boxes),), out, "overwrite", exports=("mot",), threads=1)
    frames = run_job(job, count)["frames"]
    return read_mot(out / "mot.txt"), steps.count("tracking") / frames


def rows(truth_file: Path, trackers: list[str], every: int, out: Path) -> list[tuple[str, bool]]:
    name, truth = truth_file.stem.removesuffix("-truth"), read_mot(truth_file)
    video, boxes, truth = truth_file.with_name(f"{name}.mp4"), out / f"{name}.txt", truth[truth[:, 6] != 0]
    lines = truth_file.with_name(f"{name}-detections.txt").read_text().splitlines(keepends=True)
    boxes.write_text("".join(line for line in lines if (int(line.split(",")[0]) - 1) % every == 0))
    own, notes = {}, {}
    for tracker in trackers:
        own[tracker], passes = tracked(video, boxes, tracker, folder := out / f"{name}-{tracker}")
        with Results(folder) as results:
            results.export(["blur"])
        clear, heads, share = exposed(
            video, folder / "blur.mp4", np.c_[truth[:, :4], truth[:, 4:6] - truth[:, 2:4]]
        )
        notes[tracker] = f"{passes:.2f} | {clear} of {heads} | {share:.0%}"
    question = {
        "truth": truth.tolist(),
        "boxes": read_mot(boxes).tolist(),
        "own": {k: v.tolist() for k, v in own.items()},
    }
    command = [peer_python("trackers trackeval"), HERE / "box_trackers.py"]
    answers = json.loads(subprocess.check_output(command, input=json.dumps(question).encode()))
    best, found = max(one["idf1"] for key, one in answers.items() if key not in own), []
    for method, answer in answers.items():
        idf1, precision, ids = scores(truth, np.array(answer["rows"])) if answer["rows"] else (0, 0, 0)
        assert abs(idf1 - answer["idf1"]) < 1e-6, f"TrackEval gives {answer['idf1']}, and not {idf1}"
        figures = f"{idf1:.3f} | {precision:.2f} | {ids:.1f} | {notes.get(method, '| |')}"
        found.append((f"{name} | {method} | {figures}", method not in own or idf1 > best))
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--trackers", nargs="+", default=["robust", "sam2"], metavar="PIPELINE")
    parser.add_argument("--clips", nargs="+", default=["*"], metavar="NAME")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="keep the boxes of every Nth frame")
    parser.add_argument("--out", type=Path, help="keeps the runs, to look at them")
    options = parser.parse_args()
    truths = [path for name in options.clips for path in sorted(options.folder.glob(f"{name}-truth.txt"))]
    peer_python("trackers trackeval")
    with tempfile.TemporaryDirectory() as scratch:
        (out := options.out or Path(scratch)).mkdir(exist_ok=True)
        tables = in_parallel([partial(rows, one, options.trackers, options.every, out) for one in truths])
    header = "Clip | Method | IDF1 | Precision | Ids a person | Passes | Clear heads | Picture blurred"
    report(header, (row for table in tables for row in table))
