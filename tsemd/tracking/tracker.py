"""The frame-at-a-time interface."""

import os
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tsemd.core.errors import InputError, warn
from tsemd.core.mixing import Mixing
from tsemd.core.result import Result
from tsemd.core.threads import serial_blas
from tsemd.core.version import __version__
from tsemd.footage import pixels
from tsemd.footage.channels import Channel, check_is_a_picture, choice_of, chosen, composite
from tsemd.footage.source import Footage, Source
from tsemd.footage.still import read_still
from tsemd.graph import codec
from tsemd.project.streaming import results_of
from tsemd.prompts.marks import Mark, identify
from tsemd.prompts.prompt import Picture, Prompt, file_of, has_points, marks_of
from tsemd.storage.archive import read_archive, write_archive
from tsemd.tracking.engine import Engine
from tsemd.tracking.mender import DEFAULT_MEND
from tsemd.tracking.pipeline import PipelineLike
from tsemd.tracking.registry import Plugin
from tsemd.tracking.saved import Saved
from tsemd.tracking.state import Outlines, Prepared, Reference, State
from tsemd.tracking.stored_graphs import stored_pipeline


class Tracker:
    """Follows objects through frames, which are RGB or grey arrays.

    `taps` names ports whose values each result keeps. `threads` caps the objects tracked at once and
    changes no result. `segmenter` is the pipeline that turns boxes and clicks into masks, if not the
    tracker's own. `levels` gives the values shown as black and white, for frames deeper than bytes. `mend`
    is the pipeline that weighs `track`'s corrections against what was there. `channel` chooses or combines
    channels of data: a number from 0, several, or "all".
    """

    def __init__(
        self,
        pipeline: PipelineLike = "robust",
        *,
        taps: Iterable[str] = (),
        threads: int | None = None,
        segmenter: PipelineLike | None = None,
        levels: tuple[float, float] | None = None,
        mend: PipelineLike = DEFAULT_MEND,
        channel: Channel | None = None,
    ) -> None:
        if levels is not None and not (len(levels) == 2 and -np.inf < levels[0] < levels[1] < np.inf):
            raise InputError(f"levels must be (black, white), in rising order, not {levels!r}")
        self._engine = Engine(pipeline, taps, threads, segmenter, mend)
        self._given_levels: pixels.Levels | None = levels and (float(levels[0]), float(levels[1]))
        self._levels: pixels.Levels | None = self._given_levels
        self._channel = choice_of(channel)
        self._mixing: Mixing | None = None
        self._state = self._before = State()
        self._shape, self._index = (0, 0), 0
        self._frame: Prepared | None = None
        self._outlines: Outlines = {}

    @property
    def timings(self) -> dict[str, float]:
        """Seconds spent so far in each node."""
        return dict(self._engine.timings)

    def init(
        self,
        frame: ArrayLike,
        mask: Picture | None = None,
        *,
        box: ArrayLike | None = None,
        polygon: Picture | None = None,
        clicks: ArrayLike | None = None,
        avoid: ArrayLike | None = None,
        id: int | None = None,
        reference: Picture | None = None,
        reference_mask: Picture | None = None,
    ) -> Result:
        """Start afresh from a prompt on `frame`. The arguments are those of `Prompt`.

        The paper's trackers can learn from a separate `reference` picture with its `reference_mask`.
        """
        array, mixing = self._pixels(frame, None)
        if self._channel is None and mixing is None:
            check_is_a_picture(array, "the frame")
        model = make_reference(reference, reference_mask)
        self._engine.check_reference(model)
        prompt = Prompt(mask, box=box, polygon=polygon, clicks=clicks, avoid=avoid, id=id)
        marks, names = _identified(prompt, array.shape[:2], State())
        levels: pixels.Levels | None = self._given_levels
        if levels is None and pixels.needs_levels(array):
            levels = pixels.with_headroom(pixels.measure_levels([array]))
        prepared = self._engine.prepare(pixels.to_rgb(array, levels), None)
        self._state, self._outlines = self._engine.step(State(names=names), prepared, marks, model)
        self._before, self._frame, self._shape, self._index = State(), prepared, array.shape[:2], 0
        self._levels, self._mixing = levels, mixing
        return self._result()

    @serial_blas
    def update(
        self,
        frame: ArrayLike,
        mask: Picture | None = None,
        *,
        box: ArrayLike | None = None,
        polygon: Picture | None = None,
        clicks: ArrayLike | None = None,
        avoid: ArrayLike | None = None,
        id: int | None = None,
    ) -> Result:
        """Track the objects into the next frame. A prompt here acts as it does in `prompt`."""
        if not self._state.marked:
            raise InputError("call init before update")
        image = self._next_image(frame)
        marks: dict[int, Mark] = {}
        state = before = self._state
        if (
            any(part is not None for part in (mask, box, polygon, id))
            or has_points(clicks)
            or has_points(avoid)
        ):
            marks, names = self._identify(
                Prompt(mask, box=box, polygon=polygon, clicks=clicks, avoid=avoid, id=id)
            )
            state = replace(state, names=names)
        prepared = self._engine.prepare(image, state.shared)
        self._state, self._outlines = self._engine.step(state, prepared, marks)
        self._before, self._frame, self._index = before, prepared, self._index + 1
        return self._result()

    def prompt(
        self,
        mask: Picture | None = None,
        *,
        box: ArrayLike | None = None,
        polygon: Picture | None = None,
        clicks: ArrayLike | None = None,
        avoid: ArrayLike | None = None,
        id: int | None = None,
    ) -> Result:
        """Add an object to the latest frame, or correct one there, and return that frame's new result.

        What the tracker had learned from its own answer on this frame is undone.
        """
        if self._frame is None:
            raise InputError("call init or update before prompt")
        marks, names = self._identify(
            Prompt(mask, box=box, polygon=polygon, clicks=clicks, avoid=avoid, id=id)
        )
        tracked = replace(self._state, names=names), self._outlines
        self._state, self._outlines = self._engine.prompt(self._before, tracked, self._frame, marks)
        return self._result()

    def track(
        self,
        video: Source,
        prompts: Prompt | Iterable[Prompt],
        *,
        backward: bool | None = None,
        start: int = 0,
        stop: int | None = None,
        fps: float | None = None,
        causal: bool = False,
    ) -> Iterator[Result]:
        """A result for each frame from `start` up to `stop`, in order. It leaves `update`'s state alone.

        `video` is a file, a folder, a glob, an array or any iterable of frames. Each object is also tracked
        back from its first prompt, unless `backward` is False or the footage can be read only once.
        `fps` overrides the footage's own times. Without either, a result's `time` is None.

        A correction also mends the frames back to the prompt before it, unless the footage can be read
        only once or `causal` is set.
        """
        prompts = [prompts] if isinstance(prompts, Prompt) else list(prompts)
        keep = 1 + max((prompt.frame for prompt in prompts if backward), default=0)
        files = list(filter(None, map(file_of, prompts)))
        footage = Footage(video, fps, keep, self._given_levels, files, self._channel)
        return results_of(self._engine, footage, prompts, start, stop, backward, causal)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the pipeline and the state, so that `load` can go on from the next frame."""
        arrays: dict[str, np.ndarray] = {}
        header: dict[str, Any] = {
            "tsemd": __version__,
            "pipeline": self._engine.pipeline.to_dict(),
            "segmenter": self._engine.segmenter.pipeline.to_dict(),
            "state": self._state.encoded(self._engine.plan, arrays),
            "shape": self._shape,
            "index": self._index,
            "levels": self._levels,
            "given_levels": self._given_levels,
            "channel": self._channel,
            "mixing": self._mixing and codec.encode(self._mixing, arrays),
        }
        if self._frame:  # So that `prompt` can still correct the latest frame.
            arrays["latest"] = self._frame.image
            outlines = {id: codec.encode(replace(one, taps={}), arrays) for id, one in self._outlines.items()}
            header["latest"] = {
                "before": self._before.encoded(self._engine.plan, arrays),
                "outlines": outlines,
            }
        write_archive(Path(path), header, arrays)

    @classmethod
    def load(cls, path: str | os.PathLike[str], plugins: Iterable[Plugin] = ()) -> "Tracker":
        """Read what `save` wrote. The file holds no code, so a pipeline's `plugins` must be given again."""
        plugins = tuple(plugins)
        with read_archive(Path(path)) as (header, arrays):
            if "pipeline" not in header:
                raise InputError(f"{path}: this is a run's checkpoint; continue it with --resume")
            pipeline, segmenter = (
                stored_pipeline(dict(header[key]), header.get("tsemd", "0.3.0 or earlier"), plugins)
                for key in ("pipeline", "segmenter")
            )
            tracker = cls(pipeline, segmenter=segmenter, channel=header.get("channel"))
            tracker._mixing = header.get("mixing") and codec.decode(header["mixing"], Mixing, arrays)
            tracker._shape, tracker._index = tuple(header["shape"]), header["index"]
            tracker._levels = header["levels"] and tuple(header["levels"])
            tracker._given_levels = tuple(header["given_levels"]) if header.get("given_levels") else None
            saved = Saved(header, arrays, tracker._engine)
            is_the_same = pipeline.to_dict() == header["pipeline"]
            tracker._state, tracker._before, tracker._frame, tracker._outlines = (
                saved.as_it_was() if is_the_same else saved.relearned()
            )
        return tracker

    def __repr__(self) -> str:
        state = (
            f"on frame {self._index}, with the objects {self._state.marked}"
            if self._state.marked
            else "not started"
        )
        return f"<Tracker {self._engine.pipeline._name!r}, {state}>"

    def _identify(self, prompt: Prompt) -> tuple[dict[int, Mark], dict[str, int]]:
        return _identified(prompt, self._shape, self._state)

    def _pixels(self, frame: ArrayLike, mixing: Mixing | None) -> tuple[np.ndarray, Mixing | None]:
        """Several channels of data are mixed to three, as they were on the first frame."""
        array = pixels.checked(frame, "the frame", any_depth=True)
        if self._channel is None and mixing is None and array.shape[2] <= 4:
            return array, None
        array = chosen(array, self._channel or "all", "the frame")
        if mixing and array.shape[2] != len(mixing.mean):
            raise InputError(f"the frame has {array.shape[2]} channels, but the first had {len(mixing.mean)}")
        if array.shape[2] == 1:
            return array, None
        mixing = mixing or Mixing.of(array, 3)
        return composite(array, mixing), mixing

    def _next_image(self, frame: ArrayLike) -> np.ndarray:
        array = self._pixels(frame, self._mixing)[0]
        if array.shape[:2] != self._shape:
            raise InputError(
                f"the frame is {pixels.size_text(array.shape)}, "
                f"but the first was {pixels.size_text(self._shape)}"
            )
        if pixels.needs_levels(array):
            if self._levels is None:
                raise InputError(f"the frame has {array.dtype} pixels, but the first had bytes")
            if pixels.exceeds(array, self._levels):
                warnings.warn(
                    "values lie outside the tracker's scale; pass a wider levels=(black, white)", stacklevel=3
                )
        return pixels.to_rgb(array, self._levels)

    def _result(self) -> Result:
        return Result(self._index, None, self._shape, self._outlines)


def _identified(
    prompt: Prompt, shape: tuple[int, int], state: State
) -> tuple[dict[int, Mark], dict[str, int]]:
    marks = marks_of(prompt, shape)
    warn(*(doubt for mark in marks for doubt in mark.doubts))
    return identify(marks, state.marked, state.names)


def make_reference(image: Picture | None, mask: Picture | None) -> Reference | None:
    if image is None and mask is None:
        return None
    if image is None or mask is None:
        raise InputError("a reference image and a reference mask must be given together")
    rgb = read_still(image).rgb()
    mark, *others = marks_of(Prompt(mask), rgb.shape[:2])
    if others or mark.hidden:
        raise InputError(f"{mark.source}: a reference mask must hold exactly one object")
    return Reference(rgb, mark.draw())
