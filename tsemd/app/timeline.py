"""What the page's timeline shows of a project."""

from typing import Any

from tsemd.core.stretches import stretches_of
from tsemd.measure.checking import places_to_check
from tsemd.project.results import Results


def timeline_of(results: Results) -> dict[str, Any]:
    """A lane has a letter for each frame from `first`: the confidence from 0 to 9, o or l, or a space."""
    start = results.frames.start
    lanes: dict[str, bytearray] = {}
    for row in results.rows():
        lane, is_seen = lanes.setdefault(row["object"], bytearray()), row["status"] == "tracked"
        letter = str(min(int(10 * float(row["confidence"])), 9)) if is_seen else row["status"][0]
        lane += b" " * (int(row["frame"]) - start - len(lane)) + letter.encode()
    doubts = [
        {"id": one.id, "other": one.other, "first": one.first, "last": one.last}
        for kind in places_to_check(results.rows)
        for one in kind
    ]
    return {
        "first": start,
        "lanes": {id: lane.decode() for id, lane in lanes.items()},
        "doubts": sorted(doubts, key=lambda one: (one["first"], one["id"])),
        "changed": stretches_of(results.changed) if results.details()["was_tracked"] else [],
    }
