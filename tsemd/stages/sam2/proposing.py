"""What the network gives a tracker: one more detection, and one more cue."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from tsemd.core.values import Pyramid, Region
from tsemd.graph.stage import Stage
from tsemd.stages.evidence.cues import Cues
from tsemd.stages.evidence.memory import Memory
from tsemd.stages.identity.search import Proposal
from tsemd.stages.identity.track import Track
from tsemd.stages.matching.look import Look
from tsemd.stages.sam2.memory import Finding
from tsemd.stages.windows.focus import Focus


class Propose(Stage):
    """Compare what the network has found with the `memory`'s signatures, so that `Associate` can judge it.

    `describe` is the stage that gave those signatures their colours.
    """

    def __call__(
        self,
        finding: Finding,
        memory: Memory,
        pyramid: Pyramid,
        describe: Stage,
        distance: Stage | None = None,
    ) -> Proposal:
        unlikeness = 1.0
        if finding.region.area:
            view = Focus(margin=0.1)(pyramid, finding.region)
            look = Look.of(describe(view.image), view.phi < 0, memory.tree)  # type: ignore[operator]
            unlikeness = float(memory.distances(look, distance).min())
        return Proposal(finding.region, unlikeness, finding.presence, finding.overlap)


class NetworkCue(Stage):
    """Add the logits of the network's `match` to the `cues`. Between key frames, add the carried outline.

    The logits against are capped, so that strong evidence can keep a thin part that the network loses. Beside
    a look-alike the outline is not held, since it may have spread onto that.
    """

    against: float = Field(default=5.0, ge=0, description="Cap on the logits against the object.")
    rivalry: float = Field(default=4.0, ge=0, description="Cap on those that are set against a neighbour's.")
    depth: float = Field(
        default=4.0, gt=0, description="Pixels inside the outline at which it is fully held."
    )

    def __call__(self, cues: Cues, track: Track, match: Region | None) -> Cues:
        if match is not None:
            logits = -match.on(cues.window)
            own = {"own_network": np.clip(logits, -self.rivalry, self.rivalry)} if cues.identity else {}
            figure = cues.figure | {"network": np.maximum(logits, -self.against)}
            return replace(cues, figure=figure, identity=cues.identity | own)
        if track.is_silent or track.contact:
            return cues
        return replace(cues, figure=cues.figure | {"held": np.clip(cues.carried / -self.depth, 0, 1)})
