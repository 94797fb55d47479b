"""From what the user did on a frame to the mask that it means, given what is there already."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import cv2
import numpy as np

from tsemd.core.errors import InputError
from tsemd.footage.source import Footage
from tsemd.project.journal.revision import Revision
from tsemd.prompts.marks import Mark, Point
from tsemd.prompts.prompt_mask import PromptMask, as_text
from tsemd.prompts.shapes import box_mask
from tsemd.stages.segmenting.palette import palette_of
from tsemd.tracking.engine import Engine
from tsemd.tracking.segmenter import Surroundings
from tsemd.tracking.state import Outlines


def as_given(id: int, index: int, mark: Mark) -> PromptMask:
    """Any box or clicks are left pending."""
    box = cv2.boundingRect(mark.draw().view(np.uint8)) if mark.is_box else None
    given = PromptMask(
        id, index, None if box else as_text(mark.draw()), box, _turned(mark.clicks), _turned(mark.avoid)
    )
    return replace(given, pending=given.is_guessed, drawn=not (box or mark.only_clicks))


def mark_of(given: PromptMask, shape: tuple[int, int]) -> Mark:
    """The gesture of a pending prompt."""
    draw = partial(box_mask, given.box, shape) if given.box else partial(given.outline.on, 0, 0, shape)
    points = {"clicks": _turned(given.clicks), "avoid": _turned(given.avoid)}
    only_clicks = not (given.box or given.drawn)
    return Mark(None, draw, "the prompt", is_box=bool(given.box), only_clicks=only_clicks, **points)  # type: ignore[arg-type]


def resolved(
    given: PromptMask, revision: Revision, shown: Outlines, footage: Footage, engine: Engine, causal: bool
) -> PromptMask:
    """Clicks alone amend the mask that is `shown`, or else add to the gesture that made it."""
    id, index, only_clicks = given.id, given.frame, not (given.box or given.drawn)
    old = active.given if (active := revision.prompts.get((id, index))) and only_clicks else None
    current = shown.get(id)
    is_fresh = bool(given.box) or (only_clicks and not (current and current.area and (not old or old.drawn)))
    if old:  # Earlier clicks still hold, but for any that a new one contradicts.
        new = {*given.clicks, *given.avoid}
        clicks, avoid = (
            tuple(point for point in points if point not in new) for points in (old.clicks, old.avoid)
        )
        given = replace(given, clicks=clicks + given.clicks, avoid=avoid + given.avoid)
        given = replace(given, box=old.box) if is_fresh else given
    mark = replace(mark_of(given, footage.shape), beside=None if causal else _frame_beside(footage, index))
    around = replace(Surroundings.of(id, shown), tracked=None) if id in revision.started else Surroundings()
    if not is_fresh:
        around = Surroundings.of(id, shown)
        for frame in sorted(set(revision.frames_of(id)) - {index}, key=lambda frame: abs(frame - index)):
            if (example := revision.prompts[id, frame].given.outline).area:
                colours = palette_of(footage.frame(frame).image, example.on(0, 0, footage.shape))
                around = replace(around, colours=colours, usual_area=example.area)
                break
    mask = engine.resolve(mark, footage.frame(index).image, around)
    return replace(given, mask=as_text(mask), pending=False, drawn=not is_fresh)


def _turned(points: tuple[Point, ...]) -> tuple[Point, ...]:
    """Marks have (row, column), and what is stored has (x, y)."""
    return tuple((int(second), int(first)) for first, second in points)


def _frame_beside(footage: Footage, index: int) -> np.ndarray | None:
    """The next frame, or at the end the one before."""
    for other in (index + 1, index - 1):
        with suppress(InputError):
            return footage.frame(other).image
    return None
