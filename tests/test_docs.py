"""Runs the manual's sh and python examples. A block that starts with "# name.ext" is saved as that file."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import support
from PIL import Image

from tsemd.core import limits

DOCS = support.ROOT / "docs"
BLOCK = re.compile(r"^```(sh|python|yaml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = sorted(DOCS.glob("*.md"))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.stem
)
def test_the_examples_run(page):
    frames, labels = support.two_objects(8)
    support.save_video("video.mp4", frames)
    support.save_video("other.mp4", frames, options={"crf": "18"})
    support.save_mask("mask.png", labels[0] == 1)
    support.save_mask("correction.png", labels[6] == 1)
    support.save_dataset("dataset", "a")
    Image.fromarray(frames[0]).save("photo.png")
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, code in BLOCK.findall(page.read_text()):
        if name := re.match(r"# (\w+\.\w+)\n", code):
            Path(name[1]).write_text(code)
            continue
        command = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}[language]
        done = subprocess.run([*command, code], env=env, capture_output=True, text=True)
        assert done.returncode == 0, f"{code}\n{done.stderr}"


def test_the_stage_reference_is_current(cli):
    assert (DOCS / "stages.md").read_text().endswith(cli("stages")), "run docs/generate.py"


def test_the_stated_limits_are_the_real_ones():
    table = (DOCS / "formats.md").read_text().partition("## Limits")[2]
    for name, value in vars(limits).items():
        if name.isupper() and isinstance(value, int):
            assert (f"{value >> 20} MiB" if name.endswith("BYTES") else f" {value:,} ") in table, name


@pytest.mark.parametrize("page", [*sorted(support.ROOT.glob("*.md")), *PAGES], ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
        assert (page.parent / target).exists(), target
