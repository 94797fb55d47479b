"""How many heads a blurred video leaves clear, and how much of the picture it blurs: blur.py FOLDER

The folder has CLIP.mp4 and its true boxes in MOT's CLIP-truth.txt. Each person is marked by their true box on
the frame nearest the middle of their stay on which they are least hidden: alone, so that all the others are
strangers, and then all in one run.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from common import in_parallel, report, tsemd

from tsemd.stages import FrameSource

_LEAST_WIDTH = 4  # A head with less than this in the frame shows nobody.


def marks(rows: np.ndarray, everyone: np.ndarray) -> list[object]:
    def hidden(row: np.ndarray) -> float:
        """The share of the box under those of people who stand nearer."""
        others = everyone[(everyone[:, 0] == row[0]) & (everyone[:, 3] + everyone[:, 5] > row[3] + row[5])]
        ends = np.minimum(others[:, 2:4] + others[:, 4:], row[2:4] + row[4:])
        return round(
            np.maximum(ends - np.maximum(others[:, 2:4], row[2:4]), 0).prod(1).sum() / row[4:].prod(), 1
        )

    words: list[object] = []
    for number, id in enumerate(np.unique(rows[:, 1]), 1):
        middle = (own := rows[rows[:, 1] == id])[len(own) // 2, 0]
        frame, _, left, top, width, height = min(own, key=lambda row: (hidden(row), abs(row[0] - middle)))
        words += ["--box", f"{left},{top},{width},{height}", "--at", int(frame), "--id", number]
    return words


def detail_kept(source: np.ndarray, blurred: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At each pixel, the product of the two pictures' fine detail, and the source's with itself."""
    greys = (cv2.cvtColor(one, cv2.COLOR_RGB2GRAY).astype(np.float32) for one in (source, blurred))
    old, new = (one - cv2.GaussianBlur(one, (0, 0), 2) for one in greys)
    return old * new, old * old


def measure(
    video: Path, rows: np.ndarray, words: list[object], tracker: str, out: Path
) -> tuple[int, int, float]:
    tsemd(
        "run",
        tracker,
        "--video",
        video,
        *words,
        "--out",
        out,
        "--resume",
        "--threads",
        1,
        "--no-overlay",
    )
    tsemd("export", out, "--export", "blur")
    return exposed(video, out / "blur.mp4", rows)


def exposed(video: Path, blur: Path, rows: np.ndarray) -> tuple[int, int, float]:
    """Heads that keep over a third of their detail, all heads, and the mean share of the picture blurred."""
    clear, shares = [], []
    for source, blurred in zip(FrameSource()(video), FrameSource()(blur), strict=True):
        kept, whole = detail_kept(source.image, blurred.image[: len(source.image), : source.image.shape[1]])
        shares.append(np.mean(cv2.blur(kept, (9, 9)) < cv2.blur(whole, (9, 9)) / 3))
        for _, _, left, top, width, height in rows[rows[:, 0] == source.index]:
            corners = np.maximum([top, top + height / 6, left + width / 4, left + 3 * width / 4], 0).astype(
                int
            )
            if (
                min((head := kept[box := np.s_[corners[0] : corners[1], corners[2] : corners[3]]]).shape)
                >= _LEAST_WIDTH
            ):
                clear.append(head.sum() > whole[box].sum() / 3)
    return int(np.sum(clear)), len(clear), float(np.mean(shares))


def row(truth: Path, is_alone: bool, tracker: str, out: Path) -> tuple[str, bool]:
    rows, name = np.loadtxt(truth, delimiter=","), truth.stem.removesuffix("-truth")
    rows = rows[rows[:, 6] != 0, :6] - (1, 0, 1, 1, 0, 0)
    groups = (
        {f"{id:g}": rows[rows[:, 1] == id] for id in np.unique(rows[:, 1])} if is_alone else {"all": rows}
    )
    video = truth.with_name(f"{name}.mp4")
    found = in_parallel(
        [
            partial(measure, video, own, marks(own, rows), tracker, out / f"{name}-{key}")
            for key, own in groups.items()
        ]
    )
    clear, heads, shares = np.transpose(found)
    leaks = "".join(f", {count:g} of person {key}" for key, count in zip(groups, clear, strict=True) if count)
    what = f"{name} | {'one at a time' if is_alone else 'everyone'}"
    return (
        f"{what} | {clear.sum():g} of {heads.sum():g}{leaks * is_alone} | {shares.mean():.0%}",
        not clear.any(),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tracker", default="robust")
    parser.add_argument("--clips", nargs="+", default=["*"], metavar="NAME")
    parser.add_argument("--out", type=Path, help="keeps the runs, to look at them")
    options = parser.parse_args()
    truths = sorted(path for name in options.clips for path in options.folder.glob(f"{name}-truth.txt"))
    with tempfile.TemporaryDirectory() as scratch:
        rows = (
            row(one, way, options.tracker, options.out or Path(scratch))
            for one in truths
            for way in (True, False)
        )
        report("Clip | Marked | Clear heads | Picture blurred", rows)
