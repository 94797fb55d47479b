"""Spreading tasks over local processes or a Dask cluster. A task that fails does not stop the rest."""

import logging
import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from tsemd.core.errors import InputError, warn
from tsemd.core.threads import cores, limit_threads

Task = Callable[[], Any]
_PATIENCE, _LOST = 2, 30  # Seconds between looks at a cluster, and of silence after which it counts as lost.
_MOST_ON_WINDOWS = 61  # It can wait on no more processes than this.


@dataclass(frozen=True)
class Failure:
    message: str
    bad_input: bool = False


def attempt(task: Task) -> Any:
    try:
        return task()
    except InputError as error:
        return Failure(str(error), bad_input=True)
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


def run_tasks(
    tasks: Sequence[Task], workers: int | None = None, scheduler: str | None = None
) -> Iterator[tuple[int, Any]]:
    """Each task's position and its value or `Failure`, in the order that they finish."""
    if scheduler:
        return _on_cluster(tasks, scheduler)
    workers = min(workers or cores(), len(tasks))
    if sys.platform == "win32":
        workers = min(workers, _MOST_ON_WINDOWS)
    return _on_processes(dict(enumerate(tasks)), workers) if workers > 1 else enumerate(map(attempt, tasks))


def _start_worker() -> None:
    limit_threads(1)  # The other cores have videos of their own.
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A killed batch cannot stop its workers, and they would go on holding their folders."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _on_processes(tasks: dict[int, Task], workers: int) -> Iterator[tuple[int, Any]]:
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    unfinished = dict(tasks)
    try:
        futures = {pool.submit(attempt, task): position for position, task in tasks.items()}
        for future in as_completed(futures):
            if not isinstance(future.exception(), BrokenProcessPool):
                del unfinished[futures[future]]
                yield futures[future], future.result()
    except BaseException:
        for process in multiprocessing.active_children():
            process.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
    if len(tasks) == 1 and unfinished:
        yield next(iter(tasks)), Failure("its process died, perhaps for lack of memory")
    elif unfinished:
        # One dead process breaks the whole pool. Those that had started run alone, to find the culprit.
        for position in list(unfinished)[:workers]:
            yield from _on_processes({position: unfinished.pop(position)}, 1)
        yield from _on_processes(unfinished, workers) if unfinished else ()


def _on_cluster(tasks: Sequence[Task], address: str) -> Iterator[tuple[int, Any]]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask; install tsemd with its extra 'dask'") from None
    for name in ("distributed", "distributed.client"):  # They log a traceback for each lost connection.
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers there ({error})") from None
    with client, client.as_current():
        futures = {client.submit(attempt, task, pure=False): position for position, task in enumerate(tasks)}
        was_idle, silent_since = False, time.monotonic()
        while futures:
            with suppress(TimeoutError, CancelledError):
                distributed.wait(list(futures), _PATIENCE, "FIRST_COMPLETED")
            for future in [future for future in futures if future.status in ("finished", "error")]:
                yield futures.pop(future), _outcome_of(future)
                silent_since = time.monotonic()
            is_idle = _has_no_workers(client) if futures else False
            silent_since = silent_since if is_idle is None else time.monotonic()
            if is_idle and not was_idle:
                warn(f"{address} has no workers; waiting for one to join")
            was_idle = bool(is_idle)
            if time.monotonic() > silent_since + _LOST or any(future.cancelled() for future in futures):
                raise ConnectionError(
                    f"{address}: the scheduler is lost; finished videos are kept, so repeat the command"
                )


def _outcome_of(future: Any) -> Any:
    try:
        return future.result(_LOST)
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


def _has_no_workers(client: Any) -> bool | None:
    """None if the scheduler does not answer."""
    with suppress(Exception):
        return not client.nthreads(callback_timeout=_PATIENCE)
    return None
