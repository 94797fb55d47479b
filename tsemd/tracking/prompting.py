"""A clip's prompts: checked, given their ids, and ready on each frame."""

import logging
import zlib
from collections.abc import Iterable

import numpy as np

from tsemd.core.errors import InputError
from tsemd.io.prompts.marks import Mark, identify
from tsemd.io.prompts.prompt import Prompt, marks_of


class Prompts:
    def __init__(
        self, prompts: Iterable[Prompt], shape: tuple[int, int], start: int, stop: int | None, seed: int
    ) -> None:
        self._shape = shape
        self._by_frame: dict[int, list[Prompt]] = {}
        for prompt in sorted(prompts, key=lambda prompt: prompt.frame):
            if prompt.frame < start or (stop is not None and prompt.frame >= stop):
                raise InputError(
                    f"the prompt on frame {prompt.frame} is outside the frames {start}:{stop or ''}"
                )
            self._by_frame.setdefault(int(prompt.frame), []).append(prompt)
        if not self._by_frame:
            raise InputError("there is no prompt; give a mask, a box, a polygon or a click")
        self.names: dict[str, int] = {}
        self.frames: dict[int, list[int]] = {}
        """Each object's prompted frames, in order."""
        self.readings: list[str] = []
        """What each prompt was understood to say."""
        self.doubts: list[str] = []
        self.needs_segmenter = False
        self.fingerprint = seed
        self._before: dict[int, tuple[list[int], dict[str, int]]] = {}
        for index in self._by_frame:
            self._before[index] = list(self.frames), self.names
            marks, self.names = self._identify(index)
            self._note(index, marks)

    @property
    def last(self) -> int:
        return max(self._by_frame)

    @property
    def object_names(self) -> dict[int, str]:
        named = {id: name for name, id in self.names.items()}
        return {id: named.get(id, f"object {id}") for id in sorted(self.frames)}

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
            facts = f"{index} {id} {mark.is_box}{points}".encode()
            self.fingerprint = zlib.crc32(facts + np.packbits(mask).tobytes(), self.fingerprint)
            name = f" ({mark.key})" * isinstance(mark.key, str)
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


def warn_of(doubts: Iterable[str]) -> None:
    for doubt in doubts:
        logging.getLogger("tsemd").warning(doubt)
