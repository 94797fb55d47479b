"""Running a tracking pipeline for any number of objects. All of its state is in `State`."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from time import perf_counter
from typing import Any

import cv2
import numpy as np

from tsemd.core import limits
from tsemd.core.errors import InputError, StageError
from tsemd.core.result import FIRST_SILENT, STATUSES, Outline, is_silent
from tsemd.core.threads import Workers, cores, serial_blas
from tsemd.graph.plan import Carries, Pass, Plan, Timings
from tsemd.prompts.marks import Mark
from tsemd.stages.evidence.fence import Fences
from tsemd.stages.segmenting.palette import palette_of
from tsemd.tracking.interfaces import TRACKING
from tsemd.tracking.mender import DEFAULT_MEND, Mender, is_for_mending
from tsemd.tracking.parallel.pool import WorkerPool
from tsemd.tracking.pipeline import PipelineLike, as_pipeline
from tsemd.tracking.removals import explaining_removals
from tsemd.tracking.segmenter import DEFAULT_SEGMENTER, Segmenter, Surroundings, as_mask, as_region
from tsemd.tracking.state import Outlines, Prepared, Reference, State

_NOTHING = np.empty((0, 0), np.float32)
_LOST = Outline(0, 0, _NOTHING, "lost", 0.0)
_HIDDEN = Outline(0, 0, _NOTHING, "occluded", 1.0, prompted=True)


class Engine:
    def __init__(
        self,
        pipeline: PipelineLike,
        taps: Iterable[str] = (),
        threads: int | None = None,
        segmenter: PipelineLike | None = None,
        mend: PipelineLike | None = None,
        arena: np.ndarray | None = None,
    ) -> None:
        """The pipeline is shown nothing of a frame that is outside the mask `arena`."""
        self.arena = arena
        if threads is not None and threads < 1:
            raise InputError(f"threads must be at least 1, not {threads}")
        taps = [taps] if isinstance(taps, str) else list(taps)
        pipeline = as_pipeline(pipeline, TRACKING)
        self._mend_taps = [tap for tap in taps if is_for_mending(tap, pipeline)]
        taps = [tap for tap in taps if tap not in self._mend_taps]
        with explaining_removals():
            self.pipeline, self.plan = pipeline, Plan(pipeline._checked, taps)
        self.threads = threads or cores()
        self.workers = Workers(self.threads)
        self._pool = WorkerPool(self.pipeline, self.plan, self.workers)
        self.timings: Timings = defaultdict(float)
        self.pipeline._resources()
        self._segmenter_source = segmenter or self.pipeline._own_segmenter() or DEFAULT_SEGMENTER
        self._mend_source = mend or DEFAULT_MEND
        if self._mend_taps or self._mend_source != DEFAULT_MEND:
            _ = self.mender  # A mistake in it is reported now, and not at the first correction.

    @cached_property
    def wells(self) -> np.ndarray | None:
        """The arena's separate parts, numbered from 1."""
        return None if self.arena is None else cv2.connectedComponents(self.arena.view(np.uint8))[1]

    @cached_property
    def mender(self) -> Mender:
        return Mender(self._mend_source, self._mend_taps, self.timings)

    @cached_property
    def segmenter(self) -> Segmenter:
        return Segmenter(self._segmenter_source)

    @property
    def resources(self) -> list[dict[str, str]]:
        """The weights that its stages load."""
        found = [*self.pipeline._resources(), *self.segmenter.pipeline._resources()]
        return [one for place, one in enumerate(found) if one not in found[:place]]

    def check_reference(self, reference: Reference | None) -> None:
        if reference and "reference" not in self.plan.needed:
            raise InputError(
                f"{self.pipeline._name}: this pipeline learns from the prompt, and takes no reference image"
            )

    @serial_blas
    def prepare(self, image: np.ndarray, shared: Carries | None, fences: Fences | None = None) -> Prepared:
        if self.arena is not None:
            image = np.where(
                self.arena[..., None],
                image,
                np.rint(cv2.mean(image, self.arena.view(np.uint8))[:3]).astype(np.uint8),
            )
        inputs = {"image": image, "wells": self.wells, "fences": fences, "marked_hidden": False}
        done = self.plan.run("shared", inputs | (shared or {}), self.timings)
        return Prepared(image, done, self.plan.next_carries("shared", done))

    @serial_blas
    def step(
        self, state: State, frame: Prepared, marks: Mapping[int, Mark], reference: Reference | None = None
    ) -> tuple[State, Outlines]:
        """Track every object, and then start or correct those that have a mark.

        A marked object is tracked too, so that its neighbours' answers do not depend on when it was marked.
        """
        passes = self._pool.run(state.objects, self.timings, frame.values)
        objects = {id: self.plan.next_carries("frame", done) for id, done in passes.items()}
        outlines = {id: self._outline(done, frame) for id, done in passes.items()}
        outlines |= dict.fromkeys(state.unseen, _LOST)
        objects = self._with_silent_objects(objects, passes, frame)
        return self.prompt(
            state, (replace(state, shared=frame.shared, objects=objects), outlines), frame, marks, reference
        )

    def _with_silent_objects(
        self, objects: dict[int, Carries], passes: dict[int, Pass], frame: Prepared
    ) -> dict[int, Carries]:
        """Start the unmarked objects that the pipeline asks for, and end those that it no longer needs."""
        outputs = {id: self.plan.outputs(done) for id, done in passes.items()}
        kept = {id: objects[id] for id in objects if not is_silent(id) or outputs[id].get("needed", True)}
        free = (id for id in range(FIRST_SILENT, FIRST_SILENT + limits.SILENT_OBJECTS) if id not in objects)
        regions = (region for output in outputs.values() for region in output.get("recruits", ()))
        masks = ((id, as_mask(region, frame.image.shape)) for id, region in zip(free, regions, strict=False))
        inputs = {id: _inputs(mask, Reference(frame.image, mask), True) for id, mask in masks if mask.any()}
        return kept | {id: carries for id, (carries, _) in self._set_up(inputs, frame).items()}

    @serial_blas
    def prompt(
        self,
        before: State,
        tracked: tuple[State, Outlines],
        frame: Prepared,
        marks: Mapping[int, Mark],
        reference: Reference | None = None,
    ) -> tuple[State, Outlines]:
        """Overrule what was `tracked` on this frame. What the marked objects learned from it is undone."""
        objects, outlines, inputs = dict(tracked[0].objects), dict(tracked[1]), {}
        shown = {id: mark for id, mark in marks.items() if not (mark.hidden and id in before.objects)}
        for id in marks.keys() - shown.keys():
            objects[id], outlines[id] = self._marked_hidden(before.objects[id], frame), _HIDDEN
        masks = {
            id: self.resolve(mark, frame.image, Surroundings.of(id, outlines, before.palettes.get(id)))
            for id, mark in shown.items()
        }
        palettes = before.palettes | {
            id: colours for id, colours in tracked[0].palettes.items() if id not in marks
        }
        for id, mask in without_overlap(masks).items():
            carries = before.objects.get(id)
            if not mask.any() and carries is not None:
                objects[id], outlines[id] = self._marked_hidden(carries, frame), _HIDDEN
                continue
            if not mask.any():
                reason = "other objects cover all of it" if masks[id].any() else "the mask is empty"
                raise InputError(f"{marks[id].source}: {reason}, so there is nothing to track")
            model = reference if reference and carries is None else Reference(frame.image, mask)
            palettes[id] = (palettes.get(id, colours := palette_of(frame.image, mask)) + colours) / 2
            inputs[id] = _inputs(mask, model, marks[id].is_guessed) | (carries or {})
            for other in [
                other for other in outlines if is_silent(other) and _lies_in(outlines[other], mask)
            ]:
                objects.pop(other, None)  # The user has said what it is.
        self._pool.expect(inputs)
        for id, (objects[id], taps) in self._set_up(inputs, frame).items():
            outlines[id] = Outline(
                *_patch(inputs[id]["mask"], frame.image.shape),
                "tracked",
                1.0,
                prompted=True,
                taps=taps,
                guessed=marks[id].is_guessed,
            )
        objects, unseen = (
            dict(sorted(objects.items())),
            tuple(id for id in tracked[0].unseen if id not in inputs),
        )
        return replace(tracked[0], objects=objects, palettes=palettes, unseen=unseen), outlines

    def _marked_hidden(self, carries: Carries, frame: Prepared) -> Carries:
        """A pipeline that can learn from being told so gets the frame again. Any other skips it."""
        if "marked_hidden" not in self.plan.needed:
            return carries
        done = self.plan.run("frame", carries | {"marked_hidden": True}, self.timings, frame.values)
        return self.plan.next_carries("frame", done)

    def _set_up(
        self, inputs: dict[int, dict[str, Any]], frame: Prepared
    ) -> dict[int, tuple[Carries, dict[str, Any]]]:
        passes = self.plan.run_together("setup", inputs, self.timings, frame.values, self.workers)
        return {id: (self.plan.first_carries("frame", done), done.tapped) for id, done in passes.items()}

    def resolve(self, mark: Mark, image: np.ndarray, around: Surroundings) -> np.ndarray:
        """The mask that a mark means. Every box and click is turned into one here."""
        if not (mark.is_box or mark.has_points):
            return mark.draw()
        start = perf_counter()
        mask = self.segmenter.resolve(mark, image, around)
        self.timings["segmenter"] += perf_counter() - start
        return mask

    def learn(self, examples: Iterable[tuple[np.ndarray, Outline]]) -> Carries | None:
        """An object's carries after it has been shown these frames in turn."""
        state = State()
        for image, outline in examples:
            prepared = self.prepare(image, None)
            if outline.area or state.objects:
                state, _ = self.prompt(state, (state, {}), prepared, {1: as_mark(outline, prepared)})
        return state.objects.get(1)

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


def as_mark(outline: Outline, frame: Prepared) -> Mark:
    mask = outline.on(0, 0, frame.image.shape)
    inexact = outline.guessed or not outline.prompted
    return Mark(None, lambda: mask, "the saved mask", hidden=not outline.area, inexact=inexact)


def _inputs(mask: np.ndarray, reference: Reference, guessed: bool) -> dict[str, Any]:
    return {
        "mask": mask,
        "mask_is_guessed": guessed,
        "reference": reference.image,
        "reference_mask": reference.mask,
    }


def without_overlap(masks: dict[int, np.ndarray]) -> dict[int, np.ndarray]:
    """Where prompts overlap the smaller one has the pixel, as an eye lies on a fish."""
    if len(masks) < 2:
        return masks
    free, kept = np.ones_like(next(iter(masks.values()))), {}
    for id in sorted(masks, key=lambda id: np.count_nonzero(masks[id])):
        kept[id] = masks[id] & free
        free &= ~masks[id]
    return {id: kept[id] for id in masks}


def _lies_in(outline: Outline, mask: np.ndarray) -> bool:
    inside = outline.phi < 0
    return bool(np.count_nonzero(inside & mask[outline.patch]) > np.count_nonzero(inside) / 2)


def _patch(output: Any, shape: tuple[int, ...]) -> tuple[int, int, np.ndarray]:
    region = as_region(output, shape)
    return int(region.window.top), int(region.window.left), region.phi
