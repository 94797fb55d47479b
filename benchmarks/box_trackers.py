"""The peers of streets.py, in their own environment. It reads a question in JSON, and prints the answer."""

import contextlib
import json
import sys

import numpy as np
import supervision
from trackers import ByteTrackTracker, OCSORTTracker, SORTTracker
from trackeval.metrics import Identity


def tracked(tracker: object, boxes: np.ndarray) -> list[list[float]]:
    """The peers want chances, so the scores go through a sigmoid about their lower quartile."""
    low, high = np.quantile(boxes[:, 6], (0.25, 0.75))
    chances, rows = 1 / (1 + np.exp(-1 - 4 * (boxes[:, 6] - low) / (high - low))), []
    for frame in range(int(boxes[:, 0].max()) + 1):
        here = boxes[:, 0] == frame
        found = tracker.update(supervision.Detections(boxes[here, 2:6], confidence=chances[here]))
        for box, *_, id, _ in found:
            rows += [[frame, int(id), *map(float, box)]] * bool(id >= 0)
    return rows


def idf1(truth: np.ndarray, found: np.ndarray) -> float:
    data = {"similarity_scores": []}
    frames = np.unique(np.r_[truth[:, 0], found[:, 0]])
    for side, rows in (("gt", truth), ("tracker", found)):
        ids, numbers = np.unique(rows[:, 1], return_inverse=True)
        data |= {f"num_{side}_ids": len(ids), f"num_{side}_dets": len(rows)}
        data[f"{side}_ids"] = [numbers[rows[:, 0] == frame] for frame in frames]
    for frame in frames:
        true, own = (rows[rows[:, 0] == frame, 2:6] for rows in (truth, found))
        fits = (
            supervision.box_iou_batch(true, own)
            if len(true) and len(own)
            else np.zeros((len(true), len(own)))
        )
        data["similarity_scores"].append(fits)
    return float(Identity({"PRINT_CONFIG": False}).eval_sequence(data)["IDF1"])


if __name__ == "__main__":
    question = json.load(sys.stdin)
    truth, boxes = np.array(question["truth"]), np.array(question["boxes"])
    peers = {"SORT": SORTTracker, "ByteTrack": ByteTrackTracker, "OC-SORT": OCSORTTracker}
    with contextlib.redirect_stdout(sys.stderr):
        found = question["own"] | {name: tracked(kind(), boxes) for name, kind in peers.items()}
        answer = {
            name: {"rows": rows, "idf1": idf1(truth, np.array(rows)) if rows else 0}
            for name, rows in found.items()
        }
    json.dump(answer, sys.stdout)
