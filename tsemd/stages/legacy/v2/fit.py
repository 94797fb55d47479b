"""How well one body explains each pixel, on a scale that can be compared between bodies."""

from dataclasses import dataclass

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.compiled import compiled_finite
from tsemd.core.values import Evidence, Image, LevelSet, Window, blur, floats, signed_distance
from tsemd.graph.stage import Stage
from tsemd.stages.features.pictures import any_picture
from tsemd.stages.legacy.v2.body import Body
from tsemd.stages.legacy.v2.crowd import Crowd
from tsemd.stages.legacy.v2.sighting import Sighting
from tsemd.stages.motion.carry_over import Past

_PATCH = 7
_RED, _GREEN, _BLUE = floats([0.299, 0.587, 0.114]) / _PATCH**2  # Weights in a mean difference of brightness.
_NOISE, _UNLIKE = 4, 30  # Colour differences that count as a match, and as none.
_STRIDE_PRICE = 0.5  # In colour levels, for each pixel that a patch strays.
_PAR = 0.7  # Share of its usual likeness to the prompt that speaks neither for a body nor against.
_FRESH = 0.4  # With less usual likeness than this, the prompt counts for less.
_NEAR, _SLOW = 4, 2  # Frame pixels of distance, and of motion, beyond which each further one counts less.


@dataclass(frozen=True)
class Claim:
    window: Window
    evidence: Evidence
    score: np.ndarray | None = None
    """None if the object contests nothing."""
    whole: LevelSet | None = None
    ahead: dict[str, float] | None = None
    area: float = 0.0
    """The object's usual area, in the window's pixels."""


class Fit(Stage):
    """Score each pixel by how well the moved `body` explains it. Look-alikes differ in nothing else.

    Two terms ask whether the pixel is like the body's remembered colours and shape. Two ask only whether
    it moves as the body does, so they undo a wrong claim that the memory has taken in. So does the
    `likeness` to the prompt, which never drifts. An object that was searched for, and not `followed`,
    contests nothing and yields to all others.
    """

    colours: float = Field(default=1.6, ge=0, description="Weight on matching the body's remembered colours.")
    shape: float = Field(default=0.5, ge=0, description="Weight on being near its whole shape.")
    shift: float = Field(
        default=1.1, ge=0, description="Weight on matching the previous frame, moved with it."
    )
    flow: float = Field(default=0.5, ge=0, description="Weight on the optical flow agreeing with its motion.")
    carried: float = Field(
        default=0.3, ge=0, description="Weight on being inside the outline that flow carried."
    )
    prompt: float = Field(default=3.0, ge=0, description="Weight on matching the prompt, at the same place.")
    area: float = Field(
        default=1.0, ge=0, description="Price for each unit of log area that the body has beyond its usual."
    )
    evidence: float = Field(default=0.05, ge=0, description="Weight on the object's own evidence.")

    @any_picture
    def __call__(
        self,
        window: Window,
        image: Image,
        evidence: Evidence,
        phi: LevelSet,
        past: Past | None,
        body: Body,
        crowd: Crowd,
        sighting: Sighting,
        followed: bool = True,
        likeness: np.ndarray | None = None,
    ) -> Claim:
        if not followed and crowd.regions:
            return Claim(window, np.minimum(evidence, signed_distance(crowd.on(window)) - 2))
        if past is None or not crowd.near:
            return Claim(window, evidence)
        whole = signed_distance(body.region.on(window) < 0)
        excess = float(np.clip(np.log(body.region.area / sighting.area), -1, 1))
        stray = np.sqrt(np.square(past.stray[..., 0]) + np.square(past.stray[..., 1]))
        score = (
            self.evidence * np.clip(evidence, -6, 6)
            - self.colours * _unlikeness(image, body.colours(window), 2, whole < 1)
            - self.shape * np.log(1 + np.maximum(whole, 0) * np.float32(window.step / _NEAR))
            - self.shift * _unlikeness(image, past.shifted, 1, np.ones(whole.shape, bool))
            - self.flow * np.log(1 + stray * np.float32(window.step / _SLOW))
            - self.carried * np.clip(phi / 2, -1, 1) / (1 + np.square(past.flow_error / (2 * _NOISE)))
        )
        if likeness is not None and (phi < 0).any():
            score += self.prompt * _as_prompted(likeness, phi < 0)
        return Claim(
            window,
            evidence,
            floats(score - self.area * excess),
            whole,
            body.ahead,
            sighting.area / window.step**2,
        )


def _as_prompted(likeness: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Likeness beyond what is usual `inside`. Else a fresh prompt would take from a neighbour's stale one."""
    local = blur(np.maximum(likeness, 0), _PATCH // 2)
    usual = float(local[inside].mean())
    return (local - _PAR * usual) * min(usual / _FRESH, 1)


def _unlikeness(image: np.ndarray, other: np.ndarray, radius: int, known: np.ndarray) -> np.ndarray:
    """The log of each patch's least difference from a nearby one of `other`, where that is `known`."""
    half = _PATCH // 2
    planes = floats(cv2.copyMakeBorder(image, *[half] * 4, cv2.BORDER_REPLICATE).transpose(2, 0, 1))
    others = floats(cv2.copyMakeBorder(other, *[half + radius] * 4, cv2.BORDER_REPLICATE).transpose(2, 0, 1))
    weight = cv2.copyMakeBorder(floats(known), *[half + radius] * 4, cv2.BORDER_REPLICATE)
    # A tenth of each patch is taken to be unlike, so that one with nothing known is no match.
    scale = floats(1 / (cv2.blur(weight, (_PATCH, _PATCH))[half:-half, half:-half] + np.float32(0.1)))
    best = np.full(known.shape, _UNLIKE, np.float32)
    _lower_to_patch_costs(best, planes, others, weight, scale, radius)
    return np.log(1 + best / _NOISE)


@compiled_finite
def _lower_to_patch_costs(
    best: np.ndarray,
    planes: np.ndarray,
    others: np.ndarray,
    weight: np.ndarray,
    scale: np.ndarray,
    radius: int,
) -> None:
    _, rows, columns = planes.shape
    differences, sums = np.empty((rows, columns), np.float32), np.empty(columns, np.float32)
    for down in range(2 * radius + 1):
        for right in range(2 * radius + 1):
            stride = np.sqrt((down - radius) ** 2 + (right - radius) ** 2)
            if stride > radius:
                continue
            price = np.float32(_STRIDE_PRICE * stride)
            for r in range(rows):
                red, green, blue = (
                    others[0, r + down, right:],
                    others[1, r + down, right:],
                    others[2, r + down, right:],
                )
                known = weight[r + down, right:]
                for c in range(columns):
                    differences[r, c] = known[c] * (
                        _RED * abs(planes[0, r, c] - red[c])
                        + _GREEN * abs(planes[1, r, c] - green[c])
                        + _BLUE * abs(planes[2, r, c] - blue[c])
                    )
            for r in range(len(best)):
                for c in range(columns):
                    total = np.float32(0)
                    for k in range(_PATCH):
                        total += differences[r + k, c]
                    sums[c] = total
                factor = scale[r + down, right:]
                for c in range(best.shape[1]):
                    total = np.float32(0.1 * _UNLIKE)
                    for k in range(_PATCH):
                        total += sums[c + k]
                    best[r, c] = min(best[r, c], total * factor[c] + price)
