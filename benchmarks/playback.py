"""Whether the page plays at a clip's own rate: playback.py VIDEO. It needs chromium on the PATH."""

import shutil
import subprocess
import sys
import tempfile
import time

from common import report
from playwright.sync_api import sync_playwright

from tsemd.stages import FrameSource

FRAMES = 200


def seconds_to_play(address: str) -> float:
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(address)
        page.wait_for_selector("#view[data-frame='0']")
        page.wait_for_timeout(10_000)  # The server counts the frames and warms up first.
        page.click("#play")
        start = time.perf_counter()
        while int(page.get_attribute("#view", "data-frame")) < FRAMES:
            time.sleep(0.1)
        return time.perf_counter() - start


if __name__ == "__main__":
    own = next(FrameSource(start=FRAMES)(sys.argv[1])).time
    with tempfile.TemporaryDirectory() as out:
        command = [
            sys.executable,
            "-m",
            "tsemd",
            "app",
            sys.argv[1],
            "--out",
            out,
            "--port",
            "0",
            "--no-browser",
        ]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                share = own / seconds_to_play(server.stdout.readline().split()[-1])
            finally:
                server.kill()
    report(
        "Measure | Result | Target",
        [(f"Playing, beside the clip's rate | {share:.2f}x | 0.95x", share > 0.95)],
    )
