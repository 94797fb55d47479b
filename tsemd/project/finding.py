"""Marking animals with no prompt: sampling the footage for a `find` graph, and showing what it saw."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path

import cv2
import numpy as np
from PIL import Image
from PIL.PngImagePlugin import PngInfo
from scipy.optimize import linear_sum_assignment

from tsemd.core import limits
from tsemd.core.courses import Course
from tsemd.core.drawing import draw_outlines, ids_in
from tsemd.core.errors import InputError, warn
from tsemd.core.result import Outline
from tsemd.core.text import counted
from tsemd.footage.source import Footage, Frame
from tsemd.graph.plan import Plan
from tsemd.project.duplicates import owner_of
from tsemd.project.imports.linking import Watch, owners_of
from tsemd.project.journal.edits import Guided
from tsemd.project.project import Project
from tsemd.prompts.marks import Mark
from tsemd.prompts.masks import check_mask_size, read_mask
from tsemd.prompts.prompt import Prompt, is_json, marks_of
from tsemd.stages.finding.animals import Animals
from tsemd.stages.finding.scene import Scene
from tsemd.stages.linking.bodies import rescaled
from tsemd.stages.linking.ellipses import ellipse_of
from tsemd.storage.atomic import replacing
from tsemd.tracking.interfaces import FINDING
from tsemd.tracking.linker import Linker
from tsemd.tracking.pipeline import PipelineLike, as_pipeline

_SAMPLES, _PIXELS = 40, 1 << 20  # From so many frames to twice as many are kept, at this size at most.
_SAME_ANIMAL = 0.2  # Overlap. A threshold and a user may differ much on legs, wings and tails.


class NotFound(InputError):
    def __init__(self, message: str, picture: Path | None = None) -> None:
        super().__init__(message)
        self.picture = picture


@dataclass(frozen=True)
class Search:
    count: int
    category: str | None = None
    finder: PipelineLike = "find"

    def __post_init__(self) -> None:
        if type(self.count) is not int or not 1 <= self.count <= limits.PALETTE_OBJECTS:
            raise InputError(
                f"the number of animals to find is from 1 to {limits.PALETTE_OBJECTS}, not {self.count!r}"
            )
        Prompt(clicks=[(0, 0)], category=self.category)


@dataclass(frozen=True)
class Found:
    frame: int
    labels: np.ndarray
    category: str | None
    scene: Scene | None = None
    courses: Sequence[Course] = ()
    """In the order of the labels. Without them, the tracker follows the animals."""

    def enter(self, project: Project) -> list[int]:
        """As new objects, but for those that exist already. Gives their ids."""
        shown, ids = project.layers.settled(project.revision, self.frame), []
        owners = owners_of(project, self.courses) or [None] * self.labels.max()
        free, courses = limits.free_ids(project.revision.names, "finding"), {}
        for label, owner in enumerate(owners, 1):
            other = owner_of(Outline.of(self.labels == label), shown, least=_SAME_ANIMAL)
            shown.pop(other or 0, None)
            if not (id := other or owner):
                ids.append(id := next(free))
                mark = Mark(
                    None, partial(np.equal, self.labels, label), "what was found", category=self.category
                )
                project.prompt(id, self.frame, mark, alone=bool(self.courses))
            if self.courses and id not in project.revision.started:
                courses[id] = self.courses[label - 1]
        if courses:
            project.add(Guided(courses=courses, scene=self.scene))
        if known := len(owners) - len(ids):
            warn(f"{known} of the {len(owners)} animals were marked already, and keep their ids")
        return ids


def read_arena(path: Path, shape: tuple[int, int]) -> np.ndarray:
    """All that is not black, or all of LabelMe's shapes."""
    if is_json(path):
        arena = np.any([mark.draw() for mark in marks_of(Prompt(path), shape)], axis=0)
    else:
        arena = read_mask(path, trust_zero=True).labels > 0
    return checked_arena(arena, shape, path)


def checked_arena(arena: np.ndarray, shape: tuple[int, int], what: object) -> np.ndarray:
    check_mask_size(np.shape(arena), shape, what)
    if not np.any(arena):
        raise InputError(f"{what}: the arena is empty; paint it white on black")
    return np.asarray(arena, bool)


def eligible(frames: range, backward: bool) -> range:
    """To mark the animals on. Unless the run also tracks backward, only an early frame would do."""
    return frames if backward else frames[:25]


def find(
    search: Search,
    footage: Footage,
    frames: range,
    arena: np.ndarray | None,
    folder: Path,
    watch: Watch = lambda frames, _: frames,
) -> Found:
    """On one of the `frames`. If it fails, a picture of what it saw is left in `folder`."""
    plan = Plan(as_pipeline(search.finder, FINDING)._checked, ())
    if not footage.rereadable:
        raise InputError("finding animals reads the footage twice; save the stream to a file first")
    samples = _sampled(iter(watch(footage.frames(), footage.reader.length)), frames)
    if not (eligible := [at for at, frame in enumerate(samples) if frame.index in frames]):
        footage.frame(frames.start)
    size = samples[0].image.shape[1::-1]
    inside = np.ones(size[::-1], bool) if arena is None else _resized(arena.view(np.uint8), size) > 0
    inputs = {"samples": np.array([frame.image for frame in samples]), "arena": inside, "eligible": eligible}
    outputs = plan.outputs(plan.run("setup", inputs | {"count": search.count}, defaultdict(float)))
    animals: Animals = outputs["animals"]
    frame, picture = samples[animals.sample], _own_picture(folder)
    if animals.problem:
        _save(picture, frame, animals)
        raise NotFound(
            f"{footage.reader.label}: {counted(search.count, 'animal')} cannot be found, "
            f"since {animals.problem}. {picture} shows frame {frame.index} and the background. "
            "Keep to a region with --arena or to a stretch with --frames, or mark them yourself",
            picture,
        )
    picture.unlink(missing_ok=True)
    if animals.doubt:
        warn(f"{footage.reader.label}: {animals.doubt}")
    return Found(
        frame.index, _resized(animals.labels, footage.shape[::-1]), search.category, outputs.get("scene")
    )


def followed(
    found: Found, footage: Footage, frames: range, linker: PipelineLike | None, watch: Watch
) -> Found:
    """With each animal's course over the `frames`, if the scene allows that."""
    if not (scene := found.scene):
        return found
    labels = _resized(found.labels, scene.arena.shape[::-1])
    ellipses = np.array([ellipse_of(np.argwhere(labels == label)[:, ::-1]) for label in ids_in(labels)])
    wells = cv2.connectedComponents(scene.arena.view(np.uint8))[1]
    count = min(footage.reader.count(), frames.stop) - frames.start
    source, at = watch(footage.frames(frames.start, frames.stop), count), found.frame - frames.start
    courses = Linker(linker or "link_animals")(
        source, {}, scene=scene, found=ellipses, wells=wells, found_on=at
    ).courses
    gaps = np.linalg.norm(ellipses[:, None, :2] - [one.rows[at, :2] for one in courses], axis=2)
    zoom, order = footage.shape[1] / labels.shape[1], linear_sum_assignment(gaps)[1]
    placed = (replace(courses[k], start=frames.start, rows=rescaled(courses[k].rows, zoom)) for k in order)
    return replace(found, courses=list(placed))


def _sampled(source: Iterator[Frame], wanted: range) -> list[Frame]:
    """Evenly from the frames that are `wanted`, and from the rest, where a resting animal may have moved."""
    kept: tuple[list[Frame], list[Frame]] = [], []
    strides, seen = [1, 1], [0, 0]
    for frame in source:
        side = frame.index in wanted
        if seen[side] % strides[side] == 0:
            zoom = min(math.sqrt(3 * _PIXELS / frame.image.size), 1)
            small = cv2.resize(frame.image, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
            kept[side].append(replace(frame, image=small))
        seen[side] += 1
        if len(kept[side]) == _SAMPLES * (1 + side):
            kept[side][:], strides[side] = kept[side][::2], 2 * strides[side]
    return sorted([*kept[0], *kept[1]], key=lambda frame: frame.index)


def _resized(labels: np.ndarray, size: tuple[int, ...]) -> np.ndarray:
    return cv2.resize(labels, size, interpolation=cv2.INTER_NEAREST_EXACT)


def _own_picture(folder: Path) -> Path:
    """The first name that is free, or has a picture of ours."""

    def is_free(path: Path) -> bool:
        with suppress(OSError, ValueError), Image.open(path, formats=["PNG"]) as picture:
            return picture.info.get("tsemd") == "find"
        return not (path.exists() or path.is_symlink())

    return next(path for n in count(1) if is_free(path := folder / f"find{f'-{n}' * (n > 1)}.png"))


def _save(path: Path, frame: Frame, animals: Animals) -> None:
    (seal := PngInfo()).add_text("tsemd", "find")
    both = np.hstack([draw_outlines(frame.image, animals.labels), np.dstack([animals.background] * 3)])
    with replacing(path) as file:
        Image.fromarray(both).save(file, "PNG", pnginfo=seal)
