"""From a box or clicks to a mask, by a pipeline that segments."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tsemd.core.errors import StageError
from tsemd.core.result import Outline
from tsemd.core.threads import serial_blas
from tsemd.core.values import Pyramid, Region
from tsemd.graph.plan import Plan
from tsemd.prompts.marks import Mark
from tsemd.stages.sam2.network import Sam2Encode
from tsemd.stages.segmenting.amend import Amend
from tsemd.stages.segmenting.clicks import Clicks, RoughOut
from tsemd.stages.segmenting.other_body import is_other_body, outside_neighbours, piece_at, touch
from tsemd.stages.windows.focus import MaskRegion
from tsemd.tracking.interfaces import SEGMENTING
from tsemd.tracking.pipeline import Pipeline, PipelineLike, as_pipeline

DEFAULT_SEGMENTER = "segment"


def clicks_of(mark: Mark) -> Clicks | None:
    on, off = (np.array(points, int).reshape(-1, 2) for points in (mark.clicks, mark.avoid))
    return Clicks(on, off) if mark.has_points else None


def hints_of(mark: Mark) -> np.ndarray:
    area, clicks = mark.draw(), clicks_of(mark)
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

    @classmethod
    def of(
        cls, id: int, outlines: Mapping[int, Outline], colours: np.ndarray | None = None
    ) -> "Surroundings":
        return cls(outlines.get(id), [one for other, one in outlines.items() if other != id], colours)


class Segmenter:
    def __init__(self, pipeline: PipelineLike, taps: Iterable[str] = ()) -> None:
        self.pipeline = as_pipeline(pipeline, SEGMENTING)
        self.plan = Plan(self.pipeline._checked, taps)
        self.pipeline._resources()

    @property
    def looks_ahead(self) -> bool:
        return any(node.kind is Sam2Encode for node in self.pipeline._checked.nodes)

    def look_ahead(self, image: np.ndarray) -> None:
        """Have the picture encoded before the first click. A box round all of it does that."""
        if self.looks_ahead:
            self(image, np.zeros(image.shape[:2], np.int8))

    @cached_property
    def _is_our_own(self) -> bool:
        """`Amend` is how the default segmenter corrects a mask. Any other is given the clicks itself."""
        return _layout(self.pipeline) == _layout(Pipeline(DEFAULT_SEGMENTER))

    @serial_blas
    def __call__(
        self,
        image: np.ndarray,
        hints: np.ndarray,
        clicks: Clicks | None = None,
        beside: np.ndarray | None = None,
        channels: np.ndarray | None = None,
        tracked: np.ndarray | None = None,
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """The mask and the tapped values. Where nothing stands out, the mask is the prompt itself."""
        if clicks and "given_clicks" not in self.plan.needed:  # A pipeline that knows nothing of them.
            hints = RoughOut()(Pyramid.of(image), hints, clicks).hints
        inputs = {"image": image, "hints": hints, "given_clicks": clicks, "frame_beside": beside}
        inputs |= {"given_channels": channels, "tracked_mask": tracked}
        done = self.plan.run("setup", inputs, defaultdict(float))
        mask = as_mask(self.plan.outputs(done)["region"], hints.shape)
        mask = (mask | (hints == 2)) & (hints != -2)
        return mask if mask.any() else hints >= 0, done.tapped

    @serial_blas
    def resolve(self, mark: Mark, image: np.ndarray, around: Surroundings) -> np.ndarray:
        """The mask that a box or clicks mean."""
        clicks, area = clicks_of(mark), mark.draw()
        if mark.only_clicks and around.tracked:
            area = around.tracked.on(0, 0, area.shape)
        if not clicks or mark.is_box or not (area.any() or not mark.clicks):
            mask = self(image, hints_of(mark), clicks, mark.beside)[0]
            return outside_neighbours(mask, area, around.others, clicks) if mark.is_box else mask
        if mark.only_clicks and mark.clicks and not area[tuple(clicks.on.T)].any():
            area = self._moved(mark, image, area, around)
        if not self._is_our_own:
            hints = hints_of(replace(mark, draw=lambda: area))
            return self(image, hints, clicks, mark.beside, tracked=area)[0] if hints.max() > 0 else hints > 0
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
        body = piece_at(self(image, hints_of(mark), clicks_of(mark), mark.beside)[0] & ~mask, point)
        return body if not touch(body, mask) and is_other_body(body, mask, point, usual) else mask


def _layout(pipeline: Pipeline) -> list[tuple[str, type]]:
    return [(node.name, node.kind) for node in pipeline._checked.nodes]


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
