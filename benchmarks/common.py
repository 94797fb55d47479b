"""What the benchmarks share: the clips, the peers' environments, timing and reporting."""

import argparse
import subprocess
import sys
import time
import venv
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from tsemd.batch.manifest import Entry, davis_entries
from tsemd.batch.workers import Failure, run_tasks
from tsemd.footage.folder import listing, pictures_among
from tsemd.prompts.masks import read_mask
from tsemd.stages import FrameSource

HERE = Path(__file__).resolve().parent
PEERS = HERE.parent / ".venv-peers"


def clips_from_arguments(description: str | None) -> tuple[Path, list[Entry]]:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="a folder in DAVIS layout")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="use only every Nth clip")
    options = parser.parse_args()
    return options.data, davis_entries(options.data)[:: options.every]


def frame_files(clip: Entry) -> list[Path]:
    return pictures_among(listing(Path(clip.video)))


def truth_files(clip: Entry) -> list[Path]:
    assert clip.annotations
    return pictures_among(listing(clip.annotations))


def load(clip: Entry, count: int | None = None) -> tuple[list[np.ndarray], list[np.ndarray]]:
    frames = [frame.image for frame in FrameSource(stop=count)(clip.video)]
    return frames, [read_mask(path).labels > 0 for path in truth_files(clip)[:count]]


def in_parallel(tasks: list[Callable[[], Any]]) -> list[Any]:
    outcomes = dict(run_tasks(tasks))
    for outcome in outcomes.values():
        if isinstance(outcome, Failure):
            raise SystemExit(outcome.message)
    return [outcomes[position] for position in range(len(tasks))]


def auc(j: np.ndarray, confidence: np.ndarray) -> float:
    """The chance that a frame under J 0.5 has less confidence than one that is not."""
    from scipy.stats import mannwhitneyu

    good, bad = confidence[j >= 0.5], confidence[j < 0.5]
    return (
        float(mannwhitneyu(good, bad).statistic / len(good) / len(bad)) if len(bad) and len(good) else np.nan
    )


def box_of(mask: np.ndarray) -> tuple[int, ...]:
    return cv2.boundingRect(mask.view(np.uint8))


def peer_python(name: str, *packages: str) -> Path:
    """An environment for a peer, with the package `name` or else `packages`. It is made on first use."""
    folder = PEERS / name.split()[0]
    python = folder / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    if not (folder / "ready").exists():
        venv.create(folder, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *(packages or name.split())], check=True)
        (folder / "ready").touch()
    return python


def tsemd(*arguments: object, env: dict[str, str] | None = None) -> str:
    command = [sys.executable, "-m", "tsemd", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=env)
    if done.returncode:
        raise SystemExit(done.stderr)
    return done.stdout + done.stderr


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The best of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_turn(*works: Callable[[], object], rounds: int = 5) -> np.ndarray:
    """The median time of each. They take turns, so that a busy spell slows them all."""
    return np.median([[seconds(work) for work in works] for _ in range(rounds)], axis=0)


def report(header: str, rows: Iterable[tuple[str, bool]]) -> None:
    """Print a Markdown table as its rows arrive. The exit status is 1 if any target is missed."""
    print(f"| {header} | Met |\n|{'---|' * (header.count('|') + 2)}", flush=True)
    missed = False
    for text, met in rows:
        print(f"| {text} | {'yes' if met else 'NO'} |", flush=True)
        missed |= not met
    raise SystemExit(missed)
