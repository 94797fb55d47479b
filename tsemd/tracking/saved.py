"""Going on from saved state: exactly, or with another graph from the saved frame and outlines."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsemd.core.result import Outline, is_silent
from tsemd.core.values import Pyramid, Region
from tsemd.graph import codec
from tsemd.tracking.engine import Engine, as_mark
from tsemd.tracking.segmenter import as_mask
from tsemd.tracking.state import Outlines, Prepared, State, stored_id

Restored = tuple[State, State, Prepared | None, Outlines]
"""The state after the latest frame and before it, and that frame with its outlines."""


@dataclass(frozen=True)
class Saved:
    header: dict[str, Any]
    arrays: dict[str, np.ndarray]
    engine: Engine

    def as_it_was(self) -> Restored:
        state = State.decoded(self.header["state"], self.engine.plan, self.arrays)
        if not (latest := self.header.get("latest")):
            return state, State(), None, {}
        before = State.decoded(latest["before"], self.engine.plan, self.arrays)
        return state, before, self.engine.prepare(self.arrays["latest"], before.shared), self._latest()[1]

    def relearned(self) -> Restored:
        (image, outlines), data = self._latest(), self.header["state"]
        ids, frame = (
            [int(id) for id in data["objects"] if not is_silent(stored_id(id, data))],
            self.engine.prepare(image, None),
        )
        marks = {id: as_mark(outlines[id], frame) for id in ids if id in outlines and outlines[id].area}
        before = State(names=dict(data["names"]), unseen=tuple(id for id in ids if id not in marks))
        state, new = self.engine.step(before, frame, marks)
        return state, before, frame, {id: replace(one, prompted=False) for id, one in new.items()}

    def _latest(self) -> tuple[np.ndarray, Outlines]:
        if latest := self.header.get("latest"):
            outlines = {
                stored_id(id, self.header["state"]): codec.decode(one, Outline, self.arrays)
                for id, one in latest["outlines"].items()
            }
            return self.arrays["latest"], outlines
        # 0.1.0 saved neither, but its `robust` carried both.
        data = self.header["state"]
        image = codec.decode(data["shared"]["previous"], Pyramid, self.arrays).levels[0]
        regions = {
            int(id): codec.decode(one["region"], Region, self.arrays) for id, one in data["objects"].items()
        }
        return image, {id: Outline.of(as_mask(region, image.shape)) for id, region in regions.items()}
