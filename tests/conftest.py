import pytest
import support
from hypothesis import HealthCheck, settings

from tsemd.cli import main

settings.register_profile(
    "quick", max_examples=30, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True, scope="session")
def _with_a_cache_of_its_own(tmp_path_factory):
    """Of a user who has declined SAM 2, so that the app is the same with and without the weights."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TSEMD_CACHE", str(folder := tmp_path_factory.mktemp("cache")))
        (folder / "sam2-declined").touch()
        yield


@pytest.fixture
def newcomer(tmp_path, monkeypatch):
    """Processes that start now have no weights, no connection, and no earlier choice."""
    for name in ("TSEMD_CACHE", "HF_HUB_CACHE"):
        monkeypatch.setenv(name, str(tmp_path / name))
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")


@pytest.fixture
def cli(capsys):
    """Run a command, check its exit status, and return all that it printed."""

    def run(*arguments, status=0):
        try:
            found = main([str(argument) for argument in arguments])
        except SystemExit as exit:
            found = exit.code
        text = "".join(capsys.readouterr())
        assert status in (None, found), text
        return text

    return run


@pytest.fixture
def clip(tmp_path):
    """Eight frames in clip/, with the first true mask in first.png. Gives the frames and true masks."""
    frames, masks = support.scene(8)
    support.save_pictures(tmp_path / "clip", frames)
    support.save_mask(tmp_path / "first.png", masks[0])
    return frames, masks
