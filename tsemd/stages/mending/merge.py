"""Weighing a correction's outline on a frame against the one that was there."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from pydantic import Field

from tsemd.core.metrics import jaccard
from tsemd.core.result import DISPUTED, DOUBTFUL, Outline, on_one_patch, overlap_of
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
    is_astray: bool = False
    """If the prompt is empty, whether the old outline is plainly on the thing that the prompt denied."""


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

    Without strong evidence, no mask changes by more than `slight`. Since 1 - J is a metric, its overlap with
    the truth then cannot fall by more than that. An empty prompt only clears where the old track was astray.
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
    slight: float = Field(
        default=0.1, ge=0, le=1, description="Most change, as 1 - J, that needs no evidence."
    )
    apart: float = Field(
        default=0.7, ge=0, le=1, description="Under this overlap, a frame that stays is in doubt."
    )
    sliver: float = Field(
        default=0.3,
        ge=0,
        description="A prompt with less than this share of a mask's area is none against it.",
    )
    backward: float = Field(
        default=0.5, gt=0, description="Weight of the way back, which starts where it is hard."
    )
    guessed: float = Field(default=0.5, gt=0, description="Weight of an outline from clicks or a box.")
    growth: float = Field(
        default=1.3, gt=0, description="Beyond this factor on its prompt's area, it counts less."
    )
    disputed: float = Field(default=DISPUTED, ge=0, le=1, description="Confidence where the two disagree.")

    def __call__(self, opinions: Opinions, dispute: Dispute | None = None) -> Merged:
        old, new, dispute = opinions.old, opinions.new, dispute or self._at_the_prompt(opinions)
        if old is None:
            return Merged(new, False, dispute)
        if not opinions.prompt.area:
            return self._after_hiding(old, opinions, dispute)
        before, after = on_one_patch(old, new)[2:]
        overlap = jaccard(before, after)
        dispute = self._followed(dispute, old, opinions, overlap, int(np.count_nonzero(before & after)))
        share = self._share(dispute, old, opinions, overlap)
        outline = _blend(old, new, share) if overlap >= self.same_thing else new if share >= 0.5 else old
        if old.area and 1 - overlap_of(old, outline) > self.slight:
            if self._is_strong(dispute, old, opinions, overlap):
                outline = replace(outline, confidence=min(outline.confidence, old.confidence))
            else:
                outline = self._within_bounds(old, outline)
        if opinions.backward and dispute.lasts and overlap < self.same_thing and old.area and new.area:
            # One value throughout, so that the first frame of the stretch is taken for its worst.
            outline = replace(outline, confidence=min(self.disputed, old.confidence))
        return Merged(outline, dispute.agreed >= self.patience, dispute)

    def _after_hiding(self, old: Outline, opinions: Opinions, dispute: Dispute) -> Merged:
        new = opinions.new
        if (dispute.lasts and opinions.is_astray) or old.origin == opinions.prompt.origin:
            new = replace(new, confidence=min(new.confidence, old.confidence)) if old.area else new
            return Merged(new, False, replace(dispute, agreed=0))
        dispute = replace(dispute, lasts=False, agreed=dispute.agreed + 1)
        return Merged(old, dispute.agreed >= self.patience, dispute)

    def _at_the_prompt(self, opinions: Opinions) -> Dispute:
        if not (replaced := opinions.replaced) or not replaced.area:
            return Dispute(0, refuted=False, was_absent=True)
        before, after = on_one_patch(replaced, opinions.prompt)[2:]
        is_elsewhere = np.count_nonzero(before & after) < min(replaced.area, opinions.prompt.area) / 2
        overlap = jaccard(before, after)
        return Dispute(overlap, refuted=bool(is_elsewhere) and overlap < self.same_thing, was_absent=False)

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
        is_credible = new.confidence >= DOUBTFUL or (new.area > 0 and not opinions.backward)
        refuted = dispute.refuted and overlap < self.same_thing and is_credible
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
            weight *= self.backward * min(self.growth * prompt.area / new.area, 1) ** 3
        return weight / (weight + _weight(old, opinions.frame))

    def _is_strong(self, dispute: Dispute, old: Outline, opinions: Opinions, overlap: float) -> bool:
        """Whether the prompt shows that the `old` outline is wrong."""
        prompt = opinions.prompt
        if dispute.refuted or old.origin == prompt.origin:
            return True
        if prompt.area < self.sliver * old.area and dispute.overlap == 0:
            return False
        # Clicks where the old track saw nothing do not say that it had the wrong edge elsewhere.
        is_relevant = bool(dispute.overlap) or not (prompt.guessed and overlap)
        is_surer = old.confidence < DOUBTFUL <= opinions.new.confidence
        return (is_surer and is_relevant) or (dispute.lasts and not prompt.guessed)

    def _within_bounds(self, old: Outline, wanted: Outline) -> Outline:
        """Only the changes nearest the old outline. If the two are far apart it stays as it is, in doubt."""
        top, left, before, after = on_one_patch(old, wanted)
        if jaccard(before, after) < self.apart:
            return replace(old, confidence=min(old.confidence, self.disputed))
        distance, changed = np.abs(signed_distance(before)), before != after
        reach = np.sort(distance[changed])[int(self.slight * old.area)]
        return replace(
            old, top=top, left=left, phi=np.float32(0.5) - (before ^ (changed & (distance < reach)))
        )


def _blend(old: Outline, new: Outline, share: float) -> Outline:
    """With the facts of the one that has the larger share."""
    outline = new if share > 0.5 else old
    if not 0 < share < 1:
        return outline
    top, left, before, after = on_one_patch(old, new)
    reach = _REACH * np.sqrt(np.count_nonzero(before | after))
    first, second = (np.clip(signed_distance(mask) / reach, -1, 1) for mask in (before, after))
    return replace(outline, top=top, left=left, phi=floats((1 - share) * first + share * second))


def _weight(outline: Outline, frame: int) -> float:
    return ((outline.confidence + 0.02) / (abs(frame - (outline.origin or 0)) + 1)) ** 2
