"""Locks between processes. The system drops one when its process dies."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout


@contextmanager
def waiting_for(path: Path, patience: float = -1) -> Iterator[None]:
    """Raises `TimeoutError` after `patience` seconds. Where no lock can be had at all, it goes on without."""
    lock = FileLock(path, thread_local=False)
    try:
        lock.acquire(patience)
    except Timeout:
        raise
    except (OSError, NotImplementedError):  # The folder is read-only, or its file system has no locks.
        pass
    try:
        yield
    finally:
        lock.release()
