"""The source video with objects, or all but them, blurred beyond recognition."""

import logging
from array import array
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import lru_cache

import cv2
import numpy as np

from tsemd.core.stretches import stretches_of
from tsemd.io.atomic import drafting, replacing
from tsemd.io.footage.film import BT709
from tsemd.io.footage.source import Footage
from tsemd.io.results import cover
from tsemd.io.results.cover import Course
from tsemd.io.results.folder import Run
from tsemd.io.results.movie import Movie
from tsemd.io.results.sound import Sound

_CELLS, _CELLS_OF_ALL = 3, 8  # Colours that are left across an object, and down the frame.
_MARGIN, _LEAST_MARGIN = 0.15, 4  # In square roots of the mask's area, and in pixels.
_MOST_LISTED = 8


def write_blur(
    run: Run, footage: Footage, blur: list[int] | None = None, blur_except: list[int] | None = None
) -> None:
    """It is the whole footage. Frames on which nothing was looked for are blurred all over."""
    film, (height, width) = footage.film().from_frame(0), run.shape
    rows: dict[int, array[float]] = defaultdict(lambda: array("d"))
    for row in run.rows():
        rows[int(row["object"])].extend(cover.values_of(row))
    every = {
        id: Course(np.reshape(values, (-1, len(cover.KEYS))), float(film.rate)) for id, values in rows.items()
    }
    courses = {id: course for id, course in every.items() if id in (blur_except or blur or every)}
    tracked = range(min((one.frames.start for one in every.values()), default=0), run.indices.stop)
    labels_of = lru_cache(3)(run.labels)
    cell = max([8.0, *(one.size / _CELLS for one in courses.values())])
    layout = "yuv444p" if width % 2 or height % 2 else "yuv420p"
    with ExitStack() as stack:
        draft = stack.enter_context(drafting(run.folder / "blur.mp4"))
        movie = stack.enter_context(
            Movie(draft, "h264", layout, BT709, (width, height), film, preset="veryfast", crf="17")
        )
        sound = None
        if footage.reader.film() and len(footage.reader.paths) == 1:
            sound = stack.enter_context(closing(Sound(footage.reader.paths[0], movie.container)))
        elif footage.reader.film():
            logging.getLogger("tsemd").warning(f"{footage.reader.label}: only a single file's sound is kept")
        for frame in footage.frames(
            0, None if footage.rereadable else run.indices.stop
        ):  # A stream has no end.
            if blur_except or frame.index not in tracked:
                ids = [id for id, course in courses.items() if course.is_sure(frame.index)]
                clear = np.isin(labels_of(frame.index), ids) if ids else np.zeros(run.shape, bool)
                image = _blurred(
                    frame.image, 1 - cv2.erode(clear.view(np.uint8), None), min(run.shape) / _CELLS_OF_ALL
                )
            else:
                near = [labels_of(at) for at in range(frame.index - 1, frame.index + 2) if at in tracked]
                image = _blurred(frame.image, _covered(near, courses, frame.index), cell)
            movie.add(image, "rgb24", frame.played)
            sound.copy_until(frame.played) if sound else None
        sound.finish() if sound else None
    _list(run, sorted(_doubts(courses, tracked, frame.index + 1, bool(blur_except))))


def _covered(near: list[np.ndarray], courses: dict[int, Course], index: int) -> np.ndarray:
    """Each object's masks on this frame and those beside it, with a margin, and any guesses."""
    covered = np.zeros(near[0].shape, np.uint8)
    for id, course in courses.items():
        if area := np.count_nonzero(mask := np.any([labels == id for labels in near], axis=0)):
            distance = cv2.distanceTransform((~mask).view(np.uint8), cv2.DIST_L2, 3)
            covered |= distance <= max(_MARGIN * np.sqrt(area), _LEAST_MARGIN)
        for low, high in course.guesses(index):
            (left, top), (right, bottom) = np.maximum([low - _LEAST_MARGIN, high + _LEAST_MARGIN], 0).astype(
                int
            )
            covered[top:bottom, left:right] = 1
    return covered


def _blurred(image: np.ndarray, covered: np.ndarray, cell: float) -> np.ndarray:
    """Only one colour is kept for each cell, so unlike a plain blur it cannot be sharpened again."""
    size = image.shape[1::-1]
    few = cv2.resize(image, [max(round(side / cell), 1) for side in size], interpolation=cv2.INTER_AREA)
    return cv2.copyTo(cv2.resize(few, size, interpolation=cv2.INTER_CUBIC), covered, image.copy())


def _doubts(
    courses: dict[int, Course], tracked: range, count: int, is_inverse: bool
) -> Iterator[tuple[int, int, str, str]]:
    for span in filter(None, (range(tracked.start), range(tracked.stop, count))):
        yield span[0], span[-1], "", "not tracked; all is blurred"
    for id, course in courses.items():
        reasons = {
            "doubtful": course.doubtful,
            "no mask": course.absent,
            "before its first mark": range(tracked.start, course.frames.start),
        }
        for reason, frames in reasons.items():
            for first, last in stretches_of(frames):
                yield first, last, str(id), reason + "; it is blurred too" * is_inverse


def _list(run: Run, doubts: list[tuple[int, int, str, str]]) -> None:
    with replacing(path := run.folder / "blur-check.csv") as file:
        file.write(b"first_frame,last_frame,object,reason\n")
        file.writelines(",".join(map(str, doubt)).encode() + b"\n" for doubt in doubts)
    if doubts:
        shown = (
            f"{first} to {last} ({f'object {id}, ' * bool(id)}{why})"
            for first, last, id, why in doubts[:_MOST_LISTED]
        )
        logging.getLogger("tsemd").warning(
            f"check these frames of blur.mp4: {', '.join(shown)}; {path} lists all {len(doubts)}"
        )
