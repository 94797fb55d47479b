"""One pass through every dependency. `.ci/lowest` and `.ci/newest` run this file on other versions."""

import json
import re
import subprocess
import sys
import urllib.request

import numpy as np
import pytest
import support
import tifffile

from tsemd.project.folder.export_kinds import KINDS
from tsemd.stages import FrameSource

FRAMES, MASKS = support.scene(6)


@pytest.mark.parametrize(
    ("name", "codec"), [("a.flv", "flv"), ("a.mpg", "mpeg2video"), ("a.mp4", "libx264"), ("a.tif", "lzw")]
)
def test_footage(name, codec):
    if codec == "lzw":
        tifffile.imwrite(name, np.array(FRAMES), compression=codec, photometric="rgb")
    else:
        support.save_video(name, FRAMES, codec)
    assert np.abs(np.float32([frame.image for frame in FrameSource()(name)]) - FRAMES).mean() < 10


def test_the_papers_tracker_follows_a_video(cli):
    support.save_video("a.mp4", FRAMES)
    support.save_mask("first.png", MASKS[0])
    pipeline = support.ROOT / "pipelines" / "tensor_sift_emd.yaml"
    cli("run", pipeline, "--video", "a.mp4", "--mask", "first.png", "--out", "out")
    assert support.iou(support.read_masks("out") > 0, np.array(MASKS)) > 0.6


def test_track_export_and_open_in_the_app(cli):
    support.save_video("a.mp4", FRAMES)
    cli("run", "robust", "--video", "a.mp4", "--click", "35,48", "--out", "out", "--export", ",".join(KINDS))
    assert support.iou(support.read_masks("out") > 0, np.array(MASKS)) > 0.85
    command = [sys.executable, "-m", "tsemd", "app", "out", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http\S+", server.stdout.readline())[0]
            with urllib.request.urlopen(address.replace("/?", "/api/state?")) as response:
                assert json.load(response)["last"] == 5
        finally:
            server.kill()
