"""Segmenting one picture, on the same engine and stages as tracking."""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tsemd.core.errors import InputError, StageError
from tsemd.core.result import Outline
from tsemd.core.threads import serial_blas
from tsemd.core.values import Pyramid, Region
from tsemd.graph.plan import Plan
from tsemd.io.footage import pictures, pixels
from tsemd.io.prompts.marks import Mark
from tsemd.io.prompts.prompt import Picture, Prompt, has_points, marks_of
from tsemd.io.prompts.scribbles import read_scribbles
from tsemd.stages.segmenting.amend import Amend
from tsemd.stages.segmenting.clicks import Clicks, RoughOut
from tsemd.stages.segmenting.other_body import is_other_body, piece_at, touch
from tsemd.stages.windows.focus import MaskRegion
from tsemd.tracking.pipeline import SEGMENTING, PipelineLike, as_pipeline
from tsemd.tracking.prompting import warn_of

DEFAULT_SEGMENTER = "segment"


def segment(
    image: Picture,
    *,
    box: ArrayLike | None = None,
    mask: Picture | None = None,
    scribbles: Picture | None = None,
    clicks: ArrayLike | None = None,
    avoid: ArrayLike | None = None,
    pipeline: PipelineLike = DEFAULT_SEGMENTER,
) -> np.ndarray:
    """A boolean mask of the object in `image`, an array or a file.

    Prompt with a tight `box` (X, Y, W, H) or a rough `mask`, with `scribbles`, with `clicks`, or with
    several of these. Scribbles are 1 or green on the object, and 2 or red on the background. `clicks` are
    (X, Y) points on the object, and `avoid` are points that are not on it.
    """
    segmenter, rgb = Segmenter(pipeline), read_image(image)
    return segmenter(rgb, *make_hints(rgb.shape[:2], box, mask, scribbles, clicks, avoid))[0]


def read_image(image: Picture) -> np.ndarray:
    if isinstance(image, str | os.PathLike):
        pictures.displayed_shape(Path(image))
        return pixels.to_rgb(pixels.checked(pictures.read_picture(Path(image)), image))
    return pixels.to_rgb(pixels.checked(image, "the image"))


def make_hints(
    shape: tuple[int, int],
    box: ArrayLike | None,
    mask: Picture | None,
    scribbles: Picture | None,
    clicks: ArrayLike | None = None,
    avoid: ArrayLike | None = None,
) -> tuple[np.ndarray, Clicks | None]:
    if box is not None and mask is not None:
        raise InputError("give a box or a rough mask, not both")
    has_area, hints, points = box is not None or mask is not None, np.zeros(shape, np.int8), None
    if has_area or has_points(clicks) or has_points(avoid):
        mark, *others = marks_of(Prompt(mask, box=box, clicks=clicks, avoid=avoid), shape)
        warn_of(mark.doubts)
        if others or mark.hidden:
            raise InputError(
                f"{mark.source} must hold one object, but holds {len(others) + (not mark.hidden)}"
            )
        hints, points = _hints_of(mark), _clicks_of(mark)
    elif scribbles is None:
        raise InputError("segmenting needs a box, a rough mask, scribbles or a click")
    if scribbles is not None:
        on_object, on_background = read_scribbles(scribbles, shape)
        if not (has_area or points or (on_object.any() and on_background.any())):
            raise InputError("scribbles on their own need strokes on both the object and the background")
        free = np.ones(shape, bool)
        free[tuple(np.r_[points.on, points.off].T) if points else np.s_[:0]] = False
        hints[on_object & free], hints[on_background & free] = 2, -2
    if hints.max() < 0:
        raise InputError("the background scribbles cover the whole prompt")
    if not has_area and hints.max() < 2:
        raise InputError("points to avoid are not enough; add a click on the object")
    return hints, points


def _clicks_of(mark: Mark) -> Clicks | None:
    on, off = (np.array(points, int).reshape(-1, 2) for points in (mark.clicks, mark.avoid))
    return Clicks(on, off) if mark.has_points else None


def _hints_of(mark: Mark) -> np.ndarray:
    area, clicks = mark.draw(), _clicks_of(mark)
    hints = np.zeros(area.shape, np.int8)
    if mark.is_box:  # It grows to hold any click that is outside it.
        corners = np.r_[np.argwhere(area)[[0, -1]], clicks.on if clicks else np.empty((0, 2), int)]
        (top, left), (bottom, right) = corners.min(axis=0), corners.max(axis=0) + 1
        hints[:] = -2
        hints[top:bottom, left:right] = 0
    elif area.any():
        hints = 2 * area.view(np.int8) - 1
    if clicks:
        hints[tuple(clicks.on.T)], hints[tuple(clicks.off.T)] = 2, -2
    return hints


@dataclass(frozen=True)
class Surroundings:
    """What is known on a frame where an object is clicked."""

    tracked: Outline | None = None
    others: Sequence[Outline] = ()
    colours: np.ndarray | None = None
    """The palette of the object's other prompts."""
    usual_area: int | None = None


class Segmenter:
    def __init__(self, pipeline: PipelineLike, taps: Iterable[str] = ()) -> None:
        self.pipeline = as_pipeline(pipeline, SEGMENTING)._offering(taps)
        self.plan = Plan(self.pipeline._checked, taps)

    @serial_blas
    def __call__(
        self,
        image: np.ndarray,
        hints: np.ndarray,
        clicks: Clicks | None = None,
        beside: np.ndarray | None = None,
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """The mask and the tapped values. Where nothing stands out, the mask is the prompt itself."""
        if clicks and "given_clicks" not in self.plan.needed:  # A pipeline that knows nothing of them.
            hints = RoughOut()(Pyramid.of(image), hints, clicks).hints
        inputs = {"image": image, "hints": hints, "given_clicks": clicks, "frame_beside": beside}
        done = self.plan.run("setup", inputs, defaultdict(float))
        mask = as_mask(self.plan.outputs(done)["region"], hints.shape)
        mask = (mask | (hints == 2)) & (hints != -2)
        return mask if mask.any() else hints >= 0, done.tapped

    @serial_blas
    def resolve(self, mark: Mark, image: np.ndarray, around: Surroundings) -> np.ndarray:
        """The mask that a box or clicks mean."""
        clicks, area = _clicks_of(mark), mark.draw()
        if mark.only_clicks and around.tracked:
            area = around.tracked.on(0, 0, area.shape)
        if not clicks or mark.is_box or not (area.any() or not mark.clicks):
            return self(image, _hints_of(mark), clicks, mark.beside)[0]
        if mark.only_clicks and mark.clicks and not area[tuple(clicks.on.T)].any():
            area = self._moved(mark, image, area, around)
        area = Amend()(Pyramid.of(image), area, clicks, around.colours)
        area[tuple(clicks.on.T)], area[tuple(clicks.off.T)] = True, False
        return area

    def _moved(self, mark: Mark, image: np.ndarray, mask: np.ndarray, around: Surroundings) -> np.ndarray:
        """The separate body that the first click is on, if it is on one, and else the `mask`."""
        point, usual = np.array(mark.clicks[0]), around.usual_area or int(np.count_nonzero(mask))
        for other in (one.on(0, 0, mask.shape) for one in around.others):
            if other[tuple(point)] and is_other_body(body := piece_at(other, point), mask, point, usual):
                return body
        alone = Clicks(point[None], np.empty((0, 2), int))
        if touch(piece_at(Amend()(Pyramid.of(image), mask, alone, around.colours) & ~mask, point), mask):
            return mask
        body = piece_at(self(image, _hints_of(mark), _clicks_of(mark), mark.beside)[0] & ~mask, point)
        return body if not touch(body, mask) and is_other_body(body, mask, point, usual) else mask


def as_region(output: Region | np.ndarray, shape: tuple[int, ...]) -> Region:
    """A pipeline's `region` output, on the frame's own pixels."""
    if not isinstance(output, Region):
        if np.shape(output) != shape[:2]:
            raise StageError(f"the output mask has shape {np.shape(output)}, but the frame has {shape[:2]}")
        output = MaskRegion()(np.asarray(output, bool))
    return output.at_full_size((shape[0], shape[1]))


def as_mask(output: Region | np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    region, mask = as_region(output, shape), np.zeros(shape[:2], bool)
    top, left, (rows, columns) = int(region.window.top), int(region.window.left), region.window.shape
    mask[top : top + rows, left : left + columns] = region.phi < 0
    return mask
