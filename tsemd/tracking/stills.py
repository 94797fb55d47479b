"""Segmenting the objects of one picture."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from tsemd.core.errors import InputError, warn
from tsemd.core.result import Outline, Result
from tsemd.core.values import floats
from tsemd.footage.channels import Channel
from tsemd.footage.still import Still, read_still
from tsemd.prompts.marks import Mark, identify
from tsemd.prompts.prompt import Picture, Prompt, has_points, marks_of
from tsemd.prompts.scribbles import read_scribbles
from tsemd.stages.features.scale import Channels, ScaleFeatures
from tsemd.stages.segmenting.clicks import Clicks
from tsemd.stages.segmenting.divide import Divide
from tsemd.tracking.interfaces import SEGMENTING
from tsemd.tracking.pipeline import Pipeline, PipelineLike, as_pipeline
from tsemd.tracking.registry import BUILT_IN
from tsemd.tracking.segmenter import DEFAULT_SEGMENTER, Segmenter, clicks_of, hints_of

Request = tuple[np.ndarray, Clicks | None]
"""One object's hints and clicks."""


def segment(
    image: Picture,
    *,
    box: ArrayLike | None = None,
    mask: Picture | None = None,
    scribbles: Picture | None = None,
    clicks: ArrayLike | None = None,
    avoid: ArrayLike | None = None,
    pipeline: PipelineLike = DEFAULT_SEGMENTER,
    channel: Channel | None = None,
) -> np.ndarray:
    """A boolean mask of the object in `image`, an array or a file, with any number of channels.

    Prompt with a tight `box` (X, Y, W, H) or a rough `mask`, with `scribbles`, with `clicks`, or with
    several of these. Scribbles are 1 or green on the object, and 2 or red on the background. `clicks` are
    (X, Y) points on the object, and `avoid` are points that are not on it. `channel` is a number from 0,
    several, or "all".
    """
    graph, still = as_pipeline(pipeline, SEGMENTING), read_still(image, channel)
    request = make_hints(still.pixels.shape[:2], box, mask, scribbles, clicks, avoid)
    return cut_out(still, {1: request}, suited_to(still, graph)).mask


def segment_objects(
    image: Picture,
    prompts: Prompt | Iterable[Prompt],
    *,
    pipeline: PipelineLike = DEFAULT_SEGMENTER,
    taps: Iterable[str] = (),
    channel: Channel | None = None,
) -> Result:
    """Like `segment`, for objects that compete for pixels. Each one's result has the values of `taps`."""
    graph, still = as_pipeline(pipeline, SEGMENTING), read_still(image, channel)
    requests = requests_of([prompts] if isinstance(prompts, Prompt) else prompts, still.pixels.shape[:2])
    return cut_out(still, requests, suited_to(still, graph), [taps] if isinstance(taps, str) else list(taps))


def suited_to(still: Still, pipeline: Pipeline) -> Pipeline:
    """Channels of data are a segmenter's features, unless its user has chosen some."""
    kinds = {node.kind for node in pipeline._checked.nodes}
    is_open = "features" in pipeline._document.get("slots", {}) and kinds <= {*BUILT_IN.values()} - {
        ScaleFeatures
    }
    return pipeline.use(features=Channels()) if still.is_data and is_open else pipeline


def cut_out(
    still: Still, requests: Mapping[int, Request], pipeline: Pipeline, taps: Iterable[str] = ()
) -> Result:
    segmenter, masks, tapped = Segmenter(pipeline, taps), {}, {}
    channels = floats(np.nan_to_num(still.pixels, posinf=0, neginf=0)) if still.is_data else None
    image = None
    for id, (hints, clicks) in requests.items():
        # Bytes are shown alike for every object, so that a network encodes them once.
        if image is None or still.is_data or still.pixels.dtype != np.uint8:
            image = still.rgb(_prompted(hints))
        masks[id], tapped[id] = segmenter(image, hints, clicks, channels=channels)
    if len(masks) > 1:
        sure = {id: hints == 2 for id, (hints, _) in requests.items()}
        divided = zip(masks, Divide()(still.rgb(), tuple(masks.values())), strict=True)
        masks = {id: mask & ~np.any([*sure.values()], axis=0) | sure[id] for id, mask in divided}
    outlines = {id: replace(Outline.of(mask), taps=tapped[id]) for id, mask in masks.items()}
    return Result(0, None, still.pixels.shape[:2], outlines)


def _prompted(hints: np.ndarray) -> np.ndarray:
    return hints > 0 if (hints == 1).any() or np.mean(hints == -2) < np.mean(hints == 0) / 50 else hints >= 0


def requests_of(prompts: Iterable[Prompt], shape: tuple[int, int]) -> dict[int, Request]:
    """A click on one object is a point to avoid for every other."""
    found = [mark for prompt in prompts for mark in marks_of(prompt, shape)]
    if not found:
        raise InputError("segmenting needs a box, a rough mask, scribbles or a click")
    warn(*(doubt for mark in found for doubt in mark.doubts))
    marks: dict[int, Mark] = identify(found, (), {})[0]
    clicked = [point for mark in marks.values() for point in mark.clicks]
    for id, mark in marks.items():
        if shared := [point for point in mark.clicks if clicked.count(point) > mark.clicks.count(point)]:
            raise InputError("{1},{0} is a click on two objects".format(*shared[0]))
        marks[id] = replace(mark, avoid=(*mark.avoid, *(one for one in clicked if one not in mark.clicks)))
    return {id: (hints_of(mark), clicks_of(mark)) for id, mark in marks.items()}


def make_hints(
    shape: tuple[int, int],
    box: ArrayLike | None,
    mask: Picture | None,
    scribbles: Picture | None,
    clicks: ArrayLike | None = None,
    avoid: ArrayLike | None = None,
) -> Request:
    if box is not None and mask is not None:
        raise InputError("give a box or a rough mask, not both")
    has_area, hints, points = box is not None or mask is not None, np.zeros(shape, np.int8), None
    if has_area or has_points(clicks) or has_points(avoid):
        mark, *others = marks_of(Prompt(mask, box=box, clicks=clicks, avoid=avoid), shape)
        warn(*mark.doubts)
        if others or mark.hidden:
            raise InputError(
                f"{mark.source} must hold one object, but holds {len(others) + (not mark.hidden)}"
            )
        hints, points = hints_of(mark), clicks_of(mark)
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
