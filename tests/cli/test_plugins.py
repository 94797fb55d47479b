import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import support

STAGE = """
import tsemd
from tsemd.stages import Image, Mask

class Redder(tsemd.Stage):
    than: int = 140

    def __call__(self, image: Image) -> Mask:
        return image[..., 0] > self.than
"""
PIPELINE = "frame:\n  nodes:\n    red: {stage: Redder, inputs: {image: image}}\n  outputs: {region: red}\n"
RUN = ("run", "red.yaml", "--video", "clip", "--mask", "first.png", "--out", "out")
PACKAGE = """
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"
[project]
name = "redder"
version = "1"
entry-points."tsemd.stages".Redder = "redder:Redder"
"""


def test_a_plugin_file_gets_the_same_checks_listing_and_timing(cli, clip):
    Path("mine.py").write_text(STAGE)
    Path("red.yaml").write_text(PIPELINE)
    assert "unknown stage 'Redder'" in cli(*RUN, status=2)
    assert "did you mean 'than'" in cli(*RUN, "--plugin", "mine.py", "--set", "red.then=1", status=2)
    assert "parameter `than` = 140" in cli("stages", "Redder", "--plugin", "mine.py")
    cli(*RUN, "--plugin", "mine.py")
    assert np.array_equal(support.read_masks("out")[5], clip[0][5][..., 0] > 140)
    assert json.loads(Path("out/run.json").read_text())["stage_seconds"]["red"] > 0


def test_mistakes_in_a_plugin_are_named(cli, clip):
    Path("red.yaml").write_text(PIPELINE)
    for number, (old, new, message, status) in enumerate(
        [
            ("than: int = 140", "than: int = many", ".py:6: NameError", 2),
            (" -> Mask", "", "needs a type annotation", 2),
            ("[..., 0]", "[..., 9]", "node 'red' failed: IndexError", 1),
        ]
    ):
        Path(f"{number}.py").write_text(STAGE.replace(old, new))
        assert message in cli(*RUN, "--plugin", f"{number}.py", status=status)


def test_a_separately_installed_package(clip):
    Path("package/redder").mkdir(parents=True)
    Path("package/redder/__init__.py").write_text(STAGE)
    Path("package/pyproject.toml").write_text(PACKAGE)
    Path("red.yaml").write_text(PIPELINE)
    install = ["install", "--quiet", "--no-index", "--no-build-isolation", "--target", "site", "./package"]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    subprocess.run([sys.executable, "-m", "tsemd", *RUN], env=os.environ | {"PYTHONPATH": "site"}, check=True)
    assert np.array_equal(support.read_masks("out")[5], clip[0][5][..., 0] > 140)
