"""Score cases on all cores, with whichever tsemd this Python has. accuracy.py runs it."""

import pickle
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from cases import Case, Scores
from tqdm import tqdm

from tsemd import Pipeline


def score(case: Case, graph: dict[str, Any], stop: int | None, saved: Path) -> None:
    scores: Scores = dict(case.score(Pipeline(graph["source"]).extend(graph["changes"]), stop))
    saved.write_bytes(pickle.dumps(scores))


if __name__ == "__main__":
    tasks = pickle.load(sys.stdin.buffer)
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        futures = [pool.submit(score, *task) for task in tasks]
        for future in tqdm(as_completed(futures), total=len(futures), unit=" clips", mininterval=5):
            future.result()
