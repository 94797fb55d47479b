"""The paper's stages beside other libraries, on values recorded from a real run. Part of speed.py."""

from collections.abc import Iterator
from typing import Any

import cv2
import numpy as np
import ot
import skfmm
from common import load, seconds

from tsemd import Prompt, Tracker
from tsemd.batch.manifest import Entry
from tsemd.core.threads import serial_blas
from tsemd.stages import DenseSIFT, FastMarch, TensorProjector, TransportSolver

Recording = list[dict[str, Any]]


def _row(work: str, ours: float, peer: str, theirs: float, target: float) -> tuple[str, bool]:
    times = f"{1e3 * ours:.3g} ms | {peer}, {1e3 * theirs:.4g} ms"
    return f"{work} | {times} | {theirs / ours:.1f}x | at least {target}x", theirs / ours >= target


def rows(clips: list[Entry]) -> Iterator[tuple[str, bool]]:
    tracker = Tracker(
        "tensor_sift_emd", taps=["target", "signature.histogram", "match.plan", "step.phi", "view.image"]
    )
    samples = [load(clip, 6) for clip in clips[::6]]
    recording: Recording = []
    for frames, masks in samples:
        recording += [dict(result.taps) for result in tracker.track(frames, Prompt(masks[0]))][1:]
    yield _features(frames[0])
    yield _transport(recording)
    yield _marching(recording)


@serial_blas
def _features(image: np.ndarray) -> tuple[str, bool]:
    basis = TensorProjector()(DenseSIFT()(image)).basis
    ours = seconds(lambda: TensorProjector()(DenseSIFT()(image), basis), 5)
    grey, sift = cv2.cvtColor(image, cv2.COLOR_RGB2GRAY), cv2.SIFT_create()
    projection = np.ones((128, 3), np.float32)

    def sample(count: int) -> float:
        # OpenCV's cells are 1.5 times the size wide, so 4/3 gives the same 8x8 window.
        points = [
            cv2.KeyPoint(float(i % grey.shape[1]), float(i // grey.shape[1]), 4 / 3, 0)
            for i in np.linspace(0, grey.size - 1, count).astype(int)
        ]
        return seconds(lambda: sift.compute(grey, points)[1] @ projection, 3)

    fixed = sample(1)  # Its pyramid is built once, however many points there are.
    return _row(
        "DenseSIFT + TensorProjector, whole frame",
        ours,
        "OpenCV's SIFT",
        fixed + (sample(40_000) - fixed) * grey.size / 40_000,
        60,
    )


def _transport(recording: Recording) -> tuple[str, bool]:
    solver = TransportSolver()

    def ours() -> None:
        for frame in recording:
            plan = None
            for candidate in frame["signature.histogram"]:
                plan = solver(frame["target"], candidate, plan).plan

    problems = [
        (plan.supply, candidate.weights, plan.distance)
        for frame in recording
        for candidate, plan in zip(frame["signature.histogram"], frame["match.plan"], strict=True)
        if plan
    ]
    theirs = seconds(lambda: [ot.emd(*problem, log=True) for problem in problems], 3)
    return _row("TransportSolver", seconds(ours, 3) / len(problems), "POT's `emd`", theirs / len(problems), 3)


def _marching(recording: Recording) -> tuple[str, bool]:
    march = FastMarch()
    sets = [phi for frame in recording for phi in frame["step.phi"][::10] if phi.min() < 0]
    doubles = [phi.astype(float) for phi in sets]
    ours = seconds(lambda: [march(phi) for phi in sets], 3)
    theirs = seconds(lambda: [skfmm.distance(phi, narrow=march.band, order=1) for phi in doubles], 3)
    return _row("FastMarch", ours / len(sets), "scikit-fmm with `narrow`", theirs / len(sets), 2)
