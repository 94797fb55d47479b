import os
import subprocess
import sys
from pathlib import Path

MARCH = (
    "import numpy as np; from tsemd.stages import Partition; print(Partition(depth=1)(np.eye(2)[..., "
    "None]).bins.index.sum())"
)


def python(*arguments, **variables):
    return subprocess.run(
        [sys.executable, *arguments], env=os.environ | variables, capture_output=True, text=True
    )


def test_a_damaged_compile_cache_costs_only_time():
    for _ in range(2):
        assert python("-c", MARCH, NUMBA_CACHE_DIR="cache").stdout.strip() == "2"
        indices = list(Path("cache").rglob("*.nbi"))
        assert indices
        for index in indices:
            index.write_bytes(b"")


def test_an_unusable_opencv_is_named_with_its_remedy():
    Path("cv2.py").write_text("")
    done = python("-m", "tsemd", "stages", PYTHONPATH=".")
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert "uninstall every opencv-* package" in done.stderr
