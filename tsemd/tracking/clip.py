"""Tracking through a whole clip, from prompts on any frames.

With corrections there are four steps. The frames up to a little past the last prompt are tracked forward
into a draft. Each correction is tracked back to the prompt before it, and merged in. The frames round the
prompts are reviewed. Then the results are handed out in order, and tracking goes on from the draft's end.
"""

import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from tsemd.core.errors import InputError
from tsemd.core.result import Outline, Result, is_silent
from tsemd.core.threads import ahead
from tsemd.graph import codec
from tsemd.graph.plan import Carries
from tsemd.io.archive import read_archive, write_archive
from tsemd.io.footage.source import Footage, Frame
from tsemd.io.prompts.marks import Mark
from tsemd.io.prompts.prompt import Prompt
from tsemd.tracking.engine import Engine, Outlines, Prepared, Reference, State
from tsemd.tracking.prompting import Prompts, warn_of
from tsemd.tracking.review import REACH, SIGHT, Review, within_reach
from tsemd.tracking.sweep import Sweep, Task, lessons_for, taught_by


@dataclass(frozen=True)
class Tracked:
    frame: Frame
    result: Result
    state: State


@dataclass(frozen=True)
class Ways:
    backward: bool = False
    """Also track each object back from its first prompt."""
    causal: bool = False
    """Let no frame's result depend on a later correction."""


class Clip:
    """Footage with its prompts, all of which are checked here, before any tracking."""

    def __init__(
        self,
        engine: Engine,
        footage: Footage,
        prompts: Iterable[Prompt],
        start: int = 0,
        stop: int | None = None,
        reference: Reference | None = None,
        ways: Ways = Ways(),
    ) -> None:
        self.engine, self.footage, self.reference = engine, footage, reference
        self.start, self.stop, self.ways = start, stop, ways
        engine.check_reference(reference)
        if start < 0 or (stop is not None and stop <= start):
            raise InputError(f"the range of frames {start}:{stop} is empty")
        seed = zlib.crc32(reference.image.tobytes() + reference.mask.tobytes()) if reference else 0
        self.prompts = Prompts(prompts, footage.shape, start, stop, seed)
        warn_of(self.prompts.doubts)
        self._looks_ahead = footage.rereadable and not ways.causal
        self._mends = self._looks_ahead and any(len(frames) > 1 for frames in self.prompts.frames.values())

    @property
    def needs_store(self) -> bool:
        return self._mends or self.ways.backward

    def look_back(self, store: Path) -> Iterator[int]:
        """Do all that must come before the first result, into files in `store`. Yields the frames done."""
        if self._mends and not (store / "draft" / "state.npz").exists():
            yield from self._draft(store / "draft")
        for stale in store.glob("*.npz"):  # From an interrupted attempt. The review must start afresh.
            stale.unlink()
        yield from self._go_back(store)
        if self._mends:
            yield from self._review(store)

    def _draft(self, folder: Path) -> Iterator[int]:
        stop = self.prompts.last + REACH + SIGHT + 1
        for tracked in self._track(self.start, min(stop, self.stop or stop), State(names=self.prompts.names)):
            _save(folder / f"{tracked[0].index}.npz", tracked[1])
            yield tracked[0].index
        state, arrays = self.engine.encode_if_possible(tracked[2])
        write_archive(folder / "state.npz", {"state": state, "stop": tracked[0].index + 1}, arrays)

    def _go_back(self, store: Path) -> Iterator[int]:
        tasks = [task for task in self._tasks() if self._mends or not task.mends]

        def drafted(index: int) -> Outlines:
            return _load(store / "draft" / f"{index}.npz") if self._mends else {}

        def taught(task: Task) -> Carries | None:
            frames = lessons_for(self.prompts.frames[task.id], task) if self._mends else []
            return taught_by(
                self.engine, task.id, ((self.footage.frame(at).image, drafted(at)[task.id]) for at in frames)
            )

        while tasks := [task for task in tasks if not task.done]:
            sweep = Sweep(
                self.engine,
                tasks,
                drafted,
                taught,
                lambda index: {} if self._mends else self._marks(index),
                self.reference,
            )
            frames = self.footage.backward(max(task.at for task in tasks), self.start)
            with closing(prepared_ahead(self.engine, frames, None)) as ready:
                for frame, prepared in ready:
                    assert prepared
                    _save(store / f"{frame.index}.npz", sweep.step(frame, prepared))
                    yield frame.index
                    if not sweep.is_under_way():
                        break

    def _review(self, store: Path) -> Iterator[int]:
        def saved(index: int) -> Outlines:
            path = store / f"{index}.npz"
            return _load(path if path.exists() else store / "draft" / path.name)

        prompts = self.prompts.frames
        due = {
            id: set().union(*map(within_reach, frames, [*frames[1:], None]))
            for id, frames in prompts.items()
            if len(frames) > 1
        }
        review = Review(self.footage, self.start, self.stop, saved, due, prompts, self.engine.workers)
        for frame, outlines in review:
            _save(store / f"{frame.index}.npz", outlines)
            yield frame.index

    def forward(
        self, store: Path | None = None, resume: tuple[int, State] | None = None
    ) -> Generator[Tracked, None, None]:
        """Every frame's result in order, with what `look_back` left in `store`."""
        start, state = resume or (self.start, State(names=self.prompts.names))
        frames = self._track(start, self.stop, state)
        if store and self._mends and not self.engine.plan.has_taps:
            with read_archive(store / "draft" / "state.npz") as (header, arrays):
                if header["state"] and start < header["stop"]:
                    state = self.engine.decode(header["state"], arrays)
                    frames = self._replay(store, start, header["stop"], state)
        with closing(frames):
            for frame, outlines, state in frames:
                if store and (store / f"{frame.index}.npz").exists():
                    for id, outline in _load(store / f"{frame.index}.npz").items():
                        outlines[id] = replace(outline, taps=outlines[id].taps) if id in outlines else outline
                yield Tracked(frame, Result(frame.index, frame.time, self.footage.shape, outlines), state)

    def _tasks(self) -> list[Task]:
        tasks = []
        for id, frames in self.prompts.frames.items():
            tasks += [
                Task(id, later, earlier, later, mends=True)
                for earlier, later in pairwise(frames)
                if later > earlier + 1
            ]
            tasks += [Task(id, frames[0], self.start - 1, frames[0])] * (
                self.ways.backward and frames[0] > self.start
            )
        return tasks

    def _replay(
        self, store: Path, start: int, stop: int, state: State
    ) -> Generator[tuple[Frame, Outlines, State], None, None]:
        for frame in self.footage.frames(start, stop):
            yield frame, _load(store / "draft" / f"{frame.index}.npz"), state
        yield from self._track(stop, self.stop, state)

    def _track(
        self, start: int, stop: int | None, state: State
    ) -> Generator[tuple[Frame, Outlines, State], None, None]:
        first, index = min(frames[0] for frames in self.prompts.frames.values()), start - 1
        frames = self.footage.frames(start, stop)
        with closing(
            prepared_ahead(self.engine, frames, state.shared, lambda index: index >= first)
        ) as ready:
            for frame, prepared in ready:
                index = frame.index
                outlines: Outlines = {}
                if prepared:
                    state, outlines = self.engine.step(state, prepared, self._marks(index), self.reference)
                yield frame, outlines, state
        if index < self.prompts.last:
            raise InputError(
                f"{self.footage.reader.label}: there is a prompt on frame {self.prompts.last}, "
                "but the frames end before it"
            )

    def _marks(self, index: int) -> dict[int, Mark]:
        marks = self.prompts.on(index)
        if not (self._looks_ahead and any(mark.is_box or mark.has_points for mark in marks.values())):
            return marks
        beside = frame_beside(self.footage, index)
        return {id: replace(mark, beside=beside) for id, mark in marks.items()}


def frame_beside(footage: Footage, index: int) -> np.ndarray | None:
    """The next frame, or at the end the one before."""
    for other in (index + 1, index - 1):
        with suppress(InputError):
            return footage.frame(other).image
    return None


def prepared_ahead(
    engine: Engine,
    frames: Iterator[Frame],
    shared: Carries | None,
    needed: Callable[[int], bool] = lambda _: True,
) -> Generator[tuple[Frame, Prepared | None], None, None]:
    """Decoding and the shared work run ahead of the objects, on a thread of their own."""

    def prepare(shared: Carries | None) -> Iterator[tuple[Frame, Prepared | None]]:
        for frame in frames:
            prepared = engine.prepare(frame.image, shared) if needed(frame.index) else None
            shared = prepared.shared if prepared else None
            yield frame, prepared

    return ahead(prepare(shared), 2 if engine.threads > 1 else 0)


def _save(path: Path, outlines: Outlines) -> None:
    arrays: dict[str, np.ndarray] = {}
    header = {
        id: codec.encode(replace(one, taps={}), arrays) for id, one in outlines.items() if not is_silent(id)
    }
    write_archive(path, {"outlines": header}, arrays, compress=True)


def _load(path: Path) -> Outlines:
    with read_archive(path) as (header, arrays):
        return {int(id): codec.decode(data, Outline, arrays) for id, data in header["outlines"].items()}
