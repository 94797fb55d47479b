"""Marking animals with no prompt: sampling the footage for a `find` graph, and showing what it saw."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, islice
from pathlib import Path

import cv2
import numpy as np
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from tsemd.core import limits
from tsemd.core.errors import InputError, warn
from tsemd.core.result import Outline
from tsemd.footage.source import Footage, Frame
from tsemd.graph.plan import Plan
from tsemd.project.duplicates import owner_of
from tsemd.project.imports.linking import Watch
from tsemd.project.project import Project
from tsemd.prompts.marks import Mark
from tsemd.prompts.masks import check_mask_size, read_mask
from tsemd.prompts.prompt import Prompt, is_json, marks_of
from tsemd.render.overlay import draw_outlines
from tsemd.stages.finding.animals import Animals
from tsemd.storage.atomic import replacing
from tsemd.tracking.interfaces import FINDING
from tsemd.tracking.pipeline import PipelineLike, as_pipeline

_SAMPLES, _PIXELS = 40, 1 << 20  # From so many frames to twice as many are kept, at this size at most.
_SAME_ANIMAL = 0.2  # Overlap. A threshold and a user may differ much on legs, wings and tails.


@dataclass(frozen=True)
class Search:
    count: int
    category: str | None = None
    finder: PipelineLike = "find"

    def __post_init__(self) -> None:
        if type(self.count) is not int or not 1 <= self.count <= limits.OBJECTS:
            raise InputError(
                f"the number of animals to find is from 1 to {limits.OBJECTS}, not {self.count!r}"
            )
        Prompt(clicks=[(0, 0)], category=self.category)


@dataclass(frozen=True)
class Found:
    frame: int
    labels: np.ndarray
    category: str | None

    def enter(self, project: Project) -> list[int]:
        """As new objects, but for those that exist already. Gives their ids."""
        shown, new = project.layers.settled(project.revision, self.frame), []
        for label in range(1, self.labels.max() + 1):
            if other := owner_of(Outline.of(self.labels == label), shown, least=_SAME_ANIMAL):
                del shown[other]
            else:
                new.append(label)
        if known := self.labels.max() - len(new):
            warn(f"{known} of the {self.labels.max()} animals were marked already, and stay as they are")
        free = (id for id in range(1, limits.OBJECTS + 1) if id not in project.revision.names)
        if len(ids := list(islice(free, len(new)))) < len(new):
            raise InputError(f"that would be more than the limit of {limits.OBJECTS} objects")
        for label, id in zip(new, ids, strict=True):
            draw = partial(np.equal, self.labels, label)
            project.prompt(id, self.frame, Mark(None, draw, "what was found", category=self.category))
        return ids


def read_arena(path: Path, shape: tuple[int, int]) -> np.ndarray:
    """All that is not black, or all of LabelMe's shapes."""
    if is_json(path):
        arena = np.any([mark.draw() for mark in marks_of(Prompt(path), shape)], axis=0)
    else:
        arena = read_mask(path, trust_zero=True).labels > 0
    check_mask_size(arena.shape, shape, path)
    if not arena.any():
        raise InputError(f"{path}: the arena is empty; paint it white on black")
    return arena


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
    animals: Animals = plan.outputs(plan.run("setup", inputs | {"count": search.count}, defaultdict(float)))[
        "animals"
    ]
    frame, picture = samples[animals.sample], _own_picture(folder)
    if animals.problem:
        _save(picture, frame, animals)
        raise InputError(
            f"{footage.reader.label}: {search.count} animals cannot be found, since {animals.problem}. "
            f"{picture} shows frame {frame.index} and the background. "
            "Keep to a region with --arena or to a stretch with --frames, or mark them yourself"
        )
    picture.unlink(missing_ok=True)
    if animals.doubt:
        warn(f"{footage.reader.label}: {animals.doubt}")
    return Found(frame.index, _resized(animals.labels, footage.shape[::-1]), search.category)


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
