"""The mask that a prompt came to, for one object. The journal and run.json keep these."""

from base64 import b64decode, b64encode
from dataclasses import dataclass, replace

import numpy as np

from tsemd.core.result import Outline
from tsemd.storage.packing import packed, unpacked


@dataclass(frozen=True)
class PromptMask:
    """One object's prompt on one frame: the gesture, and the mask that it came to."""

    id: int
    frame: int
    mask: str | None
    """Packed, in Base64. None if the object is hidden."""
    box: tuple[int, ...] | None = None
    clicks: tuple[tuple[int, int], ...] = ()
    avoid: tuple[tuple[int, int], ...] = ()
    drawn: bool = True
    """False if the box and the clicks alone made the mask."""
    pending: bool = False
    """Whether the gesture is yet to be applied to `mask`, by the pass that comes to its frame."""
    alone: bool = False
    """Whether it speaks for its own frame only, and starts no pass."""

    @property
    def is_guessed(self) -> bool:
        return bool(self.box or self.clicks or self.avoid)

    @property
    def shows(self) -> bool:
        return bool(self.mask or (self.pending and (self.box or self.clicks)))

    @property
    def outline(self) -> Outline:
        outline = unpacked(b64decode(self.mask)) if self.mask else Outline.of(np.zeros((1, 1), bool))
        return replace(outline, prompted=True, guessed=self.is_guessed, origin=self.frame)


def as_text(mask: np.ndarray) -> str | None:
    return b64encode(packed(Outline.of(mask))).decode() if mask.any() else None
