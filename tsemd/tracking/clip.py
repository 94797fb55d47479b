"""Tracking through a whole clip, forward and backward, from prompts on any frames."""

import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tsemd.core.errors import InputError
from tsemd.core.result import Outline, Result
from tsemd.core.threads import ahead
from tsemd.graph import codec
from tsemd.graph.plan import Carries
from tsemd.io.archive import read_archive, write_archive
from tsemd.io.footage.source import Footage, Frame
from tsemd.io.prompts.marks import Mark, identify
from tsemd.io.prompts.prompt import Prompt, marks_of
from tsemd.tracking.engine import Engine, Outlines, Prepared, Reference, State


@dataclass(frozen=True)
class Tracked:
    frame: Frame
    result: Result
    state: State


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
    ) -> None:
        self.engine, self.footage, self.start, self.stop, self.reference = (
            engine,
            footage,
            start,
            stop,
            reference,
        )
        engine.check_reference(reference)
        if start < 0 or (stop is not None and stop <= start):
            raise InputError(f"the range of frames {start}:{stop} is empty")
        self._prompts: dict[int, list[Prompt]] = {}
        for prompt in sorted(prompts, key=lambda prompt: prompt.frame):
            if prompt.frame < start or (stop is not None and prompt.frame >= stop):
                raise InputError(
                    f"the prompt on frame {prompt.frame} is outside the frames {start}:{stop or ''}"
                )
            self._prompts.setdefault(int(prompt.frame), []).append(prompt)
        if not self._prompts:
            raise InputError("there is no prompt; give a mask, a box or a polygon")
        self.names: dict[str, int] = {}
        self.first_frames: dict[int, int] = {}
        """Where each object starts."""
        self._before: dict[int, tuple[list[int], dict[str, int]]] = {}
        self.has_box = False
        self.fingerprint = (
            zlib.crc32(reference.image.tobytes() + reference.mask.tobytes()) if reference else 0
        )
        for index in self._prompts:
            self._before[index] = list(self.first_frames), self.names
            marks, self.names = self._identify(index)
            for id, mark in marks.items():
                self.has_box |= mark.is_box
                self.first_frames.setdefault(id, index)
                self.fingerprint = zlib.crc32(
                    f"{index} {id} {mark.is_box}".encode() + np.packbits(mark.draw()).tobytes(),
                    self.fingerprint,
                )

    @property
    def last_prompt(self) -> int:
        return max(self._prompts)

    @property
    def object_names(self) -> dict[int, str]:
        named = {id: name for name, id in self.names.items()}
        return {id: named.get(id, f"object {id}") for id in sorted(self.first_frames)}

    def _identify(self, index: int) -> tuple[dict[int, Mark], dict[str, int]]:
        marks = [mark for prompt in self._prompts[index] for mark in marks_of(prompt, self.footage.shape)]
        return identify(marks, *self._before[index])

    def _marks(self, index: int) -> dict[int, Mark]:
        return self._identify(index)[0] if index in self._prompts else {}

    def _prepared(
        self, frames: Iterator[Frame], shared: Carries | None, needed: Callable[[int], bool]
    ) -> Generator[tuple[Frame, Prepared | None], None, None]:
        """Decoding and the shared work run ahead of the objects, on a thread of their own."""

        def prepare(shared: Carries | None) -> Iterator[tuple[Frame, Prepared | None]]:
            for frame in frames:
                prepared = self.engine.prepare(frame.image, shared) if needed(frame.index) else None
                shared = prepared.shared if prepared else None
                yield frame, prepared

        return ahead(prepare(shared), 2 if self.engine.threads > 1 else 0)

    def backward(self, store: Path) -> Iterator[int]:
        """Track each object back from its first prompt, into files in `store`. Yields the frames done."""
        last, state = max(self.first_frames.values()), State()
        if last == self.start:
            return
        with closing(self._prepared(self.footage.backward(last, self.start), None, lambda _: True)) as frames:
            for frame, prepared in frames:
                assert prepared
                marks = {
                    id: mark
                    for id, mark in self._marks(frame.index).items()
                    if self.first_frames[id] == frame.index
                }
                state, outlines = self.engine.step(state, prepared, marks, self.reference)
                _save(store / f"{frame.index}.npz", {id: outlines[id] for id in outlines if id not in marks})
                yield frame.index

    def forward(
        self, store: Path | None = None, resume: tuple[int, State] | None = None
    ) -> Generator[Tracked, None, None]:
        """Every frame's result in order, with the backward pass's outlines from `store` merged in."""
        start, state = resume or (self.start, State(names=self.names))
        first, last = min(self.first_frames.values()), max(self.first_frames.values())
        index = start - 1
        with closing(
            self._prepared(self.footage.frames(start, self.stop), state.shared, lambda index: index >= first)
        ) as frames:
            for frame, prepared in frames:
                index = frame.index
                outlines = _load(store / f"{index}.npz") if store and index < last else {}
                if prepared:
                    state, tracked = self.engine.step(state, prepared, self._marks(index), self.reference)
                    outlines |= tracked
                yield Tracked(frame, Result(index, frame.time, self.footage.shape, outlines), state)
        if index < self.last_prompt:
            raise InputError(
                f"{self.footage.reader.label}: there is a prompt on frame {self.last_prompt}, "
                "but the frames end before it"
            )


def _save(path: Path, outlines: Outlines) -> None:
    arrays: dict[str, np.ndarray] = {}
    header = {id: codec.encode(replace(outline, taps={}), arrays) for id, outline in outlines.items()}
    write_archive(path, {"outlines": header}, arrays, compress=True)


def _load(path: Path) -> Outlines:
    with read_archive(path) as (header, arrays):
        return {int(id): codec.decode(data, Outline, arrays) for id, data in header["outlines"].items()}
