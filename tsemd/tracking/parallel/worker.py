"""The process at the other end of a `Crew`. It ends when its pipe closes, or on any error."""

import os
import sys
from collections import defaultdict
from typing import Any

import numpy as np

from tsemd.core.threads import serial_blas
from tsemd.graph.plan import Pass, Timings
from tsemd.prompts.marks import Mark
from tsemd.tracking.engine import Engine
from tsemd.tracking.parallel.pipe import Pipe
from tsemd.tracking.state import State


def serve() -> None:
    pipe = Pipe(sys.stdin.buffer, os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)  # Nothing that a library prints may get into the pipe.
    engine = Engine(pipe.receive(), threads=1)
    _rehearse(engine)
    pipe.send("ready")
    wanted = engine.plan.wanted_together("frame")
    while True:
        passes: dict[int, Pass] = defaultdict(lambda: Pass({}))
        while message := pipe.receive():
            stretch, news = message
            for id, values in news.items():
                passes[id].values |= values
            lacking = {id: wanted - passes[id].values.keys() for id in news}
            with serial_blas:
                engine.plan.run_stretch("frame", stretch, [passes[id] for id in news])
            pipe.send({id: _answer(passes[id], names) for id, names in lacking.items()})
        pipe.forget_unused()


def _answer(done: Pass, names: set[str]) -> tuple[dict[str, Any], Timings]:
    return {name: done.values[name] for name in names & done.values.keys()}, done.timings


def _rehearse(engine: Engine) -> None:
    """Load the compiled code now, while nobody waits."""
    picture = np.random.default_rng(0).integers(0, 60, (48, 48, 3), np.uint8)
    mask = np.pad(np.ones((12, 12), bool), 18)
    picture[mask] += 150
    state, marks = State(), {1: Mark(None, lambda: mask, "the rehearsal")}
    for _ in range(2):
        state, _ = engine.step(state, engine.prepare(picture, state.shared), marks)
        marks = {}
