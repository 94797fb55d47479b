"""What the page may ask for, and what each request does to the results."""

from itertools import pairwise
from typing import Annotated, Literal

import cv2
import numpy as np
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from tsemd.app import first_tracker
from tsemd.core import limits
from tsemd.core.errors import InputError
from tsemd.core.scale import scale_of
from tsemd.project.results import Results
from tsemd.prompts.prompt import Prompt
from tsemd.stages.sam2 import weights
from tsemd.tracking.pipeline import LIBRARY

Coordinate = Annotated[float, Field(ge=-1e5, le=1e5)]
Id = Annotated[int, Field(ge=1, le=limits.OBJECTS)]


class _Edit(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    def apply(self, results: Results) -> None:
        raise NotImplementedError


class _OnFrame(_Edit):
    id: Id
    frame: int = Field(ge=0, le=2**31)


class Click(_OnFrame):
    kind: Literal["click", "avoid"]
    point: tuple[Coordinate, Coordinate]

    def apply(self, results: Results) -> None:
        clicks, avoid = ([self.point], None) if self.kind == "click" else (None, [self.point])
        results.prompt(Prompt(clicks=clicks, avoid=avoid, frame=self.frame, id=self.id))


class Box(_OnFrame):
    kind: Literal["box"]
    box: tuple[Coordinate, Coordinate, Coordinate, Coordinate]

    def apply(self, results: Results) -> None:
        results.prompt(Prompt(box=self.box, frame=self.frame, id=self.id))


class Stroke(_OnFrame):
    kind: Literal["brush", "eraser"]
    points: list[tuple[Coordinate, Coordinate]] = Field(min_length=1)
    radius: float = Field(gt=0, le=4000)
    """In rows. Where pixels are not square, the brush is round on the screen."""

    def apply(self, results: Results) -> None:
        before = results.labels(self.frame) == self.id
        touched = _near(np.array(self.points), self.radius, results.details()["aspect"], before.shape)
        mask = before | touched if self.kind == "brush" else before & ~touched
        if not np.array_equal(mask, before):
            results.prompt(Prompt(mask, frame=self.frame, id=self.id))


def _near(points: np.ndarray, radius: float, aspect: float, shape: tuple[int, ...]) -> np.ndarray:
    """The pixels whose centres the brush passes over, and at least those that its own centre is on."""
    touched, scale = np.zeros(shape, bool), np.array([aspect, 1])
    for start, end in pairwise([points[0], *points]):
        low = np.clip(np.minimum(start, end) - radius / scale, 0, shape[::-1]).astype(int)
        high = np.clip(np.maximum(start, end) + radius / scale + 2, 0, shape[::-1]).astype(int)
        rows, columns = np.ogrid[low[1] : high[1], low[0] : high[0]]
        x, y, (dx, dy) = aspect * (columns - start[0]), rows - start[1], (end - start) * scale
        along = np.clip((x * dx + y * dy) / max(dx * dx + dy * dy, 1e-9), 0, 1)
        under = (rows == round(end[1])) & (columns == round(end[0]))
        touched[low[1] : high[1], low[0] : high[0]] |= under | (
            np.hypot(x - along * dx, y - along * dy) <= radius
        )
    return touched


class Clear(_OnFrame):
    """ "hide" says that the object cannot be seen here, and "unmark" takes back what was said here."""

    kind: Literal["hide", "unmark"]

    def apply(self, results: Results) -> None:
        if self.kind == "unmark":
            results.remove(self.id, self.frame)
        else:
            results.prompt(
                Prompt(np.zeros_like(results.labels(self.frame), bool), frame=self.frame, id=self.id)
            )


class Name(_Edit):
    kind: Literal["add", "rename"]
    id: Id
    name: str

    def apply(self, results: Results) -> None:
        if self.kind == "add" and self.id in results.objects:
            raise InputError("another tab has just added an object; try again")
        results.rename(self.id, self.name)


class Class(_Edit):
    kind: Literal["class"]
    id: Id
    name: str

    def apply(self, results: Results) -> None:
        results.set_category(self.id, self.name.strip() or None)


class Find(_Edit):
    kind: Literal["find"]
    count: Id
    arena: list[tuple[Coordinate, Coordinate, Coordinate, Coordinate]] = Field(default=[], max_length=1000)
    """Boxes round its parts."""
    is_round: bool = False

    def apply(self, results: Results) -> None:
        details = results.details()
        arena = np.zeros((details["height"], details["width"]), np.uint8)
        for x, y, width, height in self.arena:
            if self.is_round:
                cv2.ellipse(arena, ((x + width / 2, y + height / 2), (abs(width), abs(height)), 0), 1, -1)
            else:
                cv2.rectangle(arena, np.rint([x, y, width, height]).astype(int).tolist(), 1, -1)
        results.find(self.count, arena=arena if self.arena else None)


class Rate(_Edit):
    kind: Literal["rate"]
    fps: float

    def apply(self, results: Results) -> None:
        results.set_fps(self.fps)


class Options(_Edit):
    """Of the exports."""

    kind: Literal["options"]
    blur: list[Id] | Literal["all"] | None = None
    blur_except: list[Id] | None = None
    choke: float | None = None
    feather: float | None = None

    def apply(self, results: Results) -> None:
        results.set_export_options(**self.model_dump(exclude={"kind"}))


class Ruler(_Edit):
    """A line on the frame, and its true length."""

    kind: Literal["ruler"]
    ends: tuple[tuple[Coordinate, Coordinate], tuple[Coordinate, Coordinate]]
    length: str = Field(max_length=40)

    def apply(self, results: Results) -> None:
        try:
            length, (right, down) = scale_of(self.length), np.subtract(*self.ends)
        except InputError:
            raise InputError(f"give a length with its unit, such as 10 cm, and not '{self.length}'") from None
        if (pixels := np.hypot(results.details()["aspect"] * right, down)) < 1:
            raise InputError("the line is too short to measure by")
        results.set_scale(f"{length.size / pixels:.6g}{length.unit}")


class Remove(_Edit):
    kind: Literal["remove"]
    id: Id

    def apply(self, results: Results) -> None:
        results.remove(self.id)


class Swap(_OnFrame):
    kind: Literal["swap"]
    other: Id

    def apply(self, results: Results) -> None:
        results.swap(self.id, self.other, self.frame)


class End(_OnFrame):
    kind: Literal["end"]

    def apply(self, results: Results) -> None:
        results.end(self.id, self.frame)


class Limit(_Edit):
    kind: Literal["frames"]
    start: int = Field(ge=0, le=2**31)
    stop: int | None = Field(ge=0, le=2**31)

    def apply(self, results: Results) -> None:
        results.set_frames(self.start, self.stop)


class Choose(_Edit):
    """Only among shipped graphs, and weights are downloaded only if the user has agreed."""

    kind: Literal["choose"]
    tracker: Literal["robust", "sam2"] | None
    segmenter: Literal["segment", "segment_sam2"] | None
    download: bool = False

    def apply(self, results: Results) -> None:
        needs_network = self.tracker == "sam2" or self.segmenter == "segment_sam2"
        if needs_network and not self.download and not weights.at_hand():
            raise InputError("SAM 2's weights must be downloaded first")
        results.choose(*(name and LIBRARY / f"{name}.yaml" for name in (self.tracker, self.segmenter)))
        if self.tracker:
            first_tracker.remember(self.tracker)


Edit = (
    Click
    | Box
    | Stroke
    | Clear
    | Name
    | Class
    | Find
    | Rate
    | Options
    | Ruler
    | Remove
    | Swap
    | End
    | Limit
    | Choose
)
EDIT: TypeAdapter[Edit] = TypeAdapter(Annotated[Edit, Field(discriminator="kind")])
