import json
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import support
from distributed import Client

from tsemd.batch.workers import Failure, run_tasks
from tsemd.project.folder.destination import locked
from tsemd.storage.atomic import write_png


def read(path):
    return json.loads(Path(path).read_text())


def test_one_bad_video_does_not_stop_the_rest_and_a_rerun_skips_them(cli):
    support.save_dataset("data", "abc")
    good = Path("data/JPEGImages/b/00002.png").read_bytes()
    Path("data/JPEGImages/b/00002.png").write_text("junk")
    command = ("batch", "color_emd", "--data", "data", "--out", "out")
    assert "2 done, 0 skipped, 1 failed" in cli(*command, "--workers", 2, status=2)
    summary = read("out/summary.json")
    assert summary["failed"] == ["b"]
    assert "00002.png" in summary["videos"]["b"]["error"]
    Path("data/JPEGImages/b/00002.png").write_bytes(good)
    assert "1 done, 2 skipped, 0 failed" in cli(*command, "--workers", 1)


def test_a_process_that_dies_fails_only_its_own_task():
    outcomes = dict(
        run_tasks([partial(abs, -1), partial(os._exit, 3), partial(abs, -2), partial(abs, -3)], 2)
    )
    assert isinstance(outcomes.pop(1), Failure)
    assert outcomes == {0: 1, 2: 2, 3: 3}


def test_a_manifest(cli, clip):
    Path("lists").mkdir()
    text = (
        "videos:\n- {video: ../clip, mask: ../first.png}\n- name: late\n  video: ../clip\n  backward: true\n"
    )
    Path("lists/m.yaml").write_text(
        text + "  prompts: [{box: [28, 32, 33, 33], frame: 3, id: 5}]\n", "utf-16"
    )
    cli("batch", "robust", "--data", "lists/m.yaml", "--out", "out", "--workers", 1)
    assert support.iou(support.read_masks("out/clip") == 1, np.array(clip[1])) > 0.9
    assert support.iou(support.read_masks("out/late") == 5, np.array(clip[1])) > 0.9


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("{video: clip}", "m.yaml:2: 'clip' needs a 'mask'"),
        ("{video: clip, maks: a.png}", "did you mean 'mask'"),
        ("{video: clip, name: ../up, mask: a.png}", "cannot be a folder's name"),
        (
            "{video: a/v.mp4, mask: a.png}\n- {video: b/v.mp4, mask: a.png}",
            "m.yaml:3: two videos are called 'v'",
        ),
    ],
)
def test_bad_manifests(cli, entry, message):
    Path("m.yaml").write_text(f"videos:\n- {entry}\n")
    assert message in cli("batch", "robust", "--data", "m.yaml", "--out", "out", status=2)


def test_eval_compares_pipelines_values_and_saved_masks(cli):
    support.save_dataset("data", ["a", r"$\b$"], count=9)
    truths = [
        np.asarray(support.Image.open(path)) > 0 for path in sorted(Path("data/Annotations/a").iterdir())
    ]
    for clip in ("a", r"$\b$"):
        support.save_pictures(Path("saved", clip), [truths[0] & (clip == "a")] * 9)
    text = cli(
        "eval",
        "color_emd",
        "--vary",
        "evolve.max=1,60",
        "--masks",
        "saved",
        "--data",
        "data",
        "--out",
        "out",
        "--workers",
        1,
    )
    methods = read("out/scores.json")["methods"]
    assert (
        methods["color_emd evolve.max=60"]["overall"]["J"] > methods["color_emd evolve.max=1"]["overall"]["J"]
    )
    still, empty = (methods["masks in saved"]["clips"][clip]["objects"][0] for clip in ("a", r"$\b$"))
    assert still["J"] == pytest.approx(np.mean([support.iou(truths[0], truth) for truth in truths[1:-1]]))
    assert (still["failed"], empty["failed"], empty["E"]) == (False, True, 1)
    assert text.count("overall") == 3
    assert Path("out/errors.png").stat().st_size > 5000


def test_eval_from_boxes(cli):
    support.save_dataset("data", "a")
    cli("eval", "robust", "--data", "data", "--prompt", "box", "--out", "out")
    assert read("out/scores.json")["methods"]["robust"]["overall"]["J"] > 0.9
    assert read("out/robust/a/run.json")["stage_seconds"]["segmenter"] > 0


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


@pytest.mark.slow
def test_a_cluster_equals_local_processes_even_when_a_worker_is_killed(cli):
    support.save_dataset("data", "abcd", count=30)
    command = ["batch", "robust", "--data", "data", "--no-overlay", "--out"]
    cli(*command, "local", "--workers", 1)
    with ExitStack() as stack:

        def start(*arguments):
            process = stack.enter_context(subprocess.Popen([sys.executable, "-m", *arguments]))
            stack.callback(process.kill)
            return process

        local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        start("distributed.cli.dask_scheduler", *local, "--port", "0", "--scheduler-file", "scheduler.json")
        wait_for(lambda: Path("scheduler.json").exists() and Path("scheduler.json").read_text().endswith("}"))
        address = read("scheduler.json")["address"]
        workers = [
            start("distributed.cli.dask_worker", address, *local, "--nthreads", "1", "--no-nanny")
            for _ in range(2)
        ]
        with Client(address) as client, ThreadPoolExecutor() as pool:
            client.wait_for_workers(2, timeout=120)
            batch = pool.submit(start("tsemd", *command, "cluster", "--scheduler", address).wait, 240)
            # Two unfinished videos mean that each worker is in the middle of one.
            wait_for(lambda: len(list(Path("cluster").glob("*/.unfinished"))) == 2)
            workers[0].kill()
            assert batch.result() == 0
    for name in "abcd":
        assert np.array_equal(support.read_masks(f"cluster/{name}"), support.read_masks(f"local/{name}"))
        assert support.read_rows(f"cluster/{name}") == support.read_rows(f"local/{name}")


@pytest.mark.parametrize("name", ["C:clip", "nul.txt", "Summary.JSON", "dot.", "a?"])
def test_a_name_must_be_a_folder_on_every_system(cli, name):
    Path("m.yaml").write_text(json.dumps({"videos": [{"video": "clip", "name": name, "box": [1, 1, 5, 5]}]}))
    assert "cannot be a folder's name" in cli("batch", "robust", "--data", "m.yaml", "--out", "out", status=2)


@pytest.mark.parametrize(
    ("command", "name"), [("batch", "summary.json"), ("eval", "scores.json"), ("eval", "errors.png")]
)
def test_a_users_file_is_not_replaced_by_a_summary(cli, command, name):
    support.save_dataset("data", "a")
    Path("out").mkdir()
    Path("out", name).write_text("{}")
    assert "is not tsemd's" in cli(
        command, "color_emd", "--data", "data", "--out", "out", "--overwrite", status=2
    )
    assert Path("out", name).read_text() == "{}"


def test_a_rerun_after_a_killed_batch_finds_no_workers_left(cli):
    support.save_dataset("data", "ab", count=60)
    command = ["batch", "color_emd", "--data", "data", "--no-overlay", "--out", "out"]
    with subprocess.Popen(
        [sys.executable, "-m", "tsemd", *command, "--workers", "2"], stderr=subprocess.PIPE
    ) as batch:
        wait_for(Path("out/a/masks/00001.png").exists)
        batch.kill()
        batch.communicate(timeout=60)  # The pipe closes only when its last holder, a worker, has gone.
    assert "0 failed" in cli(*command, "--workers", 1, "--resume")


def test_a_video_waits_for_the_worker_before_it(cli):
    support.save_dataset("data", "a")
    with ExitStack() as lock:
        lock.enter_context(locked(Path("out/a")))
        threading.Timer(1, lock.close).start()
        assert "1 done" in cli("batch", "color_emd", "--data", "data", "--out", "out")


TWO = np.uint8(support.disc((40, 40), 15) + 2 * support.disc((40, 110), 15))
VOID = np.uint8(255 * support.disc((85, 80), 8))


@pytest.mark.parametrize(
    ("truth", "saved", "paint", "expected"),
    [
        ([TWO] + [TWO % 2] * 4, [TWO] * 5, None, 0.5),
        ([TWO % 2 + VOID, VOID, VOID, TWO % 2, VOID], [TWO % 2, 0 * TWO, 0 * TWO, TWO % 2, TWO], None, 1),
        ([TWO, TWO & 2, TWO % 2, TWO, TWO], None, [(0, 0, 0), (255, 0, 0), (0, 255, 0)], 1),
        ([TWO, TWO & 2, TWO % 2, TWO, TWO], None, [0, 128, 255], 1),
        ([TWO % 2] * 3 + [TWO] * 2, [TWO] * 5, None, (1 + 1 / 3) / 2),
    ],
    ids=["gone after the prompt", "void alone", "colours", "shades", "claimed before it appears"],
)
def test_scores_follow_davis(cli, truth, saved, paint, expected):
    support.save_pictures("data/JPEGImages/a", [TWO] * 5)
    for index in range(5):
        true = truth[index] if paint is None else np.uint8(paint)[truth[index]]
        write_png(Path(f"data/Annotations/a/{index:05d}.png"), true, palette=paint is None)
        write_png(Path(f"saved/a/{index:05d}.png"), (saved or truth)[index], palette=True)
    cli("eval", "--masks", "saved", "--data", "data", "--out", "out")
    assert read("out/scores.json")["methods"]["masks in saved"]["overall"]["J"] == pytest.approx(expected)


@pytest.mark.slow
def test_a_cluster_with_no_workers_is_named_and_a_lost_scheduler_ends_the_batch():
    support.save_dataset("data", "a")
    local = ["--host", "127.0.0.1", "--port", "0", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", *local, "--scheduler-file", "at.json"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as scheduler:
        try:
            while not (Path("at.json").exists() and Path("at.json").read_text().strip().endswith("}")):
                assert scheduler.poll() is None
                time.sleep(0.05)
            address = json.loads(Path("at.json").read_text())["address"]
            command = [sys.executable, "-m", "tsemd", "batch", "color_emd", "--data", "data", "--out", "out"]
            batch = subprocess.Popen([*command, "--scheduler", address], stderr=subprocess.PIPE, text=True)
            assert any("has no workers" in line for line in batch.stderr)
        finally:
            scheduler.kill()
    said = batch.communicate(timeout=120)[1]
    assert batch.returncode == 1 and "the scheduler is lost" in said and "Traceback" not in said, said
