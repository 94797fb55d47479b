"""A clip's results in order, from a project that lasts only as long as they are read."""

import pickle
import tempfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from tsemd.core.result import Result
from tsemd.io.footage.source import Footage
from tsemd.io.results.database import Database
from tsemd.tracking.engine import Engine, Outlines
from tsemd.tracking.project.edits import Ranged
from tsemd.tracking.project.following import Step
from tsemd.tracking.project.importing import Import
from tsemd.tracking.project.planning import Ways
from tsemd.tracking.project.project import Project
from tsemd.tracking.prompting import Prompts


def results_of(
    engine: Engine, footage: Footage, prompts: Prompts, start: int, stop: int | None, ways: Ways
) -> Iterator[Result]:
    with closing(Database()) as database, tempfile.TemporaryDirectory(prefix="tsemd-") as folder:
        project = Project(database, footage.shape, ways, lambda: footage, lambda: engine)
        project.begin(Ranged(start=start, stop=stop), None)
        with closing(executor := project.executor()):
            taps = _Taps(Path(folder))
            for step in project.enter(
                prompts,
                lambda frames: executor.steps(project.marking, frames),
                last=lambda: [Import(project, found)() for found in prompts.imports],
            ):
                taps.keep(step)
            marking, steps = project.marking, partial(executor.steps, project.marking)
            is_one_look = all(work.kind == "start" for work in marking.wanted) and not prompts.imports
            passed = footage.frames(start)
            for index in range(start, marking.frames.stop):
                exact: Outlines = {}
                for step in steps(range(index, index + 1)):
                    if is_one_look and not step.work.backward and step.frame.index == index:
                        exact = step.outlines
                    else:
                        taps.keep(step)
                if index >= project.progress.count:
                    return
                stored, tapped = project.layers.outlines(marking, index), taps.take(index)
                outlines = {
                    id: exact.get(id) or replace(one.smoothed(footage.shape), taps=tapped.get(id, {}))
                    for id, one in stored.items()
                }
                if (time := project.layers.time(index)) is None:  # No pass comes here.
                    if (frame := next((one for one in passed if one.index == index), None)) is None:
                        return
                    time = frame.time
                yield Result(index, time if footage.has_times else None, footage.shape, outlines)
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
