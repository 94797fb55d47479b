"""Peak memory of a whole run, tracking both ways from the middle of a generated video. Unix only.

memory.py [PIPELINE]
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import av
import cv2
import numpy as np
from common import report

from tsemd.footage.demo import render
from tsemd.storage.atomic import write_png

PIPELINE = (sys.argv[1:] or ["robust"])[0]


def write_video(folder: Path, count: int, size: tuple[int, int], has_things: bool) -> None:
    """A demo scene, played forth and back."""
    scene = list(render("clutter"))
    scene += scene[-2:0:-1]
    with av.open(folder / "video.mp4", "w") as container:
        stream = container.add_stream("h264", rate=25, options={"preset": "ultrafast", "g": "50"})
        stream.codec_context.width, stream.codec_context.height = size
        for index in range(count):
            image = cv2.resize(scene[index % len(scene)][0], size)
            for x, y in things(index) if has_things else ():
                image[y : y + 30, x : x + 30] = ((0, 200, 60), (30, 60, 240), (0, 220, 230))[index // 25 % 3]
            container.mux(stream.encode(av.VideoFrame.from_ndarray(image)))
        container.mux(stream.encode(None))
    write_png(
        folder / "mask.png",
        cv2.resize(scene[count // 2 % len(scene)][1] * np.uint8(255), size, interpolation=cv2.INTER_NEAREST),
    )


def things(frame: int) -> list[tuple[int, int]]:
    """The corners of squares that come and go: three at a time, each for 25 frames."""
    return [(20 + 110 * k + frame % 25, 20 + 50 * ((frame // 25 + k) % 4)) for k in range(3)]


def write_boxes(folder: Path, count: int) -> None:
    rows = (
        f"{frame + 1},-1,{x + 1},{y + 1},30,30,0.9,-1,-1,-1\n"
        for frame in range(count)
        for x, y in things(frame)
    )
    (folder / "boxes.txt").write_text("".join(rows))


def peak_megabytes(count: int, size: tuple[int, int], from_boxes: bool = False) -> float:
    with tempfile.TemporaryDirectory() as folder:
        # A child's peak starts at its parent's, so this process must stay small.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            pool.submit(write_video, Path(folder), count, size, from_boxes).result()
        options = f"run {PIPELINE} --video video.mp4 --mask mask.png "
        options += f"--at {count // 2} --export coco,tiff"
        if from_boxes:
            write_boxes(Path(folder), count)
            options = f"run {PIPELINE} --video video.mp4 --prompts boxes.txt --export coco,tiff"
        process = subprocess.Popen(
            [sys.executable, "-m", "tsemd", *options.split()], cwd=folder, stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit("the run failed")
        return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def rows() -> Iterator[tuple[str, bool]]:
    peak_megabytes(20, (360, 240))  # Compiling takes memory that later runs do not.
    short, long = (peak_megabytes(count, (360, 240)) for count in (500, 5000))
    yield (
        f"5,000 frames at 360x240 | {long:.0f} MB | within 10% of {short:.0f} MB for 500",
        long < 1.1 * short,
    )
    short, long = (peak_megabytes(count, (360, 240), from_boxes=True) for count in (1000, 10_000))
    yield (
        f"10,000 frames from boxes | {long:.0f} MB | within 10% of {short:.0f} MB for 1,000",
        long < 1.1 * short,
    )
    large = peak_megabytes(500, (1920, 1080))
    yield f"500 frames at 1080p | {large:.0f} MB | under 1 GB", large < 1000


if __name__ == "__main__":
    report("Run | Peak memory | Target", rows())
