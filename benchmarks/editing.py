"""Whether an edit's cost grows with the clip: editing.py VIDEO X,Y,W,H, with 3,000 good frames or more."""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import av
import numpy as np
from common import in_turn, report

from tsemd import Pipeline, Prompt, Results
from tsemd.project.run import Job, run_job

SHAPE = 480, 640
STILL = {
    "setup": {"nodes": {"prompted": {"stage": "MaskRegion", "inputs": {"mask": "mask"}}}},
    "frame": {"carries": {"region": {"first": "prompted"}}, "outputs": {"region": "region"}},
}


def square(id: int, shift: int = 0) -> np.ndarray:
    mask, (row, column) = np.zeros(SHAPE, bool), divmod(id - 1, 5)
    mask[20 + 110 * row :, 20 + 120 * column + shift :][:60, :60] = True
    return mask


def still_run(folder: Path, frames: int, objects: int) -> Results:
    """The tracker only keeps each prompt where it is, since it is not what is timed."""
    video = folder / f"{frames}.mp4"
    with av.open(video, "w") as container:
        stream = container.add_stream("h264", rate=25, options={"preset": "ultrafast"})
        stream.codec_context.height, stream.codec_context.width = SHAPE
        black = av.VideoFrame.from_ndarray(np.zeros((*SHAPE, 3), np.uint8)).reformat(format="yuv420p")
        for black.pts in range(frames):
            container.mux(stream.encode(black))
        container.mux(stream.encode(None))
    prompts = tuple(Prompt(square(id), id=id) for id in range(1, objects + 1))
    run_job(Job(Pipeline(STILL), video, prompts, folder / str(frames), overlay=False))
    return Results(folder / str(frames))


def edit_and_undo(results: Results, kind: str) -> None:
    middle = len(results.frames) // 2
    if kind == "A stroke":
        results.prompt(Prompt(square(1, 5), frame=middle, id=1))
    else:
        results.swap(1, 2, middle)
    results.undo()


def rows(video: str, box: str, folder: Path) -> Iterator[tuple[str, bool]]:
    run_job(Job(Pipeline("robust"), video, (Prompt(box=box),), folder / "long", stop=3000, overlay=False))
    with Results(folder / "long") as results:
        row, column = np.argwhere(results.labels(1500)).mean(axis=0)
        for name, gesture in (
            ("A click", {"clicks": [(column, row)]}),
            ("A mask", {"mask": results.labels(1500)}),
        ):
            results.prompt(Prompt(**gesture, frame=1500, id=1))
            count = len(set(results.tracking()))
            yield f"{name} in the middle of 3,000 frames | {count} frames tracked | at most 200", count <= 200
            results.undo()
    with still_run(folder, 1000, 2) as short, still_run(folder, 10_000, 20) as long:
        for kind in ("A stroke", "A swap"):
            few, many = in_turn(*(partial(edit_and_undo, one, kind) for one in (short, long)), rounds=21)
            yield (
                f"{kind} and its undo, at 10,000 frames and 20 objects | {1000 * many:.1f} ms, which is "
                f"{many / few:.1f}x that at 1,000 and 2 | at most 2x",
                many <= 2 * few,
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as out:
        report("Measure | Result | Target", rows(sys.argv[1], sys.argv[2], Path(out)))
