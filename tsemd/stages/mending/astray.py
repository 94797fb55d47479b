"""Finding the frames on which a track had plainly jumped to something else."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np

from tsemd.core.result import Outline, on_one_patch
from tsemd.stages.segmenting.palette import palette_of

_ALIKE, _UNLIKE = 0.7, 0.4  # Bhattacharyya coefficients of two palettes.
_JUMP = 1.0  # In roots of the area. No object that is being followed moves further, to pixels all new.


@dataclass(frozen=True)
class Denial:
    """What "not in view" says of other frames. It may be a slip, so it needs evidence to say anything."""

    jumped: range
    denied: np.ndarray | None
    """The palette of the mask that it took away."""
    prompted: tuple[np.ndarray, ...]
    """Those of the object's prompts."""

    def covers(self, index: int, image: np.ndarray, old: Outline | None) -> bool:
        """Whether the `old` mask came of the same jump, or looks like what was denied and like no prompt."""
        if index in self.jumped:
            return True
        if self.denied is None or not (old and old.area and self.prompted):
            return False
        palette = palette_under(old, image)
        denied, *prompted = (np.sqrt(palette * one).sum() for one in (self.denied, *self.prompted))
        return bool(denied > _ALIKE and max(prompted) < _UNLIKE)


def palette_under(outline: Outline, image: np.ndarray) -> np.ndarray:
    return palette_of(image, outline.on(0, 0, image.shape))[0]


def stretch_after_a_jump(outline_on: Callable[[int], Outline | None], frame: int, frames: range) -> range:
    """The unbroken stretch of a track round a `frame`, if that began with a jump and not at a prompt."""
    if not ((wrong := outline_on(frame)) and wrong.area):
        return range(0)
    sides = (frames.start - 1, -1), (frames.stop, 1)
    ends = [_last_unbroken(outline_on, range(frame, *side)) for side in sides]
    side = wrong.origin is not None and wrong.origin > frame  # That of the prompt which it came from.
    way = (one for at in range(ends[side], *sides[side]) if (one := outline_on(at)) and one.area)
    pair = list(islice(way, 2))
    return range(ends[0], ends[1] + 1) if len(pair) == 2 and _is_jump(*pair) else range(0)


def _last_unbroken(outline_on: Callable[[int], Outline | None], way: range) -> int:
    for frame, (one, following) in zip(way, pairwise(map(outline_on, way)), strict=False):
        if not (one and following and following.area) or following.prompted or _is_jump(one, following):
            return frame
    return way[-1]


def _is_jump(one: Outline, other: Outline) -> bool:
    first, second = on_one_patch(one, other)[2:]
    if (first & second).any():
        return False
    distance = np.linalg.norm(np.argwhere(first).mean(axis=0) - np.argwhere(second).mean(axis=0))
    return bool(distance > _JUMP * np.sqrt(max(one.area, other.area)))
