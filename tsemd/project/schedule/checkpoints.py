"""Storing all that a pass needs to go on, and going on from its outlines where that no longer fits."""

from dataclasses import replace
from typing import Any

import numpy as np

from tsemd.core.errors import InputError, warn
from tsemd.core.result import Outline, is_silent
from tsemd.footage.source import Footage
from tsemd.graph import codec
from tsemd.project.journal.revision import Pass
from tsemd.project.schedule.following import Checkpoint
from tsemd.project.store.database import Database
from tsemd.project.store.layers import Layers
from tsemd.storage.archive import archive_bytes, read_archive
from tsemd.tracking.engine import Engine
from tsemd.tracking.state import State

FROM_OUTLINES = archive_bytes({}, {})
"""Stands in for a checkpoint of a graph that has been replaced."""


class Checkpoints:
    def __init__(self, database: Database, engine: Engine, footage: Footage) -> None:
        self._database, self._engine, self._footage, self._has_warned = database, engine, footage, False

    def encoded(self, checkpoint: Checkpoint) -> bytes | None:
        arrays: dict[str, np.ndarray] = {}
        try:
            header: dict[str, Any] = {
                "state": checkpoint.state.encoded(self._engine.plan, arrays),
                "latest": {
                    id: codec.encode(replace(one, taps={}), arrays) for id, one in checkpoint.latest.items()
                },
                "merging": {
                    id: self._engine.mender.plan.encode(one, arrays) for id, one in checkpoint.merging.items()
                },
                "patience": checkpoint.patience,
            }
        except InputError as error:
            if not self._has_warned:
                warn(f"if it is stopped, tracking starts again, because {error}")
            self._has_warned = True
            return None
        return archive_bytes(header, arrays)

    def of(self, work: Pass, next: int) -> Checkpoint | None:
        """To go on from the frame `next`."""
        if (data := self._database.value("SELECT data FROM archives WHERE name = ?", str(work.key))) is None:
            return None
        try:
            with read_archive(data) as (header, arrays):
                if "state" in header:
                    return self._decoded(header, arrays)
        except InputError as error:
            warn(f"tracking starts again from frame {work.origin}: {error}")
            return None
        return self._relearned(work, next)

    def _decoded(self, header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Checkpoint:
        return Checkpoint(
            State.decoded(header["state"], self._engine.plan, arrays),
            {int(id): codec.decode(one, Outline, arrays) for id, one in header["latest"].items()},
            {int(id): self._engine.mender.plan.decode(one, arrays) for id, one in header["merging"].items()},
            {int(id): left for id, left in header.get("patience", {}).items()},
        )

    def _relearned(self, work: Pass, next: int) -> Checkpoint:
        """Each object is learned from its first prompt, and then from its last outline that shows it."""
        way, layers, objects, latest = -1 if work.backward else 1, Layers(self._database), {}, {}
        for prompt in (
            one for one in reversed(work.prompts) if way * one.frame < way * next and not is_silent(one.id)
        ):
            examples = {} if prompt.pending else {prompt.frame: prompt.outline}
            for index in range(next - way, prompt.frame - way, -way):
                if (outline := layers.of_pass(work.key, index, prompt.id)) and outline.area:
                    examples.setdefault(index, outline)
                    break
            if carries := self._engine.learn(
                (self._footage.frame(at).image, one) for at, one in examples.items()
            ):
                objects[prompt.id], latest[prompt.id] = carries, [*examples.values()][-1]
        shared = self._engine.prepare(self._footage.frame(next - way).image, None).shared
        return Checkpoint(State(shared, dict(sorted(objects.items()))), latest)
