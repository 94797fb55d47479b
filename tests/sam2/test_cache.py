"""The graphs are built once, and nothing that happens meanwhile leaves a broken cache."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tsemd.stages.sam2 import runtime
from tsemd.stages.sam2.weights import DEFAULT_WEIGHTS

USE = """
import sys, numpy, tsemd.stages
assert tsemd.stages.Sam2()().model.encode(numpy.zeros((64, 64, 3), "uint8"))[2].shape == (4, 4, 256)
assert not {"torch", "transformers"} & set(sys.modules)
"""
KILLED = "import os; os.fsync = lambda _: os._exit(9)" + USE


@pytest.fixture(autouse=True)
def _with_an_empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TSEMD_CACHE", str(tmp_path))


def started(script):
    return subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, text=True)


def load():
    return runtime.load(DEFAULT_WEIGHTS, "int8", "CPUExecutionProvider")


def test_after_a_kill_two_processes_at_once_build_it_once_with_no_pytorch():
    with started(KILLED) as killed:
        assert killed.wait() == 9
    pair = [started(USE), started(USE)]
    said = "".join(one.communicate()[1] for one in pair)
    assert ([one.returncode for one in pair], said.count("preparing")) == ([0, 0], 1), said
    assert {path.suffix for path in Path().glob("sam2-*/*")} == {".onnx", ".npz", ""}


def test_a_full_disk_and_a_damaged_file_are_mended(monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(os, "fsync", full)
        load()
    tables, (graph,) = load()[1], Path().glob("sam2-*/attend.onnx")
    graph.write_bytes((whole := graph.read_bytes())[:999])
    assert np.array_equal(load()[1]["ages"], tables["ages"])
    assert graph.read_bytes() == whole
