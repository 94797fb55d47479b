"""The app's server on a long video: app.py VIDEO X,Y, where the point is on an object in the first frame."""

import json
import re
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from common import report, seconds

from tsemd.stages import FrameSource


def rows(video: str, point: list[float], folder: str) -> Iterator[tuple[str, bool]]:
    whole = seconds(lambda: sum(1 for _ in FrameSource()(video)))
    command = [sys.executable, "-m", "tsemd", "app", video, "--out", folder, "--port", "0", "--no-browser"]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            root, token = re.findall(r"(http\S+)/(\?token=\S+)", server.stdout.readline())[0]

            def ask(path: str, body: Any = None) -> bytes:
                data = None if body is None else json.dumps(body).encode()
                return urllib.request.urlopen(f"{root}/api/{path}{token}", data).read()

            state = json.loads(ask("state"))
            key = state["key"]
            ask(f"{key}/frames/0")
            first = time.perf_counter() - start
            yield f"From the command to the first frame | {first:.2f} s | under 3 s", first < 3
            time.sleep(whole)  # As a user would, looking at it.
            places = np.random.default_rng(0).integers(state["last"], size=30)
            slowest = max(seconds(partial(ask, f"{key}/frames/{index}")) for index in places)
            yield (
                f"The slowest of 30 jumps | {slowest:.3f} s; "
                f"decoding it all takes {whole:.1f} s | under a tenth of that",
                slowest < whole / 10,
            )

            def click(offset: int) -> None:
                ask(
                    f"{key}/edit",
                    {"kind": "click", "id": 1, "frame": 0, "point": [point[0] + offset, point[1]]},
                )
                ask(f"{key}/masks/0")

            spent = np.median([seconds(partial(click, offset)) for offset in range(5)])
            yield f"From a click to its mask | {spent:.2f} s | under 0.3 s", spent < 0.3
            ask(f"{key}/track", {})
            for index in range(0, state["last"], 4):  # Enough to fill the cache of frames.
                ask(f"{key}/frames/{index}")
            tracked = json.loads(ask(f"{key}/stop", {}))["at"]
            peak = (
                int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{server.pid}/status").read_text())[0]) / 1024
            )
            yield (
                "Peak memory, "
                f"after playing it all and tracking {tracked} frames | {peak:.0f} MB | under 1 GB",
                peak < 1024,
            )
        finally:
            server.kill()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as out:
        report("Measure | Result | Target", rows(sys.argv[1], [*map(float, sys.argv[2].split(","))], out))
