"""The cache of compiled code never outlives its source."""

import ast
import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
import support

from tsemd.core.compiled import compiled_sources

COUNT_RUNS = (
    "import logging, numpy; logging.basicConfig(); from tsemd.stages.signature import _runs_inside; "
    "print(len(_runs_inside(numpy.float32([[1, -1, 1]] * 3))))"
)


@pytest.fixture
def package():
    return shutil.copytree(
        support.ROOT / "tsemd", Path("tsemd"), ignore=shutil.ignore_patterns("__pycache__")
    )


def count_runs(**variables):
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"} | variables
    return subprocess.run(
        [sys.executable, "-B", "-c", COUNT_RUNS], env=environment, capture_output=True, text=True, check=True
    )


@pytest.mark.slow
def test_a_change_to_a_helper_in_another_file_is_compiled(package):
    assert count_runs().stdout == "3\n"
    assert "compiling" not in count_runs().stderr
    helper = package / "stages" / "contour" / "sparse.py"
    helper.write_text(f"{helper.read_text()}\n@inlined\ndef flagged(flags):\n    return np.arange(0)\n")
    assert count_runs().stdout == "0\n"


def test_with_nowhere_to_cache_the_remedy_is_named(package):
    for folder in {path.parent for path in package.rglob("*.py")}:
        (folder / "__pycache__").touch()
    nowhere = str(package.absolute() / "__pycache__")
    assert "set NUMBA_CACHE_DIR" in count_runs(HOME=nowhere, XDG_CACHE_HOME=nowhere).stderr


def test_compiled_code_takes_nothing_from_a_file_that_the_cache_does_not_watch():
    package = compiled_sources()[0].parents[2]
    watched = {".".join(path.relative_to(package).with_suffix("").parts): path for path in compiled_sources()}
    assert len(watched) > 10
    for module, path in watched.items():
        values = vars(importlib.import_module(module)).values()
        loops = [one.py_func for one in values if isinstance(one, numba.core.dispatcher.Dispatcher)]
        used = {name for loop in loops if loop.__module__ == module for name in loop.__code__.co_names}
        for node in ast.walk(ast.parse(path.read_text())):
            if (
                isinstance(node, ast.ImportFrom)
                and node.module.startswith("tsemd")
                and node.module not in watched
            ):
                assert not used & {alias.name for alias in node.names}, module
