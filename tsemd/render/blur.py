"""The source video with objects, or all but them, blurred beyond recognition."""

from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np

from tsemd.core.errors import warn
from tsemd.core.stretches import stretches_of
from tsemd.footage.film import BT709
from tsemd.footage.source import Footage
from tsemd.render.cover import Cover
from tsemd.render.movie import Movie
from tsemd.render.sound import Sound
from tsemd.runs.run import Run
from tsemd.storage.atomic import drafting, replacing

_CELLS, _CELLS_OF_ALL = 3, 8  # Colours that are left across an object, and down the frame.
_LEAST_CELL = 8
_MOST_LISTED = 8


def write_blur(
    run: Run, footage: Footage, blur: list[int] | None = None, blur_except: list[int] | None = None
) -> None:
    """It is the whole footage. Frames on which nothing was looked for are blurred all over."""
    # Players need 4:2:0, and that needs even sides, and for two fields a height that 4 divides.
    film, (height, width) = footage.film().from_frame(0), (side + side % 2 for side in run.shape)
    film = replace(film, fields="prog") if height % 4 else film
    cover, all_over = Cover(run, footage, blur_except or blur or list(run.objects)), []
    with (
        drafting(run.folder / "blur.mp4") as draft,
        Movie(draft, "h264", "yuv420p", BT709, (width, height), film, preset="veryfast", crf="17") as movie,
    ):
        sound = Sound(footage.reader.reels(), movie.container)
        for frame in footage.frames(
            0, None if footage.rereadable else run.indices.stop
        ):  # A stream has no end.
            hidden, size = np.ones(run.shape, np.uint8), float(min(run.shape))
            if frame.index in run.indices:
                hidden = 1 - cover.shown(frame.index) if blur_except else cover.hidden(frame.index)
                size = cover.size(frame.index)
                all_over += [frame.index] * bool(hidden.all())
            of_all = min(run.shape) / _CELLS_OF_ALL * bool(blur_except or hidden.all())
            image = _blurred(frame.image, hidden, max(size / _CELLS, of_all, _LEAST_CELL))
            padded = cv2.copyMakeBorder(image, 0, run.shape[0] % 2, 0, run.shape[1] % 2, cv2.BORDER_REPLICATE)
            movie.add(padded, "rgb24", frame.played)
            sound.write_until(frame.played)
        sound.finish()
    _list(run, sorted(_doubts(run, cover, all_over, frame.index + 1)))


def _blurred(image: np.ndarray, covered: np.ndarray, cell: float) -> np.ndarray:
    """Only one colour is kept for each cell, so unlike a plain blur it cannot be sharpened again.

    Cells come in few sizes, since every new grid would give away more of an object that stands still.
    """
    size, cell = image.shape[1::-1], 2 ** np.ceil(np.log2(cell))
    few = cv2.resize(image, [max(round(side / cell), 1) for side in size], interpolation=cv2.INTER_AREA)
    return cv2.copyTo(cv2.resize(few, size, interpolation=cv2.INTER_CUBIC), covered, image.copy())


def _doubts(run: Run, cover: Cover, all_over: list[int], count: int) -> Iterator[tuple[int, int, str, str]]:
    for span in filter(None, (range(run.start), range(run.indices.stop, count))):
        yield span[0], span[-1], "", "not tracked; all is blurred"
    for first, last in stretches_of(all_over):
        yield first, last, "", "an object could be anywhere; all is blurred"
    yield from ((first, last, str(id), reason) for first, last, id, reason in cover.doubts())


def _list(run: Run, doubts: list[tuple[int, int, str, str]]) -> None:
    with replacing(path := run.folder / "blur-check.csv") as file:
        file.write(b"first_frame,last_frame,object,reason\n")
        file.writelines(",".join(map(str, doubt)).encode() + b"\n" for doubt in doubts)
    if doubts:
        shown = (
            f"{first} to {last} ({f'object {id}, ' * bool(id)}{why})"
            for first, last, id, why in doubts[:_MOST_LISTED]
        )
        warn(f"check these frames of blur.mp4: {', '.join(shown)}; {path} lists all {len(doubts)}")
