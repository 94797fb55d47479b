import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass

import pytest


@dataclass
class Running:
    process: subprocess.Popen
    address: str

    @property
    def root(self):
        return self.address.partition("/?")[0]


@pytest.fixture
def serve():
    """Start the real command on a free port."""
    processes = []

    def start(*arguments, browser=False, **options):
        command = [
            sys.executable,
            "-m",
            "tsemd",
            "app",
            *arguments,
            "--port",
            "0",
            *["--no-browser"] * (not browser),
        ]
        processes.append(process := subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options))
        address = re.search(r"http://127\.0\.0\.1:\d+/\?token=\S+", process.stdout.readline())
        return Running(process, address[0])

    yield start
    for process in processes:
        with process:
            process.kill()


@pytest.fixture
def browser():
    if not os.environ.get("TSEMD_NEEDS_BROWSER"):
        pytest.skip("it drives a browser, which takes chromium and time; set TSEMD_NEEDS_BROWSER=1")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "there is no chromium on PATH"
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        running = playwright.chromium.launch(
            executable_path=chromium, args=["--disable-gpu", "--disable-quic"]
        )
        yield running.new_context(viewport={"width": 1366, "height": 768})
        running.close()
