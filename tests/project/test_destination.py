"""Nothing of the user's is lost, and a folder never claims more than it holds."""

import functools
import http.server
import itertools
import json
import os
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
import support

RUN = ("run", "color_emd", "--video", "clip", "--mask", "first.png", "--out", "out")
MINE = (
    "masks/retouched.psd",
    "masks/00099.png",
    "mattes/7/00001.png",
    "cutouts/logo.png",
    "labels.tif",
    "coco.json",
)


def add_my_files(folder):
    for name in MINE:
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_text("mine")


def test_overwriting_removes_only_what_the_run_wrote(cli, clip):
    cli(*RUN, "--export", "mattes")
    cli("export", "out", "--export", "mot")
    add_my_files("out")
    assert "coco.json exists and is not from a tsemd run" in cli(
        *RUN, "--overwrite", "--export", "coco", status=2
    )
    assert "labels.tif exists" in cli("export", "out", "--export", "tiff", status=2)
    cli(*RUN, "--overwrite", "--frames", ":2", "--no-overlay")
    left = {path.relative_to("out").as_posix() for path in Path("out").rglob("*.*")}
    assert left == {
        *MINE,
        ".tsemd-lock",
        "project.sqlite",
        "run.json",
        "track.csv",
        "masks/00000.png",
        "masks/00001.png",
    }
    assert {Path("out", name).read_text() for name in MINE} == {"mine"}


def test_the_same_for_a_folder_of_the_first_release(cli):
    shutil.copytree(support.ROOT / "tests" / "stored" / "0.1.0", ".", dirs_exist_ok=True)
    Path("finished").rename("out")
    Path("out/masks/notes.png").write_bytes(Path("first.png").read_bytes())
    cli(*RUN, "--overwrite", "--frames", ":1", "--no-overlay")
    assert {path.name for path in Path("out").rglob("*.*")} == {
        ".tsemd-lock",
        "notes.png",
        "project.sqlite",
        "00000.png",
        "run.json",
        "track.csv",
    }


@pytest.mark.parametrize("video", ["out/cutouts/1", "out/cut*/1/*.png", "link"])
def test_an_input_is_never_deleted_however_it_is_named(cli, clip, video):
    cli(*RUN, "--export", "cutouts")
    Path("link").symlink_to("out/cutouts/1")
    assert "would delete it" in cli(*RUN, "--video", video, "--overwrite", status=2)
    assert len(list(Path("link").iterdir())) == 8


def test_failing_at_each_write_in_turn(cli, clip, monkeypatch):
    command = (*RUN, "--frames", ":2", "--export", "mot")
    cli(*command)
    expected = support.read_masks("out"), support.read_rows("out"), Path("out/mot.txt").read_text()

    def found():
        return support.read_masks("out").tolist(), support.read_rows("out"), Path("out/mot.txt").read_text()

    for turn in itertools.count():
        calls = itertools.count()

        def failing(real, *arguments, turn=turn, calls=calls, **options):
            if next(calls) == turn:
                raise OSError(5, "Input/output error")
            return real(*arguments, **options)

        with monkeypatch.context() as patch:
            for name in ("replace", "unlink"):
                patch.setattr(os, name, functools.partial(failing, getattr(os, name)))
            cli(*command, "--overwrite", status=None)
        if json.loads(Path("out/run.json").read_text())["complete"]:
            assert found() == (expected[0].tolist(), *expected[1:])
        cli(*command, "--resume")
        assert found() == (expected[0].tolist(), *expected[1:])
        if next(calls) <= turn:
            break
    assert turn > 12


def test_resuming_notices_changed_frames_and_missing_masks(cli, clip):
    cli(*RUN)
    masks = support.read_masks("out")
    Path("out/masks/00004.png").unlink()
    cli(*RUN, "--resume")
    assert np.array_equal(support.read_masks("out"), masks)
    shutil.copy("clip/00002.png", "clip/00005.png")
    assert "differs in its video" in cli(*RUN, "--resume", status=2)


def test_results_among_the_frames_and_very_long_names(cli, clip):
    Path("clip/00007.png").rename(f"clip/00007{'画' * 80}.png")
    for _ in range(2):
        cli(*RUN, "--out", "clip", "--export", "tiff", "--overwrite")
    assert len(support.read_masks("clip")) == 8


def test_no_part_of_a_url_is_written(cli, clip):
    support.save_video("a.mkv", clip[0] * 3, options={"g": "1"})
    Path("a.mkv").write_bytes(Path("a.mkv").read_bytes()[:-9000])
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), http.server.SimpleHTTPRequestHandler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        cli(*RUN, "--video", f"http://127.0.0.1:{server.server_port}/a.mkv?key=SECRET")
        server.shutdown()
    text = Path("out/run.json").read_text()
    assert ("breaks after" in text, "SECRET" in text, "127.0" in text) == (True, False, False)
