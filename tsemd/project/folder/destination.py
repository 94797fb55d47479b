"""The folder that a run writes to: claiming it, and never losing what is there."""

import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Literal

from tsemd.core.errors import InputError
from tsemd.core.version import __version__
from tsemd.graph.slots import without_slots
from tsemd.project.folder import ownership
from tsemd.project.store import database
from tsemd.runs.run import WORK, Record, Run, read_record
from tsemd.storage.atomic import write_json
from tsemd.storage.locks import waiting_for
from tsemd.tracking.stored_graphs import successor

LOCK = ".tsemd-lock"
_RESULTS = "tsemd-results"
Existing = Literal["refuse", "overwrite", "resume"]


@contextmanager
def claimed(
    new: Run, existing: Existing, inputs: Sequence[Path], patience: float = 0
) -> Iterator[Record | None]:
    """Hold the folder for one run. Gives the record of the run to resume, if there is one."""
    folder = new.folder
    with locked(folder, patience):
        record = read_record(folder)
        if record and existing == "refuse":
            raise InputError(
                f"{folder} holds an earlier result; add --resume or --overwrite, or choose another --out"
            )
        if record and existing == "resume" and not record.get("discarded"):
            _check_same_run(record, new)
            yield record
            return
        old = Run(folder, record) if record else None
        own = (
            [*ownership.existing(old, ownership.templates_of(old)), *ownership.project_files(old)]
            if old
            else []
        )
        if not old and os.path.lexists(folder / WORK):
            raise InputError(f"{folder / WORK} exists and is not from a tsemd run; choose another --out")
        ownership.check_no_input_among([*own, *(folder / WORK).rglob("*")], inputs, folder)
        ownership.check_nothing_in_the_way(new, [*ownership.templates_of(new), database.NAME], own)
        if old:
            # The record stays until its files are gone, so that they are still known to be ours.
            write_json(
                folder / "run.json", old.record | {"complete": False, "discarded": True, "names": old.names}
            )
            ownership.clear_drafts(old)
            ownership.remove(own, folder)
            clear_work(folder)
        yield None


def numbered_folders(parent: Path = Path()) -> list[Path]:
    """The default results folders that exist, and then the next one."""
    pattern = re.compile(rf"{_RESULTS}(?:-([1-9][0-9]{{0,8}}))?")
    found = {
        int(match[1] or 1): path
        for path in parent.glob(f"{_RESULTS}*")
        if (match := pattern.fullmatch(path.name))
    }
    following = parent / (f"{_RESULTS}-{max(found) + 1}" if found else _RESULTS)
    return [*(found[number] for number in sorted(found)), following]


def clear_work(folder: Path) -> None:
    if (folder / WORK).exists():
        shutil.rmtree(folder / WORK)


def _check_same_run(record: Record, new: Run) -> None:
    earlier = record["request"] | {"pipeline": without_slots(record["pipeline"])}
    (start, stop), (first, end) = new.record["request"]["frames"], earlier["frames"]
    if start <= first and (stop is None or (end and stop >= end)) and "prompts" in record:
        del earlier["frames"]  # A finished range may be widened.
    if Run(new.folder, record).first_release != __version__:  # Its graphs are not today's to the letter.
        if successor(record["pipeline"]) == successor(new.record["pipeline"]):
            del earlier["pipeline"]
        earlier = {key: value for key, value in earlier.items() if key not in ("segmenter", "mend")}
    if earlier.get("video_content") is not None:
        del earlier["video"]  # Its first frame may be decoded better than it was.
    for key, value in ({"pipeline": without_slots(new.record["pipeline"])} | new.record["request"]).items():
        if key in earlier and earlier[key] != value:  # An earlier release recorded less.
            what = key.removesuffix("_content").replace("_", " ")
            raise InputError(
                f"{new.folder} holds a run that differs in its {what}; "
                "repeat the first command, or use --overwrite"
            )


def is_locked(folder: Path) -> bool:
    with suppress(InputError), locked(folder):
        return False
    return True


@contextmanager
def locked(folder: Path, patience: float = 0) -> Iterator[None]:
    """Waits up to `patience` seconds."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(waiting_for(folder / LOCK, patience))
        except TimeoutError:
            raise InputError(f"{folder}: another run is writing here") from None
        except OSError as error:
            raise InputError(f"{folder}: cannot be used as a folder: {error.strerror}") from None
        yield
