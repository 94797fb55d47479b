"""Overlapping work through bounded queues, without changing any result."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ContextDecorator
from functools import cached_property
from typing import Any, TypeVar

import cv2
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def limit_threads(count: int) -> None:
    """For a process that is tsemd's own. Networks read the variable when they load."""
    cv2.setNumThreads(count)
    os.environ["OMP_NUM_THREADS"] = str(count)


def threads_allowed() -> int:
    """For a network, which has threads of its own."""
    given = os.environ.get("OMP_NUM_THREADS", "")
    return int(given) if given.isdecimal() and int(given) else cores()


def ahead(items: Iterator[Item], depth: int) -> Generator[Item, None, None]:
    """The same items, made by another thread at most `depth` ahead. An error arrives in its turn."""
    if not depth:
        yield from items
        return
    end: Any = object()
    pool = ThreadPoolExecutor(1, "tsemd-read")
    try:
        pending = deque(pool.submit(next, items, end) for _ in range(depth))
        while (item := pending.popleft().result()) is not end:
            pending.append(pool.submit(next, items, end))
            yield item
    finally:
        pool.shutdown(cancel_futures=True)


class Workers:
    """A `map` over threads. A forked child gets threads of its own, since it inherits none."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._pools: dict[tuple[int, str], ThreadPoolExecutor] = {}

    def __call__(self, work: Callable[[Item], Any], items: list[Item]) -> Iterator[Any]:
        if min(self.threads, len(items)) < 2:
            return map(work, items)
        return self._pool("tsemd-object", self.threads).map(work, items)

    @property
    def side(self) -> ThreadPoolExecutor | None:
        """One more thread, if one is allowed."""
        return self._pool("tsemd-aside", 1) if self.threads > 1 else None

    def _pool(self, name: str, size: int) -> ThreadPoolExecutor:
        if (key := (os.getpid(), name)) not in self._pools:
            self._pools[key] = ThreadPoolExecutor(size, name)
        return self._pools[key]


class _SerialBlas(ContextDecorator):
    """Our matrices and pictures are small: the threads of BLAS and OpenCV would only spin.

    They could also change the order of sums. The settings belong to the process, so they are restored
    when the last user leaves.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._original: list[int] = []
        self._opencv = 1

    @cached_property
    def _libraries(self) -> list[Any]:
        """There may be none: threadpoolctl cannot see Apple's Accelerate."""
        return ThreadpoolController().select(user_api="blas").lib_controllers

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._original = [library.get_num_threads() for library in self._libraries]
                self._set([1] * len(self._libraries))
                self._opencv = cv2.getNumThreads()
                cv2.setNumThreads(1)
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._set(self._original)
                cv2.setNumThreads(self._opencv)

    def _set(self, counts: list[int]) -> None:
        for library, count in zip(self._libraries, counts, strict=True):
            library.set_num_threads(count)
            # threadpoolctl 3.8 ignores all other threads until the one that set a limit lets go.
            if hasattr(library, "clear_controlling_thread"):
                library.clear_controlling_thread()


serial_blas = _SerialBlas()
