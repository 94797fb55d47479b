"""Looking further afield: for look-alikes while the object is in view, and for the object while it is not."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import (
    Evidence,
    Features,
    Image,
    Mask,
    Pyramid,
    Region,
    Window,
    blur,
    floats,
    signed_distance,
)
from tsemd.graph.stage import Stage
from tsemd.stages.evidence.memory import Memory
from tsemd.stages.identity.track import Track, covered
from tsemd.stages.matching.look import Look, measure
from tsemd.stages.motion.shots import Shot
from tsemd.stages.windows.focus import Framing


class Widened(NamedTuple):
    window: Window
    image: Image
    is_due: bool
    """If not, the window and the image are empty."""


class Widen(Framing):
    """Now and then, cut a wide window round the track.

    Once the object is lost, the window grows by `margin` on each frame, and searches slow to the routine.
    """

    every: int = Field(default=6, ge=1, description="Frames between routine searches.")
    patience: int = Field(
        default=12, ge=1, description="Frames out of sight for each further frame of the gap."
    )

    def __call__(self, track: Track, pyramid: Pyramid, shot: Shot) -> Widened:
        is_anywhere = shot.cut or track.is_denied
        interval = self.every if track.is_located else min(1 + track.streak // self.patience, self.every)
        if track.is_silent or not (is_anywhere or (track.age - 1) % interval == 0):
            return Widened(Window(0, 0, 1, (0, 0)), np.empty((0, 0, 3), np.uint8), False)
        times = np.inf if is_anywhere else 1 if track.is_located else track.streak
        window = self.model_copy(update={"margin": self.margin * times}).window(
            pyramid.shape, track.whole, area=track.area
        )
        return Widened(window, pyramid.crop(window), True)


@dataclass(frozen=True)
class Detection:
    region: Region
    unlikeness: float
    """Its least EMD from a remembered signature, with a price for the difference of size."""
    is_alike: bool


@dataclass(frozen=True)
class Proposal:
    """A network's answer for one object on one frame."""

    region: Region
    """Its level set is minus the logits."""
    unlikeness: float
    presence: float
    """Log-odds that the object is in view."""
    quality: float
    """The network's own guess at its intersection over union with the truth."""


class Detected(NamedTuple):
    detections: tuple[Detection, ...]
    clear: Mask
    """Background that is safe to learn."""


class Detect(Stage):
    """Find the blobs that the model takes for the object, apart from the track and its neighbours."""

    level: float = Field(default=-0.5, description="Least evidence in a blob.")
    sizes: float = Field(default=5.0, ge=1, description="Most factor between its area and a remembered one.")
    size: float = Field(default=0.05, ge=0, description="Unlikeness for each unit of the log of that factor.")
    alike: float = Field(default=0.4, ge=0, description="Most unlikeness of a look-alike.")
    most: int = Field(default=6, ge=0, le=100, description="Blobs that are compared, largest first.")
    room: float = Field(
        default=0.5,
        ge=0,
        description="Background nearer the object, in roots of its area, may be a missed part.",
    )

    def __call__(
        self,
        track: Track,
        memory: Memory,
        window: Window,
        features: Features,
        evidence: Evidence,
        distance: Stage | None = None,
    ) -> Detected:
        own = covered((track.whole,) * track.is_located, window)
        taken = own | covered(track.neighbours, window)
        solid = blur(np.tanh(evidence - self.level), 1.5) > 0
        _, blobs, stats, _ = cv2.connectedComponentsWithStats(
            (solid & (signed_distance(taken) > 3)).view(np.uint8)
        )
        references = [(one.look, one.area) for one in memory.references[: -1 if track.is_denied else None]]
        if own.any():  # Features depend on scale, so the object is measured on this window too.
            references.append((Look.of(features, own, memory.tree), track.whole.area))
        between, detections = measure(memory.tree, distance), []
        areas = stats[1:, cv2.CC_STAT_AREA] * window.step**2
        ratios = np.abs(np.log(areas[:, None] / [area for _, area in references]))
        likely = np.flatnonzero(ratios.min(axis=1) < np.log(self.sizes))
        for blob in likely[np.argsort(-areas[likely], kind="stable")][: self.most]:
            look = Look.of(features, inside := blobs == blob + 1, memory.tree)
            unlikeness = min([between(look, other) for other, _ in references] + self.size * ratios[blob])
            box, part = window.part(Region(window, phi := 0.5 - floats(inside)).bounds(window.step))
            detections.append(Detection(Region(part, phi[box].copy()), unlikeness, unlikeness < self.alike))
            taken |= inside & detections[-1].is_alike
        is_far = signed_distance(own) > self.room * np.sqrt(track.area) / window.step if own.any() else True
        return Detected(tuple(detections), is_far & (signed_distance(taken) > 3))
