"""What the page may ask for, and what each request does to the results."""

from typing import Annotated, Literal

import cv2
import numpy as np
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from tsemd.core import limits
from tsemd.core.errors import InputError
from tsemd.io.prompts.prompt import Prompt
from tsemd.jobs.results import Results

Coordinate = Annotated[float, Field(ge=-1e5, le=1e5)]
Id = Annotated[int, Field(ge=1, le=limits.OBJECTS)]


class _Edit(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)
    id: Id

    def apply(self, results: Results) -> None:
        raise NotImplementedError


class _OnFrame(_Edit):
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

    def apply(self, results: Results) -> None:
        before = results.labels(self.frame) == self.id
        mask, path = before.astype(np.uint8), np.rint([self.points[0], *self.points]).astype(np.int32)
        cv2.polylines(mask, [path], False, int(self.kind == "brush"), max(round(2 * self.radius), 1))
        if not np.array_equal(mask, before):
            results.prompt(Prompt(mask > 0, frame=self.frame, id=self.id))


class Clear(_OnFrame):
    """ "hide" says that the object cannot be seen here, and "unmark" takes back what was said here."""

    kind: Literal["hide", "unmark"]

    def apply(self, results: Results) -> None:
        if self.kind == "unmark":
            results.remove(self.id, self.frame)
        else:
            results.prompt(Prompt(results.labels(self.frame) > limits.OBJECTS, frame=self.frame, id=self.id))


class Name(_Edit):
    kind: Literal["add", "rename"]
    name: str

    def apply(self, results: Results) -> None:
        if self.kind == "add" and self.id in results.objects:
            raise InputError("another tab has just added an object; try again")
        results.rename(self.id, self.name)


class Remove(_Edit):
    kind: Literal["remove"]

    def apply(self, results: Results) -> None:
        results.remove(self.id)


Edit = Click | Box | Stroke | Clear | Name | Remove
EDIT: TypeAdapter[Edit] = TypeAdapter(Annotated[Edit, Field(discriminator="kind")])
