"""From a box, clicks or a mask to SAM 2's mask."""

from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Hints, Mask, Pyramid, Region, Window, floats
from tsemd.graph.sharing import once
from tsemd.graph.stage import Stage
from tsemd.stages.sam2.network import Embedding, Network, resized
from tsemd.stages.segmenting.amend import Amend
from tsemd.stages.segmenting.clicks import Clicks
from tsemd.stages.segmenting.hints import is_scribbled

_OFF, _ON, _FIRST_CORNER = 0, 1, 2
_STROKE_POINTS = 8
_SLIVER = 2.0  # Half the width of a change that only redraws the outline.


class Sam2Segment(Stage):
    """Decode the mask that a box, `clicks`, scribbles or a rough mask mean.

    Points are given one at a time, each with the mask so far, which is how the network was trained. A box's
    mask is refined once in the same way. Each step is kept, so a further click costs one.
    """

    sureness: float = Field(default=8.0, gt=0, description="Size of the logits that stand for a rough mask.")

    def __call__(self, embedding: Embedding, hints: Hints, clicks: Clicks | None) -> Region:
        network, places = embedding.network, _points(hints, clicks)
        points = tuple(map(tuple, np.c_[embedding.points_of(places[:, :2]), places[:, 2]].tolist()))
        logits, counts = None, list(range(1, len(points) + 1))
        if points[0][2] == _FIRST_CORNER:
            counts[0] = 2
        if (hints == 1).any():
            rough = embedding.mask_of(Region(Window(0, 0, 1, hints.shape), floats(-hints)))
            logits, counts = (
                self.sureness * (2 * resized(rough, embedding.levels[0].shape) - 1),
                [len(points)],
            )
        for count in counts:
            logits = _decoded(network, points[:count], logits, *embedding.levels)
        assert logits is not None
        return embedding.region_of(logits)


@once
def _decoded(network: Network, points: tuple, earlier: np.ndarray | None, *levels: np.ndarray) -> np.ndarray:
    """A lone click is ambiguous, so the network draws three masks for it, and the best is taken."""
    model, is_lone = network.model, len(points) == 1 and earlier is None
    masks, overlaps, *_ = model.decode(
        [*levels[:-1], model.without_memory(levels[-1])], np.array(points), earlier, is_lone
    )
    return masks[overlaps.argmax()].copy()


def _points(hints: np.ndarray, clicks: Clicks | None) -> np.ndarray:
    """Rows of row, column and label. A rough mask with no clicks gives its box too."""
    strokes = hints.copy()
    rows: list[tuple[int, ...]] = []
    if clicks:
        strokes[tuple(np.r_[clicks.on, clicks.off].T)] = 0
    if not (clicks if (hints == 1).any() else is_scribbled(hints)):
        left, top, width, height = cv2.boundingRect((hints >= 0).view(np.uint8))
        rows += [(top, left, _FIRST_CORNER), (top + height - 1, left + width - 1, _FIRST_CORNER + 1)]
        strokes = np.pad(strokes[top : top + height, left : left + width], ((top, 0), (left, 0)))
    for label, drawn in ((_ON, np.argwhere(strokes == 2)), (_OFF, np.argwhere(strokes == -2))):
        rows += [(*point, label) for point in drawn[:: 1 + len(drawn) // _STROKE_POINTS]]
    if clicks:
        rows += [*((*point, _ON) for point in clicks.on), *((*point, _OFF) for point in clicks.off)]
    return np.array(rows, float).reshape(-1, 3)


class Zoomed(NamedTuple):
    network: Network
    window: Window
    is_new: bool
    """Whether the `rough` mask has changed the window."""


class Zoom(Stage):
    """The whole frame, or for a small object a window of its own, which a smaller network can encode.

    Windows lie on a coarse grid, so that later clicks find theirs encoded already. With clicks alone, the
    object's size is unknown until there is a `rough` mask.
    """

    size: int = Field(default=448, ge=64, le=2048, multiple_of=32, description="Of the network, on a window.")
    small: float = Field(
        default=0.125, ge=0, le=1, description="Largest such object, over the frame's longer side."
    )

    def __call__(
        self,
        network: Network,
        pyramid: Pyramid,
        hints: Hints,
        clicks: Clicks | None,
        rough: Region | None = None,
    ) -> Zoomed:
        whole, is_open = Zoomed(network, Window(0, 0, 1.0, pyramid.shape), False), is_scribbled(hints)
        if is_open == (rough is None):
            return whole
        corners = (
            [np.argwhere(hints > 0), rough.bounds()]
            if rough and rough.area
            else [np.argwhere(hints >= is_open)]
        )
        points = np.concatenate([*corners, *([clicks.off] if clicks else [])])
        low, high, shape = points.min(axis=0), points.max(axis=0), np.array(pyramid.shape)
        if (high - low).max() > self.small * shape.max():
            return whole
        side = 2 ** np.ceil(np.log2(max(1.6 * (high - low).max(), 64)))
        corner = np.clip(
            np.rint((low + high) / 2 / (side / 4)) * side / 4 - side / 2, 0, np.maximum(shape - side, 0)
        )
        return Zoomed(
            replace(network, size=self.size), Window.covering(corner, corner + side - 1, pyramid.shape), True
        )


class EnforceClicks(Stage):
    """The `closer` region if there is one, and else the first, as a mask that every click holds in.

    Of a `tracked` mask, only the pieces that were clicked change. Where the network ignores a click, `Amend`
    turns over the piece that it stands for.
    """

    def __call__(
        self,
        region: Region,
        closer: Region | None,
        pyramid: Pyramid,
        clicks: Clicks | None,
        tracked: Mask | None,
    ) -> Mask:
        mask = (closer or region).on(Window(0, 0, 1.0, pyramid.shape)) < 0
        if clicks is None:
            return mask
        if tracked is not None:
            added, removed = _clicked(mask & ~tracked, clicks.on), _clicked(tracked & ~mask, clicks.off)
            mask = (tracked | added) & ~removed
        return Amend()(pyramid, mask, clicks) if mask.any() else mask


def _clicked(change: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The pieces of a change that hold a point, without the slivers along the rest of the outline."""
    depth = cv2.distanceTransform(change.view(np.uint8), cv2.DIST_L2, 3)
    chosen = np.zeros_like(change)
    for point in (point for point in map(tuple, points) if change[point]):
        radius = min(_SLIVER, depth[point] - 0.5)
        pieces = cv2.connectedComponents((depth > radius).view(np.uint8))[1]
        chosen |= (
            cv2.distanceTransform((pieces != pieces[point]).view(np.uint8), cv2.DIST_L2, 3) <= radius + 1
        )
    return chosen & change
