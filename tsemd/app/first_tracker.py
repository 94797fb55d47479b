"""Which tracker a new project begins with: SAM 2, once the user has agreed to its download."""

from contextlib import suppress
from pathlib import Path

from tsemd.stages.sam2 import weights


def _refusal() -> Path:
    return weights.cache_folder() / "sam2-declined"


def name() -> str:
    return "sam2" if not _refusal().exists() and weights.at_hand() else "robust"


def is_undecided() -> bool:
    return not (_refusal().exists() or weights.at_hand())


def remember(tracker: str) -> None:
    with suppress(OSError):  # With no cache to write to, the page asks again.
        if tracker == "sam2":
            _refusal().unlink()
        elif is_undecided():
            _refusal().parent.mkdir(parents=True, exist_ok=True)
            _refusal().touch()
