"""The source video with objects, or all but them, blurred beyond recognition."""

from dataclasses import replace

import cv2
import numpy as np

from tsemd.core.errors import warn
from tsemd.core.stretches import stretches_of
from tsemd.footage.film import BT709
from tsemd.footage.source import Footage, Frame
from tsemd.render.cover import Cover
from tsemd.render.movie import Movie
from tsemd.render.sound import Sound
from tsemd.runs.run import Run
from tsemd.storage.atomic import drafting, replacing

_CELLS, _CELLS_OF_ALL = 3, 8  # Colours that are left across an object, and down the frame.
_LEAST_CELL = 8
_MOST_LISTED = 8


Doubt = tuple[int, int, str, str]
"""The first and last frame, any object, and the reason."""


class Blurring:
    """Frames on which nothing was looked for are blurred all over."""

    def __init__(
        self, run: Run, footage: Footage, blur: list[int] | None = None, blur_except: list[int] | None = None
    ) -> None:
        self._run, self._shows = run, bool(blur_except)
        self._cover = Cover(run, footage, blur_except or blur or list(run.objects))

    def __call__(self, frame: Frame) -> np.ndarray:
        hidden, side = self._hidden(frame.index), min(self._run.shape)
        size = self._cover.size(frame.index) if frame.index in self._run.indices else side
        of_all = side / _CELLS_OF_ALL * bool(self._shows or hidden.all())
        return _blurred(frame.image, hidden, max(size / _CELLS, of_all, _LEAST_CELL))

    def doubts(self, count: int) -> list[Doubt]:
        """In order of frame. The footage has `count` frames."""
        indices = self._run.indices
        outside = filter(None, (range(indices.start), range(indices.stop, count)))
        found = [(span[0], span[-1], "", "not tracked; all is blurred") for span in outside]
        for first, last in stretches_of(index for index in indices if self._hidden(index).all()):
            found.append((first, last, "", "an object could be anywhere; all is blurred"))
        return sorted(
            [*found, *((first, last, str(id), why) for first, last, id, why in self._cover.doubts())]
        )

    def _hidden(self, index: int) -> np.ndarray:
        if index not in self._run.indices:
            return np.ones(self._run.shape, np.uint8)
        return 1 - self._cover.shown(index) if self._shows else self._cover.hidden(index)


def write_blur(
    run: Run, footage: Footage, blur: list[int] | None = None, blur_except: list[int] | None = None
) -> None:
    """It is the whole footage."""
    # Players need 4:2:0, and that needs even sides, and for two fields a height that 4 divides.
    film, (height, width) = footage.film().from_frame(0), (side + side % 2 for side in run.shape)
    film = replace(film, fields="prog") if height % 4 else film
    blurring = Blurring(run, footage, blur, blur_except)
    with (
        drafting(run.folder / "blur.mp4") as draft,
        Movie(draft, "h264", "yuv420p", BT709, (width, height), film, preset="veryfast", crf="17") as movie,
    ):
        sound = Sound(footage.reader.reels(), movie.container)
        for frame in footage.frames(
            0, None if footage.rereadable else run.indices.stop
        ):  # A stream has no end.
            image = blurring(frame)
            padded = cv2.copyMakeBorder(image, 0, run.shape[0] % 2, 0, run.shape[1] % 2, cv2.BORDER_REPLICATE)
            movie.add(padded, "rgb24", frame.played)
            sound.write_until(frame.played)
        sound.finish()
    _list(run, blurring.doubts(frame.index + 1))


def _blurred(image: np.ndarray, covered: np.ndarray, cell: float) -> np.ndarray:
    """Only one colour is kept for each cell, so unlike a plain blur it cannot be sharpened again.

    Cells come in few sizes, since every new grid would give away more of an object that stands still.
    """
    size, cell = image.shape[1::-1], 2 ** np.ceil(np.log2(cell))
    few = cv2.resize(image, [max(round(side / cell), 1) for side in size], interpolation=cv2.INTER_AREA)
    return cv2.copyTo(cv2.resize(few, size, interpolation=cv2.INTER_CUBIC), covered, image.copy())


def _list(run: Run, doubts: list[Doubt]) -> None:
    with replacing(path := run.folder / "blur-check.csv") as file:
        file.write(b"first_frame,last_frame,object,reason\n")
        file.writelines(",".join(map(str, doubt)).encode() + b"\n" for doubt in doubts)
    if doubts:
        shown = (
            f"{first} to {last} ({f'object {id}, ' * bool(id)}{why})"
            for first, last, id, why in doubts[:_MOST_LISTED]
        )
        warn(f"check these frames of blur.mp4: {', '.join(shown)}; {path} lists all {len(doubts)}")
