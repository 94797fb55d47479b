"""What holds for any sequence of edits, stops and kills, on a small scene with objects that touch."""

import errno
import itertools
import json
import os
import shutil
import tempfile
from contextlib import closing, contextmanager, nullcontext, suppress
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import support
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from PIL import Image
from starlette.testclient import TestClient

from tsemd import InputError, Pipeline, Prompt, Results, Tracker
from tsemd.app.opening import Setup, open_session
from tsemd.app.server import Server
from tsemd.cli import main
from tsemd.project.folder import writing
from tsemd.project.store.database import Database
from tsemd.storage.atomic import write_png

NO_SHRINKING = settings(phases=[Phase.explicit, Phase.generate])  # It would take minutes.
SHAPE, COUNT = (48, 72), 8
CENTRES = {1: lambda t: (20, 22 + 2 * t), 2: lambda t: (28, 46 - t)}
QUICK = ("train.prompt_steps=40", "train.samples=300", "explore.widen.object_pixels=300")


def scene():
    frames, labels = [], np.zeros((COUNT, *SHAPE), np.uint8)
    for t in range(COUNT):
        frame = support.texture(0, (70, 130, 90), SHAPE)
        for id, colour in ((1, (200, 70, 60)), (2, (170, 80, 150))):
            frame = support.paint(
                frame, inside := support.disc(CENTRES[id](t), 10, SHAPE), colour, CENTRES[id](t)
            )
            labels[t][inside] = id
        frames.append(frame)
    return frames, labels


FRAMES, LABELS = scene()
IDS, LATER = st.sampled_from([1, 2]), st.integers(1, COUNT - 1)
POINTS = st.tuples(st.integers(14, 56), st.integers(12, 36))
PROMPTS = st.tuples(st.sampled_from(["disc", "click", "avoid", "box", "hide"]), IDS, LATER, POINTS)
EDITS = st.one_of(
    PROMPTS,
    st.tuples(
        st.sampled_from(["swap", "end", "unmark", "remove"]), IDS, st.integers(0, COUNT - 1), st.none()
    ),
    st.tuples(st.just("disc"), st.just(3), st.integers(0, COUNT - 1), POINTS),
)
SEQUENCES = st.lists(EDITS, min_size=1, max_size=4)


def prompt_of(kind, id, frame, point):
    gesture = {
        "disc": {"mask": support.disc(point[::-1], 7, SHAPE)},
        "hide": {"mask": np.zeros(SHAPE, bool)},
        "click": {"clicks": [point]},
        "avoid": {"avoid": [point]},
        "box": {"box": (point[0] - 9, point[1] - 9, 19, 19)},
    }
    return Prompt(**gesture[kind], frame=frame, id=id)


def apply(results, edit):
    """Whether it was accepted."""
    kind, id, frame, _ = edit
    others = {
        "swap": lambda: results.swap(1, 2, frame),
        "end": lambda: results.end(id, frame),
        "unmark": lambda: results.remove(id, frame),
        "remove": lambda: results.remove(id),
    }
    with suppress(InputError):
        others[kind]() if kind in others else results.prompt(prompt_of(*edit))
        return True
    return False


def as_options(edit, folder):
    kind, id, frame, point = edit
    if point is None:
        return {
            "swap": ["--swap", "1,2", "--at", frame],
            "end": ["--end", f"{id}@{frame}"],
            "unmark": ["--remove", f"{id}@{frame}"],
            "remove": ["--remove", id],
        }[kind]
    prompt, place = prompt_of(*edit), ["--at", frame, "--id", id]
    if prompt.mask is not None:
        support.save_mask(path := Path(tempfile.mkdtemp(dir=folder), "mask.png"), prompt.mask)
        return ["--mask", path, *place]
    return [f"--{kind}", ",".join(map(str, prompt.box or point)), *place]


def command(*words):
    return main([str(word) for word in words])


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """It has the clip, its first labels, and in `first` a run from those."""
    home = tmp_path_factory.mktemp("home")
    support.save_pictures(home / "clip", FRAMES)
    Image.fromarray(LABELS[0]).save(home / "first.png")
    assert command(*run_in(home), "--mask", home / "first.png", "--out", home / "first") == 0
    return home


def run_in(home):
    settings = [f"--set={one}" for one in QUICK]
    return ["run", "fast", *settings, "--video", home / "clip", "--no-overlay", "--export", "mot"]


def copy_of(folder):
    return Path(shutil.copytree(folder, Path(tempfile.mkdtemp(dir=".")).absolute() / "run"))


def shown(results):
    return [results.labels(t).tobytes() for t in range(COUNT)], results.objects, len(results.prompts)


def written(folder):
    assert json.loads((folder / "run.json").read_text())["complete"]
    return support.read_masks(folder).tolist(), support.read_rows(folder), (folder / "mot.txt").read_text()


@settings(NO_SHRINKING, max_examples=10)
@given(st.lists(st.tuples(EDITS, st.none() | st.integers(0, 12)), min_size=1, max_size=4))
def test_undo_and_redo_give_back_exactly_what_was_there_and_survive_a_restart(home, steps):
    folder, states = copy_of(home / "first"), []
    with Results(folder) as results:
        states.append(shown(results))
        for edit, frames in steps:
            head = results._project.journal.head
            apply(results, edit)
            if frames is not None:
                results.track()
            states[len(states) - (results._project.journal.head == head) :] = [shown(results)]
    with mock.patch("tsemd.tracking.engine.Engine.prepare", side_effect=AssertionError("it tracked")):
        for move, expected in [
            *(("undo", one) for one in states[-2::-1]),
            *(("redo", one) for one in states[1:]),
        ]:
            with Results(folder) as results:
                getattr(results, move)()
                assert shown(results) == expected
            assert [mask.tobytes() for mask in support.read_masks(folder)] == expected[0]


@settings(NO_SHRINKING, max_examples=8)
@given(SEQUENCES, st.lists(st.integers(0, 14), min_size=4, max_size=4))
@pytest.mark.slow
def test_commands_python_stops_and_a_repeat_all_give_the_same(home, edits, stops):
    by_command, stopped = copy_of(home / "first"), copy_of(home / "first")
    for edit, frames in zip(edits, stops, strict=False):
        with Results(stopped) as results:
            if edit[0] in ("click", "avoid"):  # A click amends what is on screen, so that must be the same.
                results.track()
            is_accepted = apply(results, edit)
            with closing(results.tracking()) as work:
                list(itertools.islice(work, frames + 1))
        assert command("correct", by_command, *as_options(edit, ".")) == (0 if is_accepted else 2)
    assert command("correct", stopped) == 0
    again = stopped.with_name("again")
    assert command(*run_in(home), "--prompts-from", stopped, "--out", again) == 0
    assert written(by_command) == written(stopped) == written(again)


@settings(NO_SHRINKING, max_examples=6)
@given(st.lists(PROMPTS, min_size=1, max_size=3, unique_by=lambda edit: edit[2]))
@pytest.mark.slow
def test_a_run_a_tracker_and_the_app_take_corrections_as_a_later_command_does(home, edits):
    edits, later, in_app = (
        sorted(edits, key=lambda edit: edit[2]),
        copy_of(home / "first"),
        copy_of(home / "first"),
    )
    options, at_once = [word for edit in edits for word in as_options(edit, ".")], later.with_name("at-once")
    assert command("correct", later, *options) == 0
    assert command(*run_in(home), "--mask", home / "first.png", "--at", 0, *options, "--out", at_once) == 0
    assert written(later) == written(at_once)

    tracker = Tracker(Pipeline(json.loads((later / "run.json").read_text())["pipeline"]))
    results = tracker.track(FRAMES, [Prompt(LABELS[0]), *(prompt_of(*edit) for edit in edits)])
    assert [result.labels.tolist() for result in results] == written(later)[0]

    server = Server(open_session(str(in_app), None, None, Setup()))
    client, api = TestClient(server.app), f"/api/{server.session.key}"
    for kind, id, frame, point in edits:
        if kind == "disc":  # The page has only a brush, which cannot draw the same disc.
            server.session.results.prompt(prompt_of(kind, id, frame, point))
            continue
        shape = {"box": {"box": prompt_of(kind, id, frame, point).box}, "hide": {}}.get(
            kind, {"point": point}
        )
        client.post(f"{api}/edit", json={"kind": kind, "id": id, "frame": frame} | shape).raise_for_status()
    client.post(f"{api}/track").raise_for_status()
    server.session._thread.join()
    server.session.close()
    assert written(in_app) == written(later)


@contextmanager
def at_write(number, act):
    """Call `act` just before that file is put in place, or that transaction is committed."""
    count, replace, run, keep_at = itertools.count(), os.replace, Database.run, Database.keep_at

    def replacing(*arguments):
        act() if next(count) == number else None
        return replace(*arguments)

    def running(database, statement, *values):
        act() if statement == "COMMIT" and database._is_kept and next(count) == number else None
        return run(database, statement, *values)

    def keeping(database, path):
        act() if next(count) == number else None
        return keep_at(database, path)

    with (
        mock.patch.object(Database, "keep_at", keeping),
        mock.patch("os.replace", replacing),
        mock.patch.object(Database, "run", running),
        mock.patch.object(writing, "CHECKPOINT_SECONDS", 0),
        mock.patch.object(writing, "_CHECKPOINT_SHARE", 1e9),
    ):
        yield


@settings(NO_SHRINKING, max_examples=14)
@given(EDITS, st.integers(0, 40), st.booleans())
@example(("remove", 2, 0, None), 1, True)
@example(("swap", 1, 3, None), 4, True)
@pytest.mark.slow
def test_after_a_kill_or_a_full_disk_an_edit_is_whole_or_absent(home, edit, moment, is_killed):
    unbroken, broken, kills = copy_of(home / "first"), copy_of(home / "first"), []

    def act():
        if not is_killed:
            raise OSError(errno.ENOSPC, "No space left on device")
        kills.append(copy_of(broken))  # What is on the disk at this moment is what a kill leaves.

    command("correct", unbroken, *as_options(edit, "."))
    with at_write(moment, act):
        command("correct", broken, *as_options(edit, "."))
    (left,), outcomes = kills or [broken], [written(unbroken), written(home / "first")]
    assert not json.loads((left / "run.json").read_text())["complete"] or written(left) in outcomes
    assert command("correct", left) == 0
    assert written(left) in outcomes[: 2 if moment < 3 else 1]


@settings(NO_SHRINKING, max_examples=15)
@given(
    st.lists(
        st.tuples(st.integers(1, 4), POINTS, st.integers(2, 12)),
        min_size=2,
        max_size=4,
        unique_by=lambda one: one[0],
    ),
    st.booleans(),
)
def test_the_latest_prompt_has_its_pixels_and_of_those_given_together_the_smaller(home, discs, together):
    masks = {id: support.disc(point[::-1], radius, SHAPE) for id, point, radius in discs}
    with Results(copy_of(home / "first")) as results:
        with results.together() if together else nullcontext():
            for id, mask in masks.items():
                results.prompt(Prompt(mask, frame=3, id=id))
        found, expected = results.labels(3), np.zeros(SHAPE, np.uint8)
    for id in sorted(masks, key=lambda id: (-masks[id].sum(), -id)) if together else masks:
        expected[masks[id]] = id
    assert np.array_equal(found[expected > 0], expected[expected > 0])


@settings(NO_SHRINKING, max_examples=10)
@given(EDITS, st.sets(st.integers(0, COUNT - 1)), st.sampled_from(["deleted", "sorted", "spreadsheet"]))
@pytest.mark.slow
def test_outputs_that_are_deleted_or_rewritten_cost_nothing(home, edit, lost, table):
    whole, damaged = copy_of(home / "first"), copy_of(home / "first")
    for index in lost:
        (damaged / f"masks/{index:05d}.png").unlink()
    header, *lines = (path := damaged / "track.csv").read_text().splitlines()
    texts = {"sorted": [header, *sorted(lines, reverse=True)], "spreadsheet": [header.replace(",", ";")]}
    path.write_text("\r\n".join(texts[table]), "utf-16") if table in texts else path.unlink()
    for folder in (whole, damaged):
        command("correct", folder, *as_options(edit, "."))
        assert command("correct", folder) == 0
    assert written(damaged) == written(whole)


@settings(NO_SHRINKING, max_examples=8)
@given(PROMPTS, LATER, POINTS, st.sampled_from(["P", "RGB", "RGBA", "L"]))
def test_a_mask_that_was_painted_over_stays_as_it_was_painted(home, edit, frame, point, mode):
    folder = copy_of(home / "first")
    path, labels = folder / f"masks/{frame:05d}.png", support.read_masks(folder)[frame]
    labels[support.disc(point[::-1], 5, SHAPE)] = 2
    labels[:, :24] = 0
    write_png(path, labels, palette=mode != "L")
    Image.open(path).convert(mode).save(path)
    assert command("export", folder, "--export", "tiff") == 0
    assert np.array_equal(support.read_masks(folder)[frame], labels)
    assert [int(row["area"]) for row in support.read_rows(folder)[2 * frame :][:2]] == [
        (labels == id).sum() for id in (1, 2)
    ]
    if edit[2] != frame:
        command("correct", folder, *as_options(edit, "."))
        assert np.array_equal(support.read_masks(folder)[frame][labels == 2], labels[labels == 2])
