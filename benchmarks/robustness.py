"""`robust` on altered clips, and how well its confidence tells bad frames from good."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import alterations
import numpy as np
from common import auc, clips_from_arguments, in_parallel, load, report

from tsemd import Tracker
from tsemd.core.metrics import jaccard
from tsemd.jobs.datasets import Entry


def track(pairs: Iterable[alterations.Pair]) -> np.ndarray:
    """For each frame: J, the confidence, and whether the object is hidden."""
    tracker, rows = Tracker(threads=1), []
    for frame, truth in pairs:
        result = tracker.update(frame) if rows else tracker.init(frame, truth)
        rows.append((jaccard(result.mask, truth), result.confidence, not truth.any()))
    return np.array(rows)


def measure(clip: Entry) -> dict[str, Any]:
    frames, masks = load(clip)
    outcome: dict[str, Any] = {
        "name": clip.name,
        "altered": [],
        "plain": track(zip(frames[:50], masks[:50], strict=True)),
    }
    for kind in alterations.KINDS:
        if during := alterations.event(kind, clip.name, len(frames)):
            rows = track(alterations.alter(kind, frames, masks, clip.name))
            outcome["altered"].append(rows)
            later = slice(
                during.stop + 4, during.stop + 9
            )  # The fifth frame after the event, and the next four.
            hidden = rows[during][rows[during, 2] > 0]
            outcome[kind] = hidden[:, 0], outcome["plain"][later, 0].mean() - rows[later, 0].mean()
    return outcome


def table(outcomes: list[dict[str, Any]]) -> Iterator[tuple[str, bool]]:
    for kind in alterations.KINDS:
        cases = {outcome["name"]: outcome[kind] for outcome in outcomes if kind in outcome}
        if len(empty := np.concatenate([hidden for hidden, _ in cases.values()])):
            yield (
                f"{kind}: hidden frames with an empty mask | {empty.mean():.1%} of {len(empty)} | "
                "at least 90%",
                empty.mean() >= 0.9,
            )
        loss = np.mean([drop for _, drop in cases.values()])
        over = ", ".join(name for name, (_, drop) in cases.items() if drop > 0.1) or "none"
        yield (
            f"{kind}: J lost five frames later | {loss:.3f} over {len(cases)} clips; above 0.1: {over} | "
            "mean at most 0.1",
            loss <= 0.1,
        )
    j, confidence, _ = np.concatenate([rows[1:] for outcome in outcomes for rows in outcome["altered"]]).T
    yield (
        f"AUC of confidence, all altered clips | {auc(j, confidence)} | at least 0.88",
        float(auc(j, confidence)[:5]) >= 0.88,
    )


if __name__ == "__main__":
    _, clips = clips_from_arguments(__doc__)
    report("Measure | Result | Target", table(in_parallel([partial(measure, clip) for clip in clips])))
