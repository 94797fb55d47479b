"""A clip's prompts: checked, given their ids, and ready on each frame."""

import zlib
from collections.abc import Iterable, Mapping

import numpy as np

from tsemd.core.errors import InputError, warn
from tsemd.footage.source import Footage
from tsemd.formats.annotations import Annotations
from tsemd.formats.reading import placed, read_annotations
from tsemd.prompts.marks import Mark, identify
from tsemd.prompts.prompt import Prompt, marks_of


class Prompts:
    def __init__(
        self,
        prompts: Iterable[Prompt],
        footage: Footage,
        start: int,
        stop: int | None,
        seed: int = 0,
        known: Mapping[int, str] | None = None,
        are_optional: bool = False,
    ) -> None:
        """`known` has the names of the objects that exist already."""
        read = [(prompt, read_annotations(prompt, footage)) for prompt in prompts]
        prompts = [placed(prompt, lambda: footage) for prompt, found in read if not found]
        self.imports = [found for _, found in read if found]
        """Other tools' annotations. Which objects they are is settled later, by linking."""
        check_range(start, stop, [prompt.frame for prompt in prompts])
        self._shape, self.known = footage.shape, known or {}
        self._by_frame: dict[int, list[Prompt]] = {}
        for prompt in sorted(prompts, key=lambda prompt: prompt.frame):
            self._by_frame.setdefault(int(prompt.frame), []).append(prompt)
        if not (self._by_frame or known or self.imports or are_optional):
            raise InputError("there is no prompt; give a mask, a box, a polygon or a click")
        self.names = ids_by_name(self.known)
        self.frames: dict[int, list[int]] = {}
        """Each object's prompted frames, in order."""
        self.readings: list[str] = []
        """What each prompt was understood to say."""
        self.doubts: list[str] = []
        self.needs_segmenter = False
        self.clicked: set[int] = set()
        """The frames with clicks, which may amend what is tracked there."""
        words = [(one.name, one.category) for one in prompts if one.name or one.category]
        self.fingerprint = zlib.crc32(ascii(words).encode(), seed) if words else seed
        self._before: dict[int, tuple[list[int], dict[str, int]]] = {}
        for index in self._by_frame:
            self._before[index] = list({*self.known, *self.frames}), self.names
            marks, self.names = self._identify(index)
            self._note(index, marks)
        for found in self.imports:
            self._note_import(found)
        warn(*self.doubts)

    @property
    def last(self) -> int:
        return max(self._by_frame, default=0)

    def on(self, index: int) -> dict[int, Mark]:
        """Read again each time, since hundreds of masks would not fit in memory."""
        return self._identify(index)[0] if index in self._by_frame else {}

    def _identify(self, index: int) -> tuple[dict[int, Mark], dict[str, int]]:
        marks = [mark for prompt in self._by_frame[index] for mark in marks_of(prompt, self._shape)]
        return identify(marks, *self._before[index])

    def _note(self, index: int, marks: dict[int, Mark]) -> None:
        parts = []
        for id, mark in marks.items():
            self.frames.setdefault(id, []).append(index)
            mask, points = mark.draw(), f"{mark.clicks} {mark.avoid}" * mark.has_points
            self.needs_segmenter |= mark.is_box or mark.has_points
            self.clicked |= {index} if mark.has_points else set()
            facts = f"{index} {id} {mark.is_box}{points}".encode()
            self.fingerprint = zlib.crc32(facts + np.packbits(mask).tobytes(), self.fingerprint)
            words = dict.fromkeys(
                one for one in (mark.name or mark.key, mark.category) if isinstance(one, str)
            )
            name = f" ({', '.join(words)})" * bool(words)
            area = f"{'a box of ' * mark.is_box}{np.count_nonzero(mask):,} pixels"
            clicks = f"{len(mark.clicks) + len(mark.avoid)} clicks"
            shown = (
                "hidden"
                if mark.hidden
                else clicks
                if mark.only_clicks
                else area + f" and {clicks}" * mark.has_points
            )
            parts.append(f"object {id}{name}, {shown}")
            self.doubts += [doubt for doubt in mark.doubts if doubt not in self.doubts]
        backgrounds = dict.fromkeys(
            f"the background of {mark.source} is {mark.background}"
            for mark in marks.values()
            if mark.background
        )
        self.readings.append(f"Frame {index}: {'; '.join([*parts, *backgrounds])}")

    def _note_import(self, found: Annotations) -> None:
        for shape in found.shapes:
            facts = ascii((shape.frame, shape.kind, shape.track, shape.category)).encode()
            where = (
                ascii((shape.box, shape.score)).encode()
                if shape.kind == "box"
                else np.packbits(shape.draw()).tobytes()
            )
            self.fingerprint = zlib.crc32(facts + where, self.fingerprint)
            self.needs_segmenter |= shape.kind == "box"
        self.readings.append(found.reading())
        self.doubts += found.doubts


def check_range(start: int, stop: int | None, prompted: Iterable[int] = ()) -> None:
    if start < 0 or (stop is not None and stop <= start):
        raise InputError(f"the range of frames {start}:{stop} is empty")
    for frame in sorted(prompted):
        if frame < start or (stop is not None and frame >= stop):
            raise InputError(f"the prompt on frame {frame} is outside the frames {start}:{stop or ''}")


def ids_by_name(objects: Mapping[int, str]) -> dict[str, int]:
    return {name: id for id, name in objects.items() if name != f"object {id}"}
