"""A clip's results in order, from a project that lasts only as long as they are read."""

import pickle
import tempfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from tsemd.core.result import Result
from tsemd.footage.source import Footage
from tsemd.project.driver import Driver
from tsemd.project.journal.edits import Ranged
from tsemd.project.project import Project
from tsemd.project.run_prompts import Prompts
from tsemd.project.schedule.following import Step
from tsemd.project.schedule.planning import Ways
from tsemd.project.store.database import Database
from tsemd.prompts.prompt import Prompt
from tsemd.tracking.engine import Engine
from tsemd.tracking.state import Outlines


def results_of(
    engine: Engine,
    footage: Footage,
    prompts: list[Prompt],
    start: int,
    stop: int | None,
    backward: bool | None,
    causal: bool,
) -> Iterator[Result]:
    """The prompts are checked at once, and not when the first result is asked for."""
    ways = Ways(footage.rereadable if backward is None else backward, causal or not footage.rereadable)
    return _results(engine, footage, Prompts(prompts, footage, start, stop), start, stop, ways)


def _results(
    engine: Engine, footage: Footage, prompts: Prompts, start: int, stop: int | None, ways: Ways
) -> Iterator[Result]:
    with closing(Database()) as database, tempfile.TemporaryDirectory(prefix="tsemd-") as folder:
        project = Project(database, footage.shape, ways, lambda: footage, lambda: engine)
        project.begin(Ranged(start=start, stop=stop), None)
        with closing(driver := Driver(project)):
            taps = _Taps(Path(folder))
            for step in driver.enter(prompts):
                taps.keep(step)
            revision = project.revision
            is_one_look = all(work.kind == "start" for work in revision.wanted) and not prompts.imports
            passed = footage.frames(start)
            for index in range(start, revision.frames.stop):
                exact: Outlines = {}
                for step in driver.steps(range(index, index + 1)):
                    if is_one_look and not step.work.backward and step.frame.index == index:
                        exact = step.outlines
                    else:
                        taps.keep(step)
                if index >= project.progress.count:
                    return
                stored, tapped = project.layers.outlines(revision, index), taps.take(index)
                outlines = {
                    id: exact.get(id) or replace(one.smoothed(footage.shape), taps=tapped.get(id, {}))
                    for id, one in stored.items()
                }
                if (time := project.layers.time(index)) is None:  # No pass comes here.
                    if (frame := next((one for one in passed if one.index == index), None)) is None:
                        return
                    time = frame.time
                yield Result(
                    index, time if footage.has_times else None, footage.shape, outlines, revision.highest_id
                )
                if is_one_look:
                    project.layers.forget(index)  # A camera's stream has no end.


class _Taps:
    """Passes run ahead of the results, and what they tap would not fit in memory."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def keep(self, step: Step) -> None:
        if any(step.taps.values()):
            index, earlier = step.frame.index, self.take(step.frame.index)
            taps = {id: earlier.get(id, {}) | step.taps.get(id, {}) for id in chain(earlier, step.taps)}
            (self._folder / str(index)).write_bytes(pickle.dumps(taps))

    def take(self, index: int) -> dict[int, dict[str, Any]]:
        if not (path := self._folder / str(index)).exists():
            return {}
        taps = pickle.loads(path.read_bytes())
        path.unlink()
        return taps
