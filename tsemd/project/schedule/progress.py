"""How far each pass has come."""

from tsemd.project.journal.revision import ENDLESS, Pass, Revision, overlap
from tsemd.project.store.database import Database

_CORRECTION = 32  # Frames that a correction is expected to take.


class Progress:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.load()

    def load(self) -> None:
        self._places = {key: (next, done) for key, next, done in self._database.run("SELECT * FROM passes")}
        self.count: int = self._database.fact("count") or ENDLESS
        """Of the footage's frames, once its end has been seen."""

    def next(self, work: Pass) -> int:
        return self._places.get(work.key, (work.origin,))[0]

    def has_begun(self, work: Pass) -> bool:
        return work.key in self._places or work.kind == "stored"

    def left(self, work: Pass, wanted: range) -> range:
        """Those of the `wanted` frames that it has yet to come to."""
        next, done = self._places.get(work.key, (work.origin, work.kind == "stored"))
        return (
            range(0)
            if done
            else overlap(wanted, range(next + 1) if work.backward else range(next, self.count))
        )

    def missing(self, revision: Revision, frames: range, part: range | None = None) -> dict[Pass, range]:
        """A pass that has stopped outside the `part` of the clip that is being worked on stays stopped."""
        wanted = (one for one in revision.wanted.items() if self.next(one[0]) in (part or revision.frames))
        found = ((work, self.left(work, overlap(span, frames))) for work, span in wanted)
        return {work: left for work, left in found if left}

    def frames_left(self, revision: Revision, frames: range) -> int:
        """A guess, since a correction, or a look back from a first box, stops when it has done its work."""
        missing = self.missing(revision, frames).items()
        return sum(
            min(len(left), _CORRECTION)
            if work.kind == "correct" or (work.kind == "draw" and work.backward)
            else len(left)
            for work, left in missing
        )

    def note(self, work: Pass, next: int, done: bool = False) -> None:
        self._places[work.key] = next, done

    def note_count(self, count: int) -> None:
        self.count = count
        self._database.set_fact("count", count)

    def save(self, work: Pass, checkpoint: bytes | None) -> None:
        self._database.run("REPLACE INTO passes VALUES (?, ?, ?)", work.key, *self._places[work.key])
        self._database.run("DELETE FROM archives WHERE name = ?", str(work.key))
        if checkpoint:
            self._database.run("INSERT INTO archives VALUES (?, ?)", str(work.key), checkpoint)
