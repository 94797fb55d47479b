"""What any tool's annotations come to: shapes on frames, with whatever ids and classes they have."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Literal

import cv2
import numpy as np

from tsemd.core import classes
from tsemd.core.classes import ClassList
from tsemd.core.errors import InputError
from tsemd.core.result import ImportedBox
from tsemd.core.stretches import as_stretches, stretches_of
from tsemd.core.text import as_label, counted
from tsemd.footage.source import Footage
from tsemd.formats import polygons
from tsemd.formats.numbering import frames_named
from tsemd.prompts import shapes
from tsemd.prompts.marks import Mark
from tsemd.prompts.masks import check_mask_size

TrackKey = int | str
"""An object's id, or a name for it if the file's own cannot be one."""
THE_ONLY = ""
"""The key of a mask that is just black and white."""
_DENSE = 0.8
_IGNORED = "that are marked to be ignored, or are hardly visible"


@dataclass(frozen=True, slots=True)
class Shape:
    frame: int
    draw: Callable[[], np.ndarray]
    kind: Literal["mask", "polygon", "box"]
    box: tuple[int, int, int, int]
    track: TrackKey | None
    category: str | None
    name: str | None = None
    score: float | None = None

    @property
    def mark(self) -> Mark:
        return Mark(None, self.draw, f"the {self.kind} on frame {self.frame}", is_box=self.kind == "box")


@dataclass
class Annotations:
    """A reader adds to it. It raises ValueError where the file does not fit the footage."""

    path: Path
    footage: Footage
    default: int
    """The frame of a picture that names none."""
    first_number: int | None = None
    min_score: float | None = None
    format: str = ""
    shapes: list[Shape] = field(default_factory=list)
    complete: set[int] = field(default_factory=set)
    """The frames that it labels one by one, and not as key frames."""
    omits_only_the_hidden: bool = True
    """Whether an object with no shape on such a frame is not in view. A model may just have missed it."""
    class_list: ClassList = field(default_factory=ClassList)
    weak: list[ImportedBox] = field(default_factory=list)
    """Shapes that are not worth tracking, but may still be somebody."""
    outside: dict[TrackKey, set[int]] = field(default_factory=lambda: defaultdict(set))
    """The frames on which the file says in so many words that an object is not."""
    ends: dict[TrackKey, int] = field(default_factory=dict)
    skipped: Counter[str] = field(default_factory=Counter)
    doubts: list[str] = field(default_factory=list)
    kept_alive: Any = None
    """Whatever must last for as long as the shapes are drawn."""

    @cached_property
    def count(self) -> int:
        """Of the footage's frames."""
        return self.footage.reader.count()

    def frames_named(self, names: Collection[str], first: int | None = None) -> dict[str, int]:
        """`first` is the first frame's number, if the format fixes it."""
        first = first if self.first_number is None else self.first_number
        return frames_named(names, self.footage, self.default, first)

    def check_frame(self, frame: int) -> None:
        if frame < 0:
            raise ValueError("it has a shape before the first frame; are its frames counted from 0?")
        if frame >= (self.footage.reader.length or 0) and frame >= self.count:
            raise InputError(
                f"{self.path} does not fit {self.footage.reader.label}: "
                f"there is no frame {frame}; the frames are 0 to {self.count - 1}"
            )

    def span(self, start: int, stop: int) -> range:
        """Those of the frames that the footage has."""
        return range(
            max(start, 0), stop if stop <= (self.footage.reader.length or 0) else min(stop, self.count)
        )

    def number_classes(self, names: Mapping[int, object], first_id: int = 1) -> None:
        """By their places in a list, from 0."""
        if all(0 <= place < classes.MOST for place in names):
            labels = ((as_label(name), place) for place, name in reversed([*names.items()]))
            self.class_list = ClassList({name: place for name, place in labels if name}, first_id)

    def check_size(self, width: Any, height: Any) -> None:
        if width and height:
            check_mask_size((int(height), int(width)), self.footage.shape, f"{self.path}: its picture")

    def add(
        self,
        frame: int,
        kind: Literal["mask", "polygon", "box"],
        draw: Callable[[], np.ndarray],
        track: TrackKey | None = None,
        category: object = None,
        score: float | None = None,
        name: str | None = None,
        is_ignored: bool = False,
    ) -> None:
        if isinstance(track, str | float) and re.fullmatch(r"[0-9]{1,9}(\.0*)?", str(track)):
            track = int(float(track))
        self.check_frame(frame)
        self.omits_only_the_hidden &= score is None
        score = None if score is None or np.isnan(float(score)) else float(score)
        box = (
            draw.box
            if isinstance(draw, _Block)
            else cv2.boundingRect(np.ascontiguousarray(draw()).view(np.uint8))
        )
        if min(box[2:]) <= 0:
            self.skipped["that are empty or outside the frame"] += 1
        elif is_ignored or (score is not None and self.min_score is not None and score < self.min_score):
            self.skipped[_IGNORED if is_ignored else f"with a score under {self.min_score:g}"] += 1
            self.weak.append(ImportedBox(frame, None, box))
        else:
            self.shapes.append(
                Shape(frame, draw, kind, box, track, as_label(category), as_label(name), score)
            )

    def add_box(self, frame: int, box: Iterable[Any], **facts: Any) -> None:
        left, top, width, height = shapes.numbers(list(box), self.path).tolist()
        first = np.floor([top + 0.5, left + 0.5])
        stop = np.maximum(
            np.floor([top + height + 0.5, left + width + 0.5]), first + (min(width, height) > 0)
        )
        (top, left), (bottom, right) = np.clip([first, stop], 0, self.footage.shape).astype(int).tolist()
        self.add(frame, "box", _Block((left, top, right - left, bottom - top), self.footage.shape), **facts)

    def add_polygons(self, frame: int, rings: Iterable[Any], **facts: Any) -> None:
        """Several are parts of one object."""
        points = [shapes.numbers(ring, self.path).reshape(-1, 2) for ring in rings]
        self.add(frame, "polygon", partial(_union, points, self.footage.shape), **facts)

    def infer_completeness(self, is_by_hand: bool = False) -> None:
        """A file with shapes on nearly every frame of a stretch is a whole labelling, and not key frames."""
        frames = {shape.frame for shape in self.shapes}
        span = range(min(frames, default=0), max(frames, default=0) + 1)
        if not self.complete and len(frames) >= max(_DENSE * len(span), 3):
            self.complete = set(span)
            self.omits_only_the_hidden &= is_by_hand or any(shape.kind != "box" for shape in self.shapes)

    def reading(self) -> str:
        kinds = Counter(shape.kind for shape in self.shapes)
        frames = {shape.frame for shape in self.shapes}
        is_brief = len(stretches_of(frames)) <= 6
        tracks = {shape.track for shape in self.shapes} - {None, THE_ONLY}
        classes = dict.fromkeys(shape.category for shape in self.shapes if shape.category)
        parts = [
            ", ".join(counted(count, kind) for kind, count in kinds.items()),
            f"frames {as_stretches(frames)}"
            if is_brief
            else f"{len(frames):,} frames from {min(frames)} to {max(frames)}",
            f"{len(tracks) or 'no'} track ids",
            f"classes {', '.join(classes)}" if classes else "no classes",
            *(f"skipped {count:,} {reason}" for reason, count in self.skipped.items()),
        ]
        return f"{self.path} is {self.format}: {'; '.join(parts)}"


def turned_box(corner: np.ndarray, size: np.ndarray, degrees: float, about: np.ndarray) -> np.ndarray:
    return _turned(corner + size * [(0, 0), (1, 0), (1, 1), (0, 1)], degrees, about)


def ellipse(centre: np.ndarray, radii: np.ndarray, degrees: float = 0) -> np.ndarray:
    turn = np.linspace(0, 2 * np.pi, 180, endpoint=False)
    return _turned(centre + radii * np.c_[np.cos(turn), np.sin(turn)], degrees, centre)


def _turned(points: np.ndarray, degrees: float, about: np.ndarray) -> np.ndarray:
    """Clockwise on the screen."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return about + (points - about) @ np.array([[cos, sin], [-sin, cos]])


@dataclass(frozen=True, slots=True)
class _Block:
    """Draws a box. A file may have a great many, and few of them are ever drawn."""

    box: tuple[int, int, int, int]
    shape: tuple[int, int]

    def __call__(self) -> np.ndarray:
        return shapes.box_mask(self.box, self.shape)


def _union(rings: list[np.ndarray], shape: tuple[int, int]) -> np.ndarray:
    return np.any([polygons.filled([ring], shape) for ring in rings], axis=0)
