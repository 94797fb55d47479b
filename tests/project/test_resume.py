import errno
import signal
import subprocess
import sys
import time
from pathlib import Path

import av
import numpy as np
import pytest
import support

from tsemd.project.folder import writing

COUNT = 40
RUN = (
    "run",
    "robust",
    "--video",
    "clip",
    "--mask",
    "mark.png",
    "--at",
    "3",
    "--backward",
    "--export",
    "coco",
)
# The real command, but with frequent checkpoints, and stalled at frame 12 so that a signal lands mid-run.
STALLED = """
import sys, time
from tsemd.tracking import engine
from tsemd import cli
from tsemd.project.folder import writing
writing.CHECKPOINT_SECONDS, writing._CHECKPOINT_SHARE = 0, 1e9
step, calls = engine.Engine.step, iter(range(99))
engine.Engine.step = lambda *arguments: time.sleep(60 * (next(calls) == 14)) or step(*arguments)
sys.exit(cli.main(sys.argv[1:]))
"""


@pytest.fixture(autouse=True)
def _unbroken(cli, _in_an_empty_folder):
    frames, masks = support.scene(COUNT, lambda t: (48, 30 + 2 * t))
    support.save_pictures("clip", frames)
    support.save_mask("mark.png", masks[3])
    cli(*RUN, "--out", "whole")


def resume_and_compare(cli):
    kept = support.read_masks("out")
    assert 10 <= len(kept) < COUNT
    assert np.array_equal(kept, support.read_masks("whole")[: len(kept)])
    first = Path("out/masks/00000.png").stat().st_mtime_ns
    cli(*RUN, "--out", "out", "--resume")
    assert Path("out/masks/00000.png").stat().st_mtime_ns == first
    assert np.array_equal(support.read_masks("out"), support.read_masks("whole"))
    for name in ("track.csv", "coco.json"):
        assert Path("out", name).read_bytes() == Path("whole", name).read_bytes()
    with av.open("out/overlay.mp4") as overlay:
        assert sum(1 for _ in overlay.decode(video=0)) == COUNT


@pytest.mark.parametrize(("how", "status"), [(signal.SIGINT, 1), (signal.SIGTERM, 1), (signal.SIGKILL, -9)])
def test_after_a_signal(cli, how, status):
    with subprocess.Popen(
        [sys.executable, "-c", STALLED, *RUN, "--out", "out"], stderr=subprocess.PIPE, text=True
    ) as process:
        while not Path("out/masks/00012.png").exists():
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.02)
        assert "another run is writing" in cli(*RUN, "--out", "out", "--resume", status=2)
        process.send_signal(how)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == status
    resume_and_compare(cli)


def test_after_a_full_disk(cli, monkeypatch):
    open_file = Path.open

    def filling(path, mode="r", *arguments, **options):
        if "00015" in path.name and "w" in mode:
            with open_file(path, "wb") as file:
                file.write(b"half a picture")
            raise OSError(errno.ENOSPC, "No space left on device")
        return open_file(path, mode, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", filling)
        patch.setattr(writing, "CHECKPOINT_SECONDS", 0)
        assert "00015.png: No space left on device" in cli(*RUN, "--out", "out", status=1)
    assert len(support.read_rows("out")) == 15
    resume_and_compare(cli)
