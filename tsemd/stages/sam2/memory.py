"""SAM 2's memory of an object, and finding the object by it."""

from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field

from tsemd.core.values import Region, belief
from tsemd.graph.stage import Stage
from tsemd.stages.identity.track import Track
from tsemd.stages.sam2.model import POINTERS
from tsemd.stages.sam2.network import Embedding, resized


@dataclass(frozen=True)
class PromptMemory:
    features: np.ndarray
    pointer: np.ndarray
    age: int = 1
    """In key frames."""


@dataclass(frozen=True)
class MemoryBank:
    """Its size is bounded. A pointer is one vector that sums the object up."""

    prompts: tuple[PromptMemory, ...]
    recent: tuple[np.ndarray, ...] = ()
    """Features of the latest key frames, the newest first."""
    pointers: tuple[np.ndarray, ...] = ()


@dataclass(frozen=True)
class Finding:
    """The network's answer on a key frame."""

    region: Region
    """Its level set is minus the logits."""
    presence: float
    """Log-odds that the object is in the window."""
    overlap: float
    """The network's own guess at its intersection over union with the truth."""
    logits: np.ndarray
    pointer: np.ndarray


class Sam2Learn(Stage):
    """Put a prompt in the `memory`. Key frames from before it are forgotten, since they needed correcting.

    With no `embedding`, as for a silent track, the memory is empty.
    """

    prompts: int = Field(default=3, ge=1, le=16, description="How many are kept: the first, and the latest.")

    def __call__(
        self, embedding: Embedding | None, region: Region, memory: MemoryBank | None = None
    ) -> MemoryBank:
        if embedding is None:
            return MemoryBank(())
        model, mask = embedding.network.model, embedding.mask_of(region)
        pointers = model.decode(embedding.levels, np.empty(0), model.as_prompt(mask), True)[1:3]
        new = PromptMemory(
            model.memorise(embedding.levels[-1], mask > 0.5), pointers[1][pointers[0].argmax()]
        )
        prompts = [*(memory.prompts if memory else ()), new]
        if len(prompts) > self.prompts:
            del prompts[min(1, self.prompts - 1)]
        return MemoryBank(tuple(prompts))


class Sam2Find(Stage):
    """Let a window attend to the `memory`, decode three masks, and take the one that scores best."""

    def __call__(self, embedding: Embedding, memory: MemoryBank) -> Finding:
        model, (*fine, top) = embedding.network.model, embedding.levels
        pointers = [(one.pointer, one.age) for one in memory.prompts]
        pointers += [(one, age) for age, one in enumerate(memory.pointers, 1)]
        top = model.attend(top, memory.recent, [one.features for one in memory.prompts], pointers)
        masks, overlaps, pointers_now, presence = model.decode([*fine, top], np.empty(0), None, True)
        best = int(overlaps.argmax())
        return Finding(
            embedding.region_of(masks[best]), presence, float(overlaps[best]), masks[best], pointers_now[best]
        )


class Sam2Remember(Stage):
    """Add a key frame to the `memory`, if there is a `finding` and the `track` has confirmed it.

    Pixels that went to the track's neighbours are left out.
    """

    recent: int = Field(
        default=2, ge=1, le=6, description="Key frames kept. SAM 2 keeps 6, and each costs time."
    )

    def __call__(
        self,
        memory: MemoryBank,
        embedding: Embedding | None,
        finding: Finding | None,
        track: Track | None = None,
    ) -> MemoryBank:
        if embedding is None or finding is None or (track and not track.is_confirmed):
            return memory
        mask = belief(resized(finding.logits, embedding.shape))
        for theirs in track.neighbours if track else ():
            mask *= 1 - embedding.mask_of(theirs)
        features = embedding.network.model.memorise(embedding.levels[-1], mask)
        return MemoryBank(
            tuple(replace(one, age=one.age + 1) for one in memory.prompts),
            (features, *memory.recent)[: self.recent],
            (finding.pointer, *memory.pointers)[:POINTERS],
        )
