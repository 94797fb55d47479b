"""Noticing a cut to another scene, and a cut back."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Pyramid, blur, floats, grey
from tsemd.graph.stage import Stage

_SIZE, _PAN = (48, 32), 6  # The thumbnail, and how far it may have moved.
_REMEMBERED = 8


@dataclass(frozen=True)
class _Thumbnail:
    pixels: np.ndarray
    colours: np.ndarray

    @classmethod
    def of(cls, pyramid: Pyramid) -> "_Thumbnail":
        small = cv2.resize(
            pyramid.levels[max(len(pyramid.levels) - 2, 0)], _SIZE, interpolation=cv2.INTER_AREA
        )
        counts = cv2.calcHist([small], [0, 1, 2], None, [8] * 3, [0, 256] * 3).ravel()
        brightness = floats(grey(small))
        return cls(brightness - blur(brightness, 4), counts / counts.sum())

    def colour_change(self, other: "_Thumbnail") -> float:
        return float(1 - np.sqrt(self.colours * other.colours).sum())

    def correlation(self, other: "_Thumbnail") -> float:
        middle = self.pixels[_PAN:-_PAN, _PAN:-_PAN]
        return (
            float(cv2.matchTemplate(other.pixels, middle, cv2.TM_CCOEFF_NORMED).max()) if middle.any() else 0
        )


@dataclass(frozen=True)
class Shot:
    number: int
    before: int
    """The number of the previous frame's shot."""
    cut: bool
    """Whether this frame does not follow on from the last."""
    latest: dict[str, _Thumbnail]
    """The last frame of each recent shot, by its number."""


class Filmed(NamedTuple):
    shot: Shot
    previous: Pyramid | None
    """None after a cut, since that frame then says nothing about this one."""


class Shots(Stage):
    """Number the shots of a clip. A cut changes both the colours and the layout of the picture.

    A shot that has the colours of a recent one gets that one's number.
    """

    colour: float = Field(
        default=0.08, ge=0, le=1, description="Least change of the colour histogram in a cut."
    )
    layout: float = Field(default=0.45, ge=-1, le=1, description="Most correlation of the pictures in a cut.")
    drift: float = Field(
        default=0.19,
        ge=0,
        le=1,
        description="Most change of that histogram in a shot that is returned to.",
    )

    def __call__(self, pyramid: Pyramid, previous: Pyramid | None, shot: Shot | None = None) -> Filmed:
        now = _Thumbnail.of(pyramid)
        if shot is None:
            return Filmed(Shot(0, 0, False, {"0": now}), previous)
        cut, number = self._differs(now, shot.latest[str(shot.number)]), shot.number
        if cut:
            nearest = min(shot.latest, key=lambda key: now.colour_change(shot.latest[key]))
            is_new = now.colour_change(shot.latest[nearest]) > self.drift
            number = max(map(int, shot.latest)) + 1 if is_new else int(nearest)
        others = [item for item in shot.latest.items() if item[0] != str(number)]
        latest = dict([*others[-_REMEMBERED:], (str(number), now)])
        return Filmed(Shot(number, shot.number, cut, latest), None if cut else previous)

    def _differs(self, now: _Thumbnail, then: _Thumbnail) -> bool:
        return now.colour_change(then) > self.colour and now.correlation(then) < self.layout
