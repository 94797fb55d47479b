"""Running a tracking pipeline for any number of objects. All of its state is in `State`."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tsemd.core.errors import InputError, StageError
from tsemd.core.result import STATUSES, Outline
from tsemd.core.threads import Workers, cores, serial_blas
from tsemd.graph import codec
from tsemd.graph.plan import Carries, Pass, Plan, Timings
from tsemd.io.prompts.marks import Mark
from tsemd.tracking.pipeline import TRACKING, PipelineLike, as_pipeline
from tsemd.tracking.segmenter import DEFAULT_SEGMENTER, Segmenter, as_region, box_hints

_NOTHING = np.empty((0, 0), np.float32)
Outlines = dict[int, Outline]


@dataclass(frozen=True)
class State:
    """Everything that passes from one frame to the next. It is never changed, so keeping it is a snapshot."""

    shared: Carries | None = None
    objects: dict[int, Carries] = field(default_factory=dict)
    names: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Prepared:
    """A frame with the work that all objects share done."""

    image: np.ndarray
    values: Pass
    shared: Carries


@dataclass(frozen=True)
class Reference:
    """A separate picture of the object to learn from."""

    image: np.ndarray
    mask: np.ndarray


class Engine:
    def __init__(
        self,
        pipeline: PipelineLike,
        taps: Iterable[str] = (),
        threads: int | None = None,
        segmenter: PipelineLike = DEFAULT_SEGMENTER,
    ) -> None:
        if threads is not None and threads < 1:
            raise InputError(f"threads must be at least 1, not {threads}")
        taps = [taps] if isinstance(taps, str) else list(taps)
        self.pipeline = as_pipeline(pipeline, TRACKING)._offering(taps)
        self.plan = Plan(self.pipeline._checked, taps)
        self.threads = threads or cores()
        self._workers = Workers(self.threads)
        self.timings: Timings = defaultdict(float)
        self._segmenter_source = segmenter

    @cached_property
    def segmenter(self) -> Segmenter:
        return Segmenter(self._segmenter_source)

    def check_reference(self, reference: Reference | None) -> None:
        if reference and "reference" not in self.plan.needed:
            raise InputError(
                f"{self.pipeline._name}: this pipeline learns from the prompt, and takes no reference image"
            )

    @serial_blas
    def prepare(self, image: np.ndarray, shared: Carries | None) -> Prepared:
        done = self.plan.run("shared", {"image": image} | (shared or {}), self.timings)
        return Prepared(image, done, self.plan.next_carries("shared", done))

    @serial_blas
    def step(
        self, state: State, frame: Prepared, marks: Mapping[int, Mark], reference: Reference | None = None
    ) -> tuple[State, Outlines]:
        """Track every object, and then start or correct those that have a mark.

        A marked object is tracked too, so that its neighbours' answers do not depend on when it was marked.
        """
        passes = self.plan.run_together("frame", state.objects, self.timings, frame.values, self._workers)
        objects = {id: self.plan.next_carries("frame", done) for id, done in passes.items()}
        outlines = {id: self._outline(done, frame) for id, done in passes.items()}
        started, marked = self.prompt(state, frame, marks, reference)
        return State(frame.shared, dict(sorted((objects | started).items())), state.names), outlines | marked

    @serial_blas
    def prompt(
        self, before: State, frame: Prepared, marks: Mapping[int, Mark], reference: Reference | None = None
    ) -> tuple[dict[int, Carries], Outlines]:
        """The marked objects' carries and outlines. `before` is the state that came into this frame."""
        objects, outlines, inputs = {}, {}, {}
        for id, mark in marks.items():
            carries = before.objects.get(id)
            if mark.hidden and carries is not None:
                objects[id], outlines[id] = carries, Outline(0, 0, _NOTHING, "occluded", 1.0, prompted=True)
                continue
            mask = self._mask(mark, frame)
            model = reference if reference and carries is None else Reference(frame.image, mask)
            inputs[id] = {"mask": mask, "reference": model.image, "reference_mask": model.mask} | (
                carries or {}
            )
        for id, done in self.plan.run_together(
            "setup", inputs, self.timings, frame.values, self._workers
        ).items():
            patch = _patch(inputs[id]["mask"], frame.image.shape)
            objects[id] = self.plan.first_carries("frame", done)
            outlines[id] = Outline(*patch, "tracked", 1.0, prompted=True, taps=done.tapped)
        return objects, outlines

    def _mask(self, mark: Mark, frame: Prepared) -> np.ndarray:
        mask = mark.draw()
        if not mask.any():
            raise InputError(f"{mark.source}: the mask is empty, so there is nothing to track")
        return self.segmenter(frame.image, box_hints(mask), self.timings)[0] if mark.is_box else mask

    def _outline(self, done: Pass, frame: Prepared) -> Outline:
        outputs = self.plan.outputs(done)
        status = outputs.get("status", "tracked")
        if status not in STATUSES:
            raise StageError(f"the status must be one of {', '.join(STATUSES)}, not {status!r}")
        top, left, phi = (
            _patch(outputs["region"], frame.image.shape) if status == "tracked" else (0, 0, _NOTHING)
        )
        confidence = float(outputs.get("confidence", status == "tracked"))
        confidence = min(confidence, 1.0) if confidence > 0 else 0.0  # NaN becomes 0 too.
        emd, iterations = outputs.get("emd"), outputs.get("iterations")
        return Outline(top, left, phi, status, confidence, emd, iterations, taps=done.tapped)

    def encode(self, state: State) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        arrays: dict[str, np.ndarray] = {}

        def encoded(carries: Carries) -> dict[str, Any]:
            return {name: codec.encode(value, arrays) for name, value in carries.items()}

        objects = {id: encoded(carries) for id, carries in state.objects.items()}
        return {"shared": encoded(state.shared or {}), "objects": objects, "names": state.names}, arrays

    def decode(self, data: dict[str, Any], arrays: dict[str, np.ndarray]) -> State:
        def decoded(carries: dict[str, Any]) -> Carries:
            return {
                name: codec.decode(value, self.plan.checked.types[name], arrays)
                for name, value in carries.items()
            }

        objects = {int(id): decoded(carries) for id, carries in data["objects"].items()}
        return State(decoded(data["shared"]), objects, dict(data["names"]))


def _patch(output: Any, shape: tuple[int, ...]) -> tuple[int, int, np.ndarray]:
    region = as_region(output, shape)
    return int(region.window.top), int(region.window.left), region.phi
