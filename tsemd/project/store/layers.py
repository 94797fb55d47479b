"""The outlines that each pass made, and what a revision makes of them on one frame."""

import json
import struct
import zlib
from collections.abc import Collection
from dataclasses import replace

from tsemd.core.result import Outline, is_silent, settle
from tsemd.project.journal.revision import Erasure, Pass, Revision, Swap
from tsemd.project.store.database import Database
from tsemd.storage.packing import packed, unpacked
from tsemd.tracking.state import Outlines

_FACTS = ("status", "confidence", "emd", "iterations", "prompted", "guessed", "origin")


class Layers:
    """Every frame whose look may change is noted as stale, in the same transaction."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def put(self, key: int, index: int, time: float, outlines: Outlines) -> None:
        self.note_time(index, time)
        self.note_stale(range(index, index + 1))
        for id, one in outlines.items():
            if not is_silent(id):
                facts = json.dumps(
                    [getattr(one, name) for name in _FACTS], default=lambda value: value.item()
                )
                self._database.run(
                    "REPLACE INTO layers VALUES (?, ?, ?, ?, ?)", index, key, id, facts, packed(one)
                )

    def note_time(self, index: int, time: float) -> None:
        self._database.run("REPLACE INTO times VALUES (?, ?)", index, time)

    def note_stale(self, frames: range) -> None:
        self._database.run("INSERT INTO stale VALUES (?, ?)", frames.start, frames.stop)

    def time(self, index: int) -> float | None:
        return self._database.value("SELECT time FROM times WHERE frame = ?", index)

    def outlines(self, revision: Revision, index: int) -> Outlines:
        """Each object's from the highest layer that has one, or from its prompt. They may overlap."""
        rows: dict[int, list[tuple[int, str, bytes]]] = {}
        for key, *row in self._database.run("SELECT key, id, facts, mask FROM layers WHERE frame = ?", index):
            rows.setdefault(key, []).append(tuple(row))
        top: dict[int, tuple[int, str, bytes]] = {}
        for one, muted in revision.in_force:
            if isinstance(one, Pass) and one.key in rows and index in revision.wanted[one]:
                for id, facts, mask in rows[one.key]:
                    # What a neighbour gains in passing gives way to its own correction.
                    if id not in muted and (id in one.spans or top.get(id, (-1,))[0] < one.rank):
                        top[id] = one.rank, facts, mask
            elif isinstance(one, Swap) and index in one.frames:
                top = {sum(one.ids) - id if id in one.ids else id: row for id, row in top.items()}
            elif isinstance(one, Erasure) and index in one.frames:
                top.pop(one.id, None)
        try:
            found = {
                id: replace(unpacked(mask), rank=rank, **dict(zip(_FACTS, json.loads(facts), strict=True)))
                for id, (rank, facts, mask) in top.items()
            }
        except (ValueError, TypeError, struct.error, zlib.error):
            raise self._database.damage(f"an outline on frame {index} cannot be read") from None
        shown = [one for one in revision.by_frame.get(index, ()) if not (one.ends or one.given.pending)]
        prompts = {one.given.id: one.given.outline for one in shown}
        # The latest prompt has the pixel, and of those given together the smaller, as an eye lies on a fish.
        shown.sort(key=lambda one: (one.moment, -prompts[one.given.id].area, -one.given.id))
        for rank, active in enumerate(shown, len(revision.operations)):
            found[active.given.id] = replace(prompts[active.given.id], rank=rank)
        return dict(sorted(found.items()))

    def of_pass(self, key: int, index: int, id: int) -> Outline | None:
        query = "SELECT mask FROM layers WHERE frame = ? AND key = ? AND id = ?"
        return (data := self._database.value(query, index, key, id)) and unpacked(data)

    def settled(self, revision: Revision, index: int) -> Outlines:
        """As the user sees them."""
        outlines = self.outlines(revision, index)
        return {id: outlines[id].keeping(inside) for id, inside in settle(outlines).items()}

    def drop(self, keys: Collection[int]) -> None:
        self._database.run(
            "DELETE FROM layers WHERE key IN (SELECT value FROM json_each(?))", json.dumps(keys)
        )

    def forget(self, index: int) -> None:
        for table, column in (("layers", "frame"), ("times", "frame"), ("stale", "start")):
            self._database.run(f"DELETE FROM {table} WHERE {column} = ?", index)
