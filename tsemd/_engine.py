"""Running a tracking pipeline for any number of objects. All of its state is in `State`."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tsemd._errors import InputError, StageError
from tsemd._pipeline import TRACKING, PipelineLike, as_pipeline
from tsemd._result import STATUSES, Outline
from tsemd._segment import DEFAULT_SEGMENTER, Segmenter, as_region, box_hints
from tsemd._threads import cores, serial_blas
from tsemd.graph import codec
from tsemd.graph.plan import Carries, Plan
from tsemd.graph.routine import Slots, Timings
from tsemd.io.marks import Mark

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
    slots: Slots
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
        self.pipeline = as_pipeline(pipeline, TRACKING)
        self.plan = Plan(self.pipeline._checked, [taps] if isinstance(taps, str) else taps)
        self.threads = threads or cores()
        self.timings: Timings = defaultdict(float)
        self._segmenter_source = segmenter

    @cached_property
    def segmenter(self) -> Segmenter:
        return Segmenter(self._segmenter_source)

    @cached_property
    def _pool(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(self.threads, "tsemd-object")

    def check_reference(self, reference: Reference | None) -> None:
        if reference and "reference" not in self.plan.needed:
            raise InputError(
                f"{self.pipeline._name}: this pipeline learns from the prompt, and takes no reference image"
            )

    @serial_blas
    def prepare(self, image: np.ndarray, shared: Carries | None) -> Prepared:
        slots = self.plan.run("shared", {"image": image} | (shared or {}), self.timings)
        return Prepared(image, slots, self.plan.next_carries("shared", slots))

    @serial_blas
    def step(
        self, state: State, frame: Prepared, marks: Mapping[int, Mark], reference: Reference | None = None
    ) -> tuple[State, Outlines]:
        """Objects with a mark start or are corrected. The others are tracked."""

        def one(id: int, timings: Timings) -> tuple[Carries, Outline]:
            if id in marks:
                return self._prompt(state.objects.get(id), frame, marks[id], reference, timings)
            return self._track(state.objects[id], frame, timings)

        ids = sorted({*state.objects, *marks})
        objects, outlines = {}, {}
        if len(ids) > 1 and self.threads > 1:
            apart: list[Timings] = [defaultdict(float) for _ in ids]  # Adding to one dict would race.
            for id, answer, timings in zip(ids, self._pool.map(one, ids, apart), apart, strict=True):
                objects[id], outlines[id] = answer
                for node, seconds in timings.items():
                    self.timings[node] += seconds
        else:
            for id in ids:
                objects[id], outlines[id] = one(id, self.timings)
        return State(frame.shared, objects, state.names), outlines

    def _track(self, carries: Carries, frame: Prepared, timings: Timings) -> tuple[Carries, Outline]:
        slots = self.plan.run("frame", carries, timings, frame.slots)
        outputs = self.plan.outputs(slots)
        status = outputs.get("status", "tracked")
        if status not in STATUSES:
            raise StageError(f"the status must be one of {', '.join(STATUSES)}, not {status!r}")
        top, left, phi = (
            _patch(outputs["region"], frame.image.shape) if status == "tracked" else (0, 0, _NOTHING)
        )
        confidence = float(outputs.get("confidence", status == "tracked"))
        confidence = min(confidence, 1.0) if confidence > 0 else 0.0  # NaN becomes 0 too.
        emd, iterations = outputs.get("emd"), outputs.get("iterations")
        outline = Outline(top, left, phi, status, confidence, emd, iterations, taps=self.plan.tapped(slots))
        return self.plan.next_carries("frame", slots), outline

    def _prompt(
        self,
        carries: Carries | None,
        frame: Prepared,
        mark: Mark,
        reference: Reference | None,
        timings: Timings,
    ) -> tuple[Carries, Outline]:
        if mark.hidden and carries is not None:
            return carries, Outline(0, 0, _NOTHING, "occluded", 1.0, prompted=True)
        mask = mark.draw()
        if not mask.any():
            raise InputError(f"{mark.source}: the mask is empty, so there is nothing to track")
        if mark.is_box:
            mask = self.segmenter(frame.image, box_hints(mask), timings)[0]
        if reference is None or carries is not None:
            reference = Reference(frame.image, mask)
        inputs = {"mask": mask, "reference": reference.image, "reference_mask": reference.mask}
        slots = self.plan.run("setup", inputs | (carries or {}), timings, frame.slots)
        outline = Outline(
            *_patch(mask, mask.shape), "tracked", 1.0, prompted=True, taps=self.plan.tapped(slots)
        )
        return self.plan.first_carries("frame", slots), outline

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
