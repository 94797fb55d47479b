"""Weighing the cues. benchmarks/fit.py fits the weights."""

from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, floats
from tsemd.graph.stage import Stage
from tsemd.stages.evidence.cues import Cues


class Fused(NamedTuple):
    evidence: Evidence
    support: np.ndarray | None
    """To be compared with a neighbour's. None if there is none."""


class Fuse(Stage):
    """Two logistic models: of the object against the background, and of one object against another.

    Each parameter is the weight of one cue, in log-odds. Those of the second model begin with `own`.
    """

    bias: float = Field(default=0.4, description="Added everywhere. Raise it for larger masks.")
    appearance: float = Field(default=0.37, description="The appearance model's evidence for the object.")
    appearance_against: float = Field(default=0.43, description="Its evidence against.")
    last: float = Field(default=1.0, description="The last frame's vote.")
    prompt: float = Field(default=0.6, description="The prompt's vote, which never drifts.")
    detail: float = Field(default=1.2, description="A close match to the object in the prompt.")
    background: float = Field(default=0.95, description="A close match to the remembered background.")
    changed: float = Field(default=1.5, description="No such match, as far as the surroundings have one.")
    flow: float = Field(
        default=1.3, description="The camera's motion explaining a pixel better than the flow."
    )
    shift: float = Field(default=0.6, description="The same against the object's motion as a whole.")
    with_object: float = Field(
        default=0.35, description="The object's motion explaining it better than the camera's."
    )
    motion: float = Field(
        default=0.42, description="Having a flow that is commoner round the object than on it."
    )
    along: float = Field(
        default=0.2, description="Having one that is commoner on it, where the picture has changed."
    )
    rare: float = Field(default=0.25, description="Having a colour that the surroundings lack.")
    novelty: float = Field(default=0.3, description="Being explained by no memory, as a fast limb is.")
    distance: float = Field(
        default=1.6, description="Distance from the carried outline, in roots of the area."
    )
    shape: float = Field(
        default=6.0, description="The same from the prompt's hull, as far as that is recognised."
    )
    network: float = Field(default=2.0, description="A network's logits, on a frame where it ran.")
    held: float = Field(default=2.4, description="Depth in the carried outline, between such frames.")
    own_appearance: float = Field(default=0.12, description="The appearance model's evidence.")
    own_body: float = Field(default=0.92, description="Matching the body, hidden parts included.")
    own_shift: float = Field(default=0.65, description="Matching the last frame, moved with the object.")
    own_flow: float = Field(default=0.85, description="The flow agreeing with the object's motion.")
    own_prompt: float = Field(default=1.5, description="Lying on the prompt's mask.")
    own_shape: float = Field(default=2.0, description="Distance from the prompt's hull.")
    own_network: float = Field(default=0.7, description="A network's logits.")

    def __call__(self, cues: Cues) -> Fused:
        support = self._sum(cues.identity, 0, cues) if cues.identity else None
        return Fused(self._sum(cues.figure, self.bias, cues), support)

    def _sum(self, maps: dict[str, np.ndarray], start: float, cues: Cues) -> np.ndarray:
        total = np.full(cues.window.shape, start, np.float32)
        for name, cue in maps.items():
            cv2.scaleAdd(floats(cue), getattr(self, name), total, total)
        return total
