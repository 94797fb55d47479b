"""Sharing a frame's objects among processes.

A small object is a long string of short calls, which threads cannot overlap. A helper process holds its
objects' values for one frame, and sends back only those that nodes across objects and the result need.
No state lives in a helper, so if one fails the frame is simply done again without any.
"""

import logging
import os
import subprocess
import sys
import threading
import weakref
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from time import perf_counter

from tsemd.core.result import is_silent
from tsemd.core.threads import Workers, cores
from tsemd.graph.plan import Carries, Pass, Plan, Timings
from tsemd.tracking.parallel.balance import Shares
from tsemd.tracking.parallel.pipe import Pipe
from tsemd.tracking.pipeline import Pipeline

PATIENCE = 0.5  # Seconds of work on several objects before helpers start. They take longer than that to load.
CROWD = 5  # With so many objects, helpers start at once.
SLOW = 0.018  # Seconds. On quicker frames, handing nodes to a second thread costs more than it saves.
MOST_HELPERS = 7  # Each takes some 250 MB.
_RATE = 0.2  # The usual time follows about the last five frames.
_PIPE_BYTES = 2**20
_SERVE = "import sys; sys.path[:] = sys.argv[1:]; from tsemd.tracking.parallel.worker import serve; serve()"


class HelperLost(Exception):
    pass


class _Helper:
    """It loads in the background, and is `ready` when it has."""

    def __init__(self, pipeline: Pipeline) -> None:
        process = subprocess.Popen(
            [sys.executable, "-c", _SERVE, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is for this process to handle.
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # The same, on Windows.
            pipesize=_PIPE_BYTES,
        )
        assert process.stdin and process.stdout
        self.pipe, self.ready, self.pid = Pipe(process.stdout, process.stdin), threading.Event(), process.pid
        self.end = weakref.finalize(self, _end, process, os.getpid())
        threading.Thread(target=_greet, args=(self.pipe, pipeline, self.ready), daemon=True).start()


def _greet(pipe: Pipe, pipeline: Pipeline, ready: threading.Event) -> None:
    # One that cannot start is never used, as when a stage's class is in the script that was run.
    with suppress(Exception):
        pipe.send(pipeline)
        pipe.receive()
        ready.set()


def _end(process: "subprocess.Popen[bytes]", parent: int) -> None:
    if os.getpid() == parent:
        process.kill()
        with suppress(OSError), process:
            pass


class WorkerPool:
    """Runs the `frame` section on threads, and on helpers once there is enough work for them."""

    def __init__(self, pipeline: Pipeline, plan: Plan, workers: Workers) -> None:
        self._pipeline, self._plan, self._workers = pipeline, plan, workers
        has_room = not any(node.kind.uses_all_cores for node in plan.checked.nodes)
        # In a program that embeds Python, the executable is that program.
        is_python = Path(sys.executable or "").name.lower().startswith("python")
        can_help = has_room and is_python and not plan.has_taps
        self._most = min(workers.threads - 1, cores() - 1, MOST_HELPERS) if can_help else 0
        self._helpers: list[_Helper] = []
        self._shares = Shares()
        self._spent, self._pid, self._busy = 0.0, os.getpid(), threading.Lock()
        self._usual = 0.0
        """Seconds that a frame has lately taken."""

    def expect(self, ids: Collection[int]) -> None:
        """So many objects will surely need helpers, which can load while the prompts are learned."""
        with self._turn() as is_mine, suppress(OSError):  # `run` tries again, and says why.
            if is_mine and len(ids) >= CROWD:
                self._start(self._wanted(ids))

    def run(self, objects: Mapping[int, Carries], timings: Timings, shared: Pass) -> dict[int, Pass]:
        wanted = self._wanted(objects)
        with self._turn() as is_mine:
            try:
                if is_mine and wanted > 0 and (helpers := self._ready(wanted)):
                    return self._run_with(helpers, objects, timings, shared)
            except (HelperLost, OSError) as error:
                logging.getLogger("tsemd").debug(f"going on without helper processes: {error}")
                self._most = 0
        start = perf_counter()
        side = self._workers.side if self._usual > SLOW else None
        spread = self._workers if self._workers.threads > 1 else None
        passes = self._plan.run_together("frame", objects, timings, shared, spread, side=side)
        seconds = perf_counter() - start
        self._usual += _RATE * (seconds - self._usual)
        self._spent += seconds * (wanted > 0)
        return passes

    def _wanted(self, ids: Collection[int]) -> int:
        return min(self._most, sum(not is_silent(id) for id in ids) - 1)

    @contextmanager
    def _turn(self) -> Iterator[bool]:
        """Whether the helpers are the caller's to use: they serve one thread at a time, and no fork."""
        is_mine = os.getpid() == self._pid and self._busy.acquire(blocking=False)
        try:
            yield is_mine
        finally:
            if is_mine:
                self._busy.release()

    def _start(self, wanted: int) -> None:
        while len(self._helpers) < wanted:
            self._helpers.append(_Helper(self._pipeline))

    def _ready(self, wanted: int) -> list[_Helper]:
        if self._helpers or self._spent > PATIENCE:
            self._start(wanted)
        return [helper for helper in self._helpers[:wanted] if helper.ready.is_set()]

    def _run_with(
        self, helpers: list[_Helper], objects: Mapping[int, Carries], timings: Timings, shared: Pass
    ) -> dict[int, Pass]:
        shares = self._shares.divide(objects, len(helpers) + 1)  # The last is this process's own.
        run_apart = partial(
            self._run_apart, dict(zip(helpers, shares, strict=False)), shares[-1], defaultdict(set)
        )
        try:
            passes = self._plan.run_together("frame", objects, timings, shared, run_apart=run_apart)
            for helper in helpers:
                helper.pipe.send(None)
                helper.pipe.forget_unused()
        except BaseException:  # They are part of the way through a frame.
            while self._helpers:
                self._helpers.pop().end()
            raise
        for id, done in passes.items():
            self._shares.note(id, sum(done.timings.values()))
        return passes

    def _run_apart(
        self,
        shares: dict[_Helper, list[int]],
        own: list[int],
        known: dict[int, set[str]],
        stretch: int,
        passes: dict[int, Pass],
    ) -> None:
        """`known` has the names of each object's values that its helper holds already."""
        for helper, ids in shares.items():
            news = {
                id: {name: passes[id].values[name] for name in passes[id].values.keys() - known[id]}
                for id in ids
            }
            helper.pipe.send((stretch, news))
        self._plan.run_stretch("frame", stretch, [passes[id] for id in own])
        for helper in shares:
            try:
                answers = helper.pipe.receive()
            except Exception as error:
                raise HelperLost(error) from error
            for id, (values, timings) in answers.items():
                passes[id].values |= values
                passes[id].timings, known[id] = timings, set(passes[id].values)
