"""What the page's timeline shows of a project."""

from dataclasses import asdict
from typing import Any

from tsemd.core.stretches import stretches_of
from tsemd.measure.checking import places_to_check
from tsemd.measure.doubts import Stretch
from tsemd.project.results import Results


def timeline_of(results: Results) -> dict[str, Any]:
    """A lane has a letter for each frame from its start.

    That is the confidence from 0 to 9, o or l, b for a box with no outline yet, or a space.
    """
    details, part = results.details(), results.frames
    starts = {str(id): max(first, part.start) for id, (first, _) in details["courses"].items()}
    lanes = {
        str(id): bytearray(b"b" * (min(last + 1, part.stop) - starts[str(id)]))
        for id, (_, last) in details["courses"].items()
    }
    for row in results.rows():
        id, frame, is_seen = row["object"], int(row["frame"]), row["status"] == "tracked"
        lane, start = lanes.setdefault(id, bytearray()), starts.setdefault(id, frame)
        lane[:0], starts[id] = b" " * (start - frame), min(start, frame)
        lane += b" " * (frame + 1 - starts[id] - len(lane))
        lane[frame - starts[id]] = ord(
            str(min(int(10 * float(row["confidence"])), 9)) if is_seen else row["status"][0]
        )
    places = [one for kind in places_to_check(results.rows, details["animals"]) for one in kind]
    doubts = [asdict(one) for one in places] + [
        asdict(Stretch(0, first, last, first, 0, (last + 1 - first) / 2))
        for first, last in details["uncovered"]
    ]
    return {
        "starts": starts,
        "lanes": {id: lane.decode() for id, lane in lanes.items()},
        "doubts": sorted(doubts, key=lambda one: (one["first"], one["id"])),
        "changed": stretches_of(results.changed) if details["was_tracked"] else [],
    }
