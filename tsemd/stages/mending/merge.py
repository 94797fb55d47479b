"""Weighing a correction's outline on a frame against the one that was there."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from pydantic import Field

from tsemd.core.metrics import jaccard
from tsemd.core.result import DOUBTFUL, Outline, on_one_patch
from tsemd.core.values import floats, signed_distance
from tsemd.graph.stage import Stage

_REACH = 0.1  # Of the root of the area. Further from an outline, its opinion is no stronger.


@dataclass(frozen=True)
class Opinions:
    old: Outline | None
    """What was there. None on a frame where the object had not been tracked."""
    new: Outline
    prompt: Outline
    """That the new outline was tracked from."""
    replaced: Outline | None
    """What was there on the prompt's frame."""
    frame: int
    backward: bool


@dataclass(frozen=True)
class Dispute:
    """The mistake that a prompt showed, and what has become of it since."""

    overlap: float
    """Of the prompt with what it replaced."""
    refuted: bool
    """Whether the old track has been on another thing all along, and the new one sure of its own."""
    was_absent: bool
    """Whether the old track had no mask on the frame before."""
    lasts: bool = True
    agreed: int = 0
    """Frames in a row on which the old track has needed no mending."""


class Merged(NamedTuple):
    outline: Outline
    settled: bool
    """Whether the new pass can stop."""
    dispute: Dispute


class Merge(Stage):
    """A correction speaks against one mistake. It leads while that lasts, and then the old outlines stand.

    While it leads, the two outlines' signed distances are averaged. Each counts by the square of its
    confidence over its distance in frames from its own prompt.
    """

    agreement: float = Field(default=0.93, gt=0, le=1, description="Overlap at which the mistake has ended.")
    drift: float = Field(
        default=0.1,
        ge=0,
        le=1,
        description="If they overlap this much less than at a rough prompt, it has drifted.",
    )
    patience: int = Field(default=6, ge=1, description="Frames of agreement after which the pass stops.")
    same_thing: float = Field(
        default=0.3, ge=0, le=1, description="Under this overlap, they follow different things."
    )
    backward: float = Field(
        default=0.5, gt=0, description="Weight of the way back, which starts where it is hard."
    )
    guessed: float = Field(default=0.15, gt=0, description="Weight of an outline from clicks or a box.")
    growth: float = Field(
        default=1.3, gt=0, description="Beyond this factor on its prompt's area, it counts less."
    )
    disputed: float = Field(default=0.2, ge=0, le=1, description="Confidence between prompts that disagree.")

    def __call__(self, opinions: Opinions, dispute: Dispute | None = None) -> Merged:
        old, new, dispute = opinions.old, opinions.new, dispute or self._at_the_prompt(opinions)
        if old is None:
            return Merged(new, False, dispute)
        top, left, before, after = on_one_patch(old, new)
        overlap = jaccard(before, after)
        dispute = self._followed(dispute, old, opinions, overlap, int(np.count_nonzero(before & after)))
        share = self._share(dispute, old, opinions, overlap)
        outline = new if share >= 0.5 else old
        if 0 < share < 1 and overlap >= self.same_thing:
            reach = _REACH * np.sqrt(np.count_nonzero(before | after))
            first, second = (np.clip(signed_distance(mask) / reach, -1, 1) for mask in (before, after))
            outline = replace(outline, top=top, left=left, phi=floats((1 - share) * first + share * second))
        if opinions.backward and dispute.lasts and overlap < self.same_thing and old.area and new.area:
            # One value throughout, so that the first frame of the stretch is taken for its worst.
            outline = replace(outline, confidence=self.disputed)
        return Merged(outline, dispute.agreed >= self.patience, dispute)

    def _at_the_prompt(self, opinions: Opinions) -> Dispute:
        if not (replaced := opinions.replaced) or not replaced.area:
            return Dispute(0, refuted=False, was_absent=True)
        overlap = jaccard(*on_one_patch(replaced, opinions.prompt)[2:])
        return Dispute(overlap, refuted=overlap < self.same_thing, was_absent=False)

    def _followed(
        self, dispute: Dispute, old: Outline, opinions: Opinions, overlap: float, common: int
    ) -> Dispute:
        new, prompt = opinions.new, opinions.prompt
        if not old.area:
            return replace(dispute, refuted=False, was_absent=True, agreed=0)
        # A prompt on the little that shows of a hidden object says nothing against the whole, found again.
        is_back = dispute.was_absent and (
            new.area / 2 <= common < old.area / 2 or new.confidence < old.confidence
        )
        has_drifted = (
            prompt.guessed and overlap < dispute.overlap - self.drift and old.origin != prompt.origin
        )
        lasts = dispute.lasts and not (overlap >= self.agreement or is_back or has_drifted)
        refuted = (
            dispute.refuted and overlap < self.same_thing and (new.confidence >= DOUBTFUL or not prompt.area)
        )
        is_sound = overlap >= self.agreement or (
            not lasts and old.confidence >= min(DOUBTFUL, new.confidence)
        )
        return Dispute(dispute.overlap, refuted, False, lasts, dispute.agreed + 1 if is_sound else 0)

    def _share(self, dispute: Dispute, old: Outline, opinions: Opinions, overlap: float) -> float:
        """The new outline's, from 0 to 1."""
        new, prompt = opinions.new, opinions.prompt
        if dispute.refuted or not new.area:
            return float(dispute.refuted)
        is_rescue = overlap < self.same_thing and old.confidence * bool(old.area) < DOUBTFUL <= new.confidence
        if not (dispute.lasts or overlap >= self.agreement or is_rescue):
            return 0
        if not old.area or old.origin == prompt.origin:  # That came from the prompt that this one replaces.
            return 1
        weight = _weight(new, opinions.frame) * (self.guessed if prompt.guessed and overlap else 1)
        if opinions.backward:
            weight *= self.backward * min(self.growth * (prompt.area or new.area) / new.area, 1) ** 3
        return weight / (weight + _weight(old, opinions.frame))


def _weight(outline: Outline, frame: int) -> float:
    return ((outline.confidence + 0.02) / (abs(frame - (outline.origin or 0)) + 1)) ** 2


def with_freed_pixels(
    old: Outline, tracked: Outline, before: Iterable[Outline], after: Iterable[Outline]
) -> Outline | None:
    """A neighbour's `old` outline, with the pixels that it wants and others have given up. None if none."""
    top, left, inside, wanted = on_one_patch(old, tracked)
    held, holds = (
        np.any([one.on(top, left, inside.shape) for one in ones], axis=0) for ones in (before, after)
    )
    if old.prompted or not (freed := wanted & held & ~holds).any():
        return None
    base = old if old.area else replace(tracked, origin=old.origin)
    return replace(base, top=top, left=left, phi=np.float32(0.5) - ((inside & ~holds) | freed))
