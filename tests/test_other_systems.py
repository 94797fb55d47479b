"""The rules of Windows and macOS, imitated."""

import os
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
import support
from packaging.requirements import Requirement

from tsemd import InputError
from tsemd.batch import workers
from tsemd.core import threads
from tsemd.project.folder import ownership
from tsemd.project.folder.destination import locked
from tsemd.project.shell import command_line
from tsemd.storage import atomic


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")


@pytest.mark.parametrize("refusals", [3, 99])
def test_a_file_that_is_open_is_replaced_once_it_is_closed(monkeypatch, refusals):
    real, answers = os.replace, iter([False] * refusals + [True])

    def replace(source, target):
        if not next(answers):
            raise PermissionError(13, "Access is denied")
        real(source, target)

    Path("a.json").write_text("0")
    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr(atomic.time, "sleep", lambda _: None)
    if refusals == 3:
        atomic.write_json(Path("a.json"), 1)
    else:
        with pytest.raises(PermissionError, match=r"a\.json"):
            atomic.write_json(Path("a.json"), 1)
    assert [int(path.read_text()) for path in Path().iterdir()] == [refusals == 3]


def test_a_folder_is_locked(windows):
    with locked(Path("out")), pytest.raises(InputError, match="another run is writing"), locked(Path("out")):
        pass


def test_there_are_at_most_61_workers(windows, monkeypatch):
    monkeypatch.setattr(workers, "_on_processes", lambda tasks, count: count)
    assert workers.run_tasks([abs] * 200, 128) == 61


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"C:\clips\a.mp4", r"C:\clips\a.mp4"),
        ("C:\\my clips\\", '"C:\\my clips\\\\"'),
        ("a&b^c(1),2.mp4", '"a&b^c(1),2.mp4"'),
        ("%PATH%.mp4", '^%"PATH"^%".mp4"'),
        ("it's", '"it\'s"'),
        ("", '""'),
    ],
)
def test_quoting_for_cmd(windows, word, typed):
    assert command_line(["tsemd", word]) == f"tsemd {typed}"


def test_files_that_all_have_the_number_0_are_told_apart(monkeypatch):
    mask, video, real = Path("mask.png"), Path("video.mp4"), Path.stat
    mask.touch()
    video.touch()
    monkeypatch.setattr(Path, "stat", lambda path, **how: os.stat_result((real(path)[0], 0, *real(path)[2:])))
    ownership.check_no_input_among([mask], [video], Path())
    with pytest.raises(InputError, match="is an input"):
        ownership.check_no_input_among([mask], [mask.absolute()], Path())


def test_a_blas_that_cannot_be_seen_is_looked_for_once(monkeypatch):
    searches, nothing = [], SimpleNamespace(select=lambda **_: SimpleNamespace(lib_controllers=[]))
    monkeypatch.setattr(threads, "ThreadpoolController", lambda: searches.append(1) or nothing)
    serial = type(threads.serial_blas)()
    for _ in range(3):
        with serial:
            pass
    assert searches == [1]


@pytest.mark.parametrize(("machine", "allowed"), [("x86_64", False), ("arm64", True)])
def test_an_intel_mac_gets_a_numba_that_has_a_wheel(machine, allowed):
    lines = tomllib.loads((support.ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    mac = {"sys_platform": "darwin", "platform_machine": machine}
    rules = [one for one in map(Requirement, lines) if not one.marker or one.marker.evaluate(mac)]
    assert all("0.63" in one.specifier for one in rules if one.name == "numba") == allowed
