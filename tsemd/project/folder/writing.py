"""Writing a folder's files while the driver tracks."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress

from tsemd.core.errors import InputError
from tsemd.core.result import Result
from tsemd.project.driver import Driver
from tsemd.project.folder.workspace import Workspace
from tsemd.project.schedule.following import Step

CHECKPOINT_SECONDS = 5.0
_CHECKPOINT_SHARE = 0.01  # Of the run's time. Many objects make a large state, so it is saved less often.
_QUEUE = 3


def written(
    workspace: Workspace,
    driver: Driver,
    steps: Iterator[Step],
    watch: Callable[[Step, Result], None] = lambda *_: None,
) -> Generator[Step, None, None]:
    """Draw each step's frame on a thread of its own, and save now and then. Closing it saves too."""
    pending: deque[Future[None]] = deque()
    due, losses = time.monotonic() + CHECKPOINT_SECONDS, workspace.database.losses

    def draw(step: Step, earlier: Future[None] | None) -> None:
        if earlier:
            earlier.result()  # After one that failed, the files would have a gap.
        if step.frame.index in workspace.project.revision.frames:
            watch(step, workspace.outputs.draw(step.frame.index))

    def save() -> None:
        if workspace.database.losses == losses:  # Else the checkpoints would be ahead of the layers.
            workspace.footage.check()
            driver.save()
            workspace.database.commit()
            workspace.outputs.write_table()

    try:
        with closing(driver), ThreadPoolExecutor(1, "tsemd-write") as writer:
            for step in steps:
                pending.append(writer.submit(draw, step, pending[-1] if pending else None))
                is_due = (started := time.monotonic()) > due
                while len(pending) > (_QUEUE if workspace.engine.threads > 1 and not is_due else 0):
                    pending.popleft().result()
                if is_due:
                    save()
                    due = started + max(CHECKPOINT_SECONDS, (time.monotonic() - started) / _CHECKPOINT_SHARE)
                yield step
        for future in pending:
            future.result()
        save()
    except BaseException:
        with suppress(OSError, InputError):
            save()
        raise
    finally:
        workspace.database.rollback()
        workspace.project.progress.load()


def tracking(workspace: Workspace) -> Generator[int, None, None]:
    """Whatever the edits call for."""
    workspace.take_in_paintings()
    workspace.project.plan()
    if not workspace.project.is_tracked:
        workspace.footage.check()
        workspace.begin_tracking()
        with closing(written(workspace, driver := Driver(workspace.project), driver.steps())) as steps:
            yield from (step.frame.index for step in steps)
    deque(workspace.drawing(), maxlen=0)
