"""Opening a results folder of any release, to read or edit it."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from tsemd.core.errors import InputError
from tsemd.footage.source import Source
from tsemd.project.folder import destination, migration
from tsemd.project.folder.workspace import Workspace
from tsemd.runs.run import Run
from tsemd.tracking.registry import Plugin


@contextmanager
def opened(folder: Path, video: Source | None, plugins: Iterable[Plugin]) -> Iterator[Workspace]:
    """It is locked meanwhile."""
    Run.open(folder)  # Before the lock, which would make the folder.
    interrupted = InputError(f"{folder}: the run was interrupted; finish it with --resume first")
    with destination.locked(folder):
        run = Run.open(folder)
        if run.record.get("discarded") or not (run.record["version"] > 1 or migration.can_be_adopted(run)):
            raise interrupted
        with closing((workspace := Workspace(run, video, plugins)).database):
            migration.adopt_if_needed(workspace)
            if workspace.database.fact("entering") is not False:
                raise interrupted
            workspace.take_in_paintings()
            yield workspace
