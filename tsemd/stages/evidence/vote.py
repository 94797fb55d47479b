"""Laying each memory over the window, and taking its vote."""

from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, Image, LevelSet, Trust, Window, blur, grid_of, signed_distance
from tsemd.graph.stage import Stage
from tsemd.stages.evidence import cues
from tsemd.stages.evidence.cues import Cues
from tsemd.stages.evidence.memory import Exemplar, Memory, going_back
from tsemd.stages.evidence.rarity import rarity
from tsemd.stages.features.colour import is_grey
from tsemd.stages.identity.track import Track
from tsemd.stages.motion.camera import Affine
from tsemd.stages.motion.pose import LEAST_POINTS, fit_affine, pose_points
from tsemd.stages.motion.scene_flow import dense_flow
from tsemd.stages.motion.voting import (
    OBJECT,
    UNKNOWN,
    Matches,
    colour_planes,
    labelled,
    laid_over,
    likeness,
    match,
)


class Voted(NamedTuple):
    cues: Cues
    phi: LevelSet
    """The last outline, moved along the flow."""


class _Aligned(NamedTuple):
    """A memory on the window."""

    flow: np.ndarray
    """What its pose left unexplained, as (x, y)."""
    posed: np.ndarray
    """Its brightness, moved by the pose alone."""
    laid: np.ndarray
    matches: Matches


class Vote(Stage):
    """Lay the last frame, a prompt and the background over the window, and measure how each explains it.

    The first two are aligned by their poses and then by optical flow, and the background by the camera's
    motion. `Fuse` describes each cue.
    """

    tolerance: float = Field(default=35.0, gt=0, description="Colour distance at which a match counts half.")
    close: float = Field(default=14.0, gt=0, description="The same for a close match.")
    reach: int = Field(default=2, ge=0, le=8, description="Pixels that a match may be from its place.")
    stride: int = Field(
        default=5, ge=1, le=7, description="Spacing of the flow's patches. Raise it for speed."
    )
    grey: float = Field(
        default=0.55,
        gt=0,
        le=1,
        description="Factor on the prompt's vote and tolerances where shades match by chance.",
    )
    cap: float = Field(default=7.0, gt=0, description="Largest size of the model's evidence.")
    part: float = Field(
        default=0.2,
        ge=0,
        le=1,
        description="A piece with less than this share of the largest's area is a stray.",
    )
    found: float = Field(
        default=0.2, ge=0, le=1, description="Share of the object that must match to pin a pose."
    )

    def __call__(
        self,
        track: Track,
        memory: Memory,
        window: Window,
        image: Image,
        looks: Evidence,
    ) -> Voted:
        shifted = going_back(track.shift)
        colours, has_colour = labelled(image), not is_grey(image)
        planes, prompt = colour_planes(colours), memory.voting.after(shifted)
        last, first = (self._aligned(one, window, planes) for one in (memory.last.after(shifted), prompt))
        behind = memory.background.after(track.camera).on(window)
        inside = last.laid[..., 3] > UNKNOWN if track.streak else track.whole.on(window) < 0
        carried, size = signed_distance(inside), np.sqrt(track.area) / window.step

        looks = np.clip(looks, -self.cap, self.cap)
        still = likeness(match(planes, behind, 0).to_background, self.close)
        trust = blur(np.maximum(likeness(np.minimum(*last.matches), self.close), still), 2)
        by_chance = 1 if has_colour else self.grey
        detail = first.matches.vote(self.close)
        recognised = cv2.mean(likeness(first.matches.to_object, self.tolerance), inside.view(np.uint8))[0]
        anchors = cues.large_parts(inside, self.part) | (inside & (first.laid[..., 3] > UNKNOWN))
        is_known = behind[..., 3] < UNKNOWN // 2
        steadiness = cv2.mean(still, (is_known & (carried > 0)).view(np.uint8))[0]
        figure = {
            "appearance": np.maximum(looks, 0),
            "appearance_against": np.minimum(looks, 0),
            "last": blur(last.matches.vote(self.tolerance), 1.5),
            "prompt": by_chance * prompt.weight * first.matches.vote(by_chance * self.tolerance),
            "detail": by_chance
            * prompt.weight
            * np.maximum(detail if has_colour else first.matches.vote(by_chance * self.close), 0),
            "background": -still,
            "changed": is_known * (1 - still) * np.float32(steadiness**2),
            "rare": rarity(colours, carried) if has_colour else np.zeros_like(carried),
            **_motion_cues(track, memory.last, last, window, planes[0], carried, trust),
            "novelty": 1 - trust,
            "distance": -cues.distance_from(anchors, size, 2),
            "shape": -recognised * cues.distance_from(prompt.hull_on(window), size, 0.5),
        }
        identity = {}
        if track.neighbours:
            body = match(planes, memory.body.after(shifted).on(window), 1)
            identity = {
                "own_appearance": looks,
                "own_body": -cues.patch_error(body.to_object, self.tolerance),
                "own_shift": -cues.patch_error(np.minimum(*body), self.tolerance),
                "own_flow": -np.log1p(cv2.magnitude(*cv2.split(last.flow)) * window.step / 2),
                "own_prompt": prompt.weight
                * recognised**2
                * (first.laid[..., 3] * np.float32(2 / OBJECT) - 1),
                "own_shape": figure["shape"],
            }
        step, is_found = self._step(inside, detail, first.flow, last.flow)
        step = window.matrix @ step @ window.inverse
        extent = prompt.after(step).extent() if is_found else None
        return Voted(
            Cues(window, figure, identity, looks, carried, trust, shifted @ step, extent, behind), carried
        )

    def _aligned(self, exemplar: Exemplar, window: Window, planes: np.ndarray) -> _Aligned:
        flow = dense_flow(planes[0], posed := exemplar.brightness(window), self.stride, 0)
        places = cv2.transform(flow + grid_of(window.shape), exemplar.pose[:2] @ window.matrix)
        laid = laid_over(exemplar.pixels, places)
        return _Aligned(flow, posed, laid, match(planes, laid, self.reach))

    def _step(
        self, inside: np.ndarray, vote: np.ndarray, to_prompt: np.ndarray, to_last: np.ndarray
    ) -> tuple[Affine, bool]:
        """Points that are found in the prompt pin the pose to it. The rest follow the last frame's flow."""
        rows, columns = pose_points(inside)
        if len(rows) < LEAST_POINTS:
            return np.eye(3), False
        is_found = vote[rows, columns, None] > 0.5
        is_found &= is_found.mean() > self.found
        moves = np.where(is_found, to_prompt[rows, columns], to_last[rows, columns])
        return fit_affine(np.c_[columns, rows], moves), bool(is_found.any())


def _motion_cues(
    track: Track,
    before: Exemplar,
    last: _Aligned,
    window: Window,
    now: np.ndarray,
    carried: LevelSet,
    trust: Trust,
) -> dict[str, np.ndarray]:
    """Whether the camera's motion or the object's explains each pixel of the brightness `now`."""
    unmoved = before.after(track.camera)
    by_camera = cues.error(now, unmoved.brightness(window))
    by_shift = by_camera - cues.error(now, last.posed)
    to_camera = window.inverse @ np.linalg.inv(going_back(track.shift)) @ track.camera @ window.matrix
    residual = last.flow + cv2.transform(grid_of(window.shape), (np.eye(3) - to_camera)[:2])
    alike = cues.flow_likelihood(residual, carried)
    # No motion speaks for background that has just been uncovered, since the last frame did not show it.
    was_hidden = window.sample(cv2.extractChannel(unmoved.pixels, 3), unmoved.pose, outside=OBJECT) > UNKNOWN
    was_shown = 1 - was_hidden * np.clip(carried / 2 + 0.5, 0, 1)
    return {
        "flow": np.minimum(by_camera - cues.error(now, cv2.extractChannel(last.laid, 0)), 0),
        "shift": np.minimum(by_shift, 0),
        "with_object": np.clip(by_shift, 0, 3) * was_shown,
        "motion": trust * np.minimum(alike, 0),
        # Flow drags flat background along with the object, so it counts only where the picture has changed.
        "along": np.maximum(alike, 0) * np.minimum(cues.has_changed(by_camera), was_shown),
    }
