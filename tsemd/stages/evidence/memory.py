"""What is remembered of an object: every prompt, the last frame, its whole body, and the background."""

from dataclasses import dataclass, field, replace

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Features, Image, Mask, Window
from tsemd.graph.stage import Stage
from tsemd.stages.evidence.cues import Cues
from tsemd.stages.identity.track import Track, covered
from tsemd.stages.matching.look import Look, measure
from tsemd.stages.matching.partition import Partition, Tree
from tsemd.stages.motion.camera import Affine
from tsemd.stages.motion.voting import BACKGROUND, OBJECT, UNKNOWN, labelled
from tsemd.stages.windows.focus import Draw


@dataclass(frozen=True)
class Exemplar:
    """A labelled picture."""

    pixels: np.ndarray
    pose: Affine
    """Takes the object from the latest frame to these pixels."""
    weight: float = 1.0
    hull: np.ndarray = field(default_factory=lambda: np.zeros((1, 2)))
    """The corners of a prompt's convex hull, as (x, y) among these pixels."""
    area: float = 0.0
    """A prompt's, in these pixels."""

    def after(self, back: Affine) -> "Exemplar":
        """A frame later. `back` takes the object from that frame to the one before."""
        return replace(self, pose=self.pose @ back)

    def on(self, window: Window) -> np.ndarray:
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        to_pixels = self.pose[:2] @ window.matrix
        return cv2.warpAffine(
            self.pixels, to_pixels, window.shape[::-1], flags=flags, borderValue=(UNKNOWN,) * 4
        )

    def within(self, zoom: float, most: float, centre: np.ndarray) -> "Exemplar":
        """With a pose that stretches by `zoom` in every direction, to within the factor `most`.

        A pose that is fitted to a plain patch can otherwise swell until that patch is all that it shows.
        """
        turn, stretches, back = np.linalg.svd(self.pose[:2, :2])
        pose = self.pose.copy()
        pose[:2, :2] = turn * np.clip(stretches, zoom / most, zoom * most) @ back
        place = np.clip((self.pose @ (*centre[::-1], 1))[:2], self.hull.min(axis=0), self.hull.max(axis=0))
        pose[:2, 2] = place - pose[:2, :2] @ centre[::-1]
        return replace(self, pose=pose)

    def brightness(self, window: Window) -> np.ndarray:
        return window.sample(cv2.extractChannel(self.pixels, 0), self.pose)

    def hull_on(self, window: Window) -> np.ndarray:
        corners = cv2.transform(self.hull[None], cv2.invertAffineTransform(self.pose[:2] @ window.matrix))
        return cv2.fillConvexPoly(np.zeros(window.shape, np.uint8), np.rint(corners).astype(np.int32), 1) > 0

    def extent(self) -> np.ndarray:
        """The first and last (row, column) of the hull in the latest frame."""
        corners = cv2.transform(self.hull[None], cv2.invertAffineTransform(self.pose[:2])[::-1])[0]
        return np.array([corners.min(axis=0), corners.max(axis=0)])


@dataclass(frozen=True)
class Reference:
    """A signature, and the area that the object had with it."""

    look: Look
    area: float


@dataclass(frozen=True)
class Memory:
    prompts: tuple[Exemplar, ...]
    last: Exemplar
    body: Exemplar
    """Each part of the object as it was last seen."""
    background: Exemplar
    """The same for what is round and behind it. Its pose follows the camera."""
    tree: Tree
    references: tuple[Reference, ...]
    """One for each prompt, and then the last view of the whole object."""
    voter: int = 0
    """The prompt that is most like that view."""
    key: Exemplar | None = None
    """The latest frame that a network has confirmed."""

    @property
    def voting(self) -> Exemplar:
        return self.key or self.prompts[self.voter]

    def distances(self, look: Look, distance: Stage | None) -> np.ndarray:
        between = measure(self.tree, distance)
        return np.array([between(look, reference.look) for reference in self.references])


def going_back(shift: np.ndarray) -> Affine:
    back = np.eye(3)
    back[:2, 2] = -shift[::-1]
    return back


def _as_prompt(frame: Exemplar, inside: Mask, track: Track, window: Window, weight: float) -> Exemplar:
    pixels, hull = frame.pixels.copy(), cv2.convexHull(cv2.findNonZero(inside.view(np.uint8)))[:, 0]
    pixels[covered(track.neighbours, window) & ~inside, 3] = UNKNOWN  # A neighbour may hide either side.
    return Exemplar(pixels, frame.pose, weight, hull.astype(float), float(inside.sum()))


class Memorise(Stage):
    """Add a prompt to the `memory`, or bring it up to a tracked frame with that frame's `cues`."""

    channels: int = Field(
        default=9, ge=1, description="A signature has so many features: by default, Describe's colours."
    )
    guessed: float = Field(
        default=0.3, ge=0, le=1, description="Weight of a prompt from a box or clicks, which has mistakes."
    )
    margin: int = Field(
        default=3, ge=0, le=64, description="Pixels round the outline that are not background."
    )
    renewal: float = Field(
        default=0.2,
        gt=0,
        le=1,
        description="Share of the background that a frame replaces, if the camera is fixed.",
    )
    stretch: float = Field(
        default=1.3, ge=1, description="Most that a prompt's pose departs from the usual size."
    )
    most: int = Field(default=24, ge=2, description="Prompts that are kept: the first, and then the latest.")

    def __call__(
        self,
        memory: Memory | None,
        track: Track,
        window: Window | None,
        image: Image | None,
        features: Features | None,
        cues: Cues | None = None,
        is_guessed: bool = False,
    ) -> Memory:
        if memory and track.age and not (cues and track.is_located):
            return self._unseen(memory, track)
        assert window and image is not None and features is not None
        inside = track.seen.on(window) < 0 if cues else Draw()(window, track.seen) < 0
        last = Exemplar(labelled(image, inside * np.uint8(OBJECT)), window.inverse)
        renewal = self.renewal if track.is_camera_fixed else 1
        background = self._background(last, inside, cues.background if cues else None, renewal)
        if not (memory and cues):
            prompt = _as_prompt(last, inside, track, window, self.guessed if is_guessed else 1.0)
            tree = (
                memory.tree if memory else Partition(depth=5)(features[inside][None, :, : self.channels]).tree
            )
            reference = Reference(Look.of(features, inside, tree), track.area)
            prompts = self._with(memory.prompts if memory else (), prompt)
            references = self._with(memory.references[:-1] if memory else (), reference)
            return Memory(prompts, last, last, background, tree, (*references, reference), len(prompts) - 1)
        body = last
        if (hidden := (track.whole.on(window) < 0) & ~inside).any():
            earlier = memory.body.after(going_back(track.shift)).on(window)
            body = replace(last, pixels=cv2.copyTo(earlier, hidden.view(np.uint8), last.pixels.copy()))

        def moved(one: Exemplar) -> Exemplar:
            return one.after(cues.back).within(
                np.sqrt(one.area / track.area), self.stretch, track.whole.centre
            )

        key = memory.key and moved(memory.key)
        if track.is_confirmed and inside.any():
            key = _as_prompt(last, inside, track, window, 1.0)
        prompts = tuple(map(moved, memory.prompts))
        memory = replace(memory, prompts=prompts, key=key, last=last, body=body, background=background)
        if track.visibility != "visible" or not inside.any():
            return memory
        look, prompted = Look.of(features, inside, memory.tree), memory.references[:-1]
        voter = int(np.argmin([look.emd(one.look) for one in prompted])) if len(prompted) > 1 else 0
        return replace(memory, references=(*prompted, Reference(look, track.seen.area)), voter=voter)

    def _with(self, earlier: tuple, item: object) -> tuple:
        return (*earlier[:1], *earlier[1:][max(len(earlier) + 1 - self.most, 0) :], item)

    def _background(
        self, last: Exemplar, inside: np.ndarray, earlier: np.ndarray | None, renewal: float
    ) -> Exemplar:
        """A slow `renewal` keeps a limb that was missed from becoming background at once."""
        near = cv2.dilate(inside.view(np.uint8), np.ones((2 * self.margin + 1,) * 2, np.uint8))
        pixels = last.pixels.copy()
        pixels[..., 3] = BACKGROUND
        if earlier is not None and renewal < 1:
            is_known = (earlier[..., 3] == BACKGROUND).view(np.uint8)
            cv2.copyTo(cv2.addWeighted(pixels, renewal, earlier, 1 - renewal, 0), is_known, pixels)
        behind = np.full_like(pixels, UNKNOWN) if earlier is None else earlier
        return replace(last, pixels=cv2.copyTo(behind, near, pixels))

    def _unseen(self, memory: Memory, track: Track) -> Memory:
        back, nothing = going_back(track.shift), Exemplar(np.full((1, 1, 4), UNKNOWN, np.uint8), np.eye(3))
        memory = replace(
            memory,
            prompts=tuple(prompt.after(back) for prompt in memory.prompts),
            key=memory.key and memory.key.after(back),
            last=memory.last.after(back),
            body=memory.body.after(back),
            background=memory.background if track.is_camera_fixed else nothing,
        )
        if track.is_denied:  # What was being followed may have been another thing.
            latest = memory.prompts[-1]
            references = (*memory.references[:-1], memory.references[-2])
            return replace(memory, key=None, last=latest, body=latest, references=references)
        return memory
