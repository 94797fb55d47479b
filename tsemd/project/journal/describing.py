"""A step of the journal in a few words, for an editor to say what undo and redo do."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from tsemd.core.text import counted
from tsemd.project.journal.edits import (
    Chosen,
    Classed,
    Edit,
    Ended,
    Guided,
    Imported,
    Named,
    Prompted,
    Ranged,
    Removed,
    Scaled,
    Swapped,
    Timed,
    Tracked,
)

_WEIGHTIEST = (
    Imported,
    Guided,
    Chosen,
    Removed,
    Swapped,
    Ended,
    Prompted,
)  # A step is named for the first that it has.


def described(edits: Sequence[Edit], names: Mapping[int, str]) -> dict[str, Any] | None:
    """Its `text`, and the `frame` and the `id` that it is about, which may be None."""
    if not (own := [edit for edit in edits if not isinstance(edit, Tracked)]):
        return None
    main = next((edit for kind in _WEIGHTIEST for edit in reversed(own) if isinstance(edit, kind)), own[-1])
    text, frame, id = _parts(main, lambda id: names.get(id, f"object {id}"))
    if isinstance(main, Prompted) and len(ids := {e.given.id for e in own if isinstance(e, Prompted)}) > 1:
        text, id = f"marking {len(ids)} objects", None
    return {"text": text + ("" if frame is None else f" on frame {frame}"), "frame": frame, "id": id}


def _parts(edit: Edit, name: Callable[[int], str]) -> tuple[str, int | None, int | None]:
    match edit:
        case Prompted(given=given):
            return f"{'marking' if given.shows else 'hiding'} {name(given.id)}", given.frame, given.id
        case Named():
            return f"the name '{edit.name}'", None, edit.id
        case Classed():
            return f"the class of {name(edit.id)}", None, edit.id
        case Removed():
            return f"{'removing' if edit.frame is None else 'clearing'} {name(edit.id)}", edit.frame, edit.id
        case Swapped(ids=(first, second)):
            return f"swapping {name(first)} and {name(second)}", edit.start, first
        case Ended():
            return f"ending {name(edit.id)}", edit.frame, edit.id
        case Chosen():
            return "the choice of tracker", None, None
        case Scaled():
            return "the scale", None, None
        case Timed():
            return "the frame rate", None, None
        case Imported():
            return "the import", None, None
        case Guided():
            return f"finding {counted(len(edit.courses), 'animal')}", None, None
        case Ranged():
            return "the start and end", None, None
    return "the last edit", None, None
