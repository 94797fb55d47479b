"""Time each tracker as a whole command beside CSRT, and plot that against its J in docs/benchmarks.md."""

import re
import subprocess
import sys
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

from common import HERE, clips_from_arguments, frame_files, report, seconds, truth_files
from matplotlib.figure import Figure
from releases import LAST, release_python
from speed import csrt

DOCS = HERE.parent / "docs"
_OLD, _QUICK = f"sam2 of {LAST}", "sam2 --set network.size=224"


def command(python: str | Path, *options: object) -> None:
    with tempfile.TemporaryDirectory() as folder:
        words = [python, "-m", "tsemd", "run", *map(str, options), "--out", "out"]
        subprocess.run(words, cwd=folder, check=True, capture_output=True)


def published_j() -> dict[str, float]:
    table = (DOCS / "benchmarks.md").read_text(encoding="utf-8").split("| Tracker | J |")[1].split("\n\n")[0]
    return {name: float(j) for name, j in re.findall(r"\| `(.+?)` \| ([\d.]+)", table)}


def plot(points: dict[str, tuple[float, float]]) -> None:
    axes = (figure := Figure((7, 4.2), layout="constrained")).subplots()
    for number, (name, point) in enumerate(points.items()):
        axes.scatter(*point, label=name, marker="osD^v"[number % 5])
    ticks = 0.125, 0.25, 0.5, 1, 2, 4
    axes.set(xscale="log", xlabel="Speed of a whole command, over CSRT's", ylabel="J on DAVIS")
    axes.set_xticks(ticks, [f"{tick}x" for tick in ticks])
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small", loc="lower left")
    figure.savefig(DOCS / "pictures" / "tradeoff.png", dpi=100)


if __name__ == "__main__":
    (_, clips), scores = clips_from_arguments(__doc__), published_j()
    runs = {name: (sys.executable, *name.split()) for name in scores}
    runs[_OLD] = release_python(LAST, "sam2"), "sam2"
    spent: Counter[str] = Counter()
    for clip in clips:
        options = "--video", Path(clip.video).absolute(), "--mask", truth_files(clip)[0].absolute()
        for name, run in runs.items():
            if clip is clips[0]:  # Caches are filled first.
                command(*run, *options, "--frames", ":2")
            spent[name] += seconds(partial(command, *run, *options))
        spent["CSRT"] += csrt(clip, len(frame_files(clip)))
    ratios = {name: spent["CSRT"] / spent[name] for name in runs}
    plot({name: (ratios[name], j) for name, j in scores.items()})
    targets = {"sam2": 2 * ratios[_OLD], _QUICK: 1.1}
    report(
        "Tracker | Seconds | Speed over CSRT's",
        (
            (f"`{name}` | {spent[name]:.1f} | {one:.2f}", one >= targets.get(name, 0))
            for name, one in ratios.items()
        ),
    )
