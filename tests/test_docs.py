"""The manual's examples run, and what it takes from the code is current."""

import re
from pathlib import Path

import numpy as np
import pytest
import references
import support
from examples import BLOCK, pictures_made, run_examples
from PIL import Image

from tsemd.core import limits

DOCS = support.ROOT / "docs"
PAGES = sorted(DOCS.rglob("*.md"))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.stem
)
@pytest.mark.slow
def test_the_examples_run(page):
    frames, labels = support.two_objects(8)
    support.save_video("video.mp4", frames)
    support.save_video("other.mp4", frames, options={"crf": "18"})
    support.save_mask("mask.png", labels[0] == 1)
    support.save_mask("correction.png", labels[6] == 1)
    support.save_dataset("dataset", "a")
    Image.fromarray(frames[0]).save("photo.png")
    run_examples(page, Path())
    pictures = pictures_made(page, Path())
    assert bool(pictures) == (page.parent.name == "gallery") and all(
        np.std(Image.open(one)) > 10 for one in pictures
    )


@pytest.mark.parametrize("name", references.PAGES)
def test_the_references_are_current(name):
    assert (DOCS / name).read_text() == references.PAGES[name](), "run docs/generate.py"


def test_the_stated_limits_are_the_real_ones():
    table = (DOCS / "formats.md").read_text().partition("## Limits")[2]
    for name, value in vars(limits).items():
        if name.isupper() and isinstance(value, int):
            assert (f"{value >> 20} MiB" if name.endswith("BYTES") else f" {value:,} ") in table, name


@pytest.mark.parametrize("page", [*sorted(support.ROOT.glob("*.md")), *PAGES], ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
        assert (page.parent / target).exists(), target
