"""Following objects once through the footage, to learn which of them each imported shape is."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping

from tsemd.core.result import is_silent
from tsemd.footage.source import Frame
from tsemd.formats.annotations import Shape
from tsemd.project.imports.matching import Claim, agrees, matched
from tsemd.project.journal.gestures import mark_of
from tsemd.project.project import Project, reference_in
from tsemd.tracking.engine import as_mark
from tsemd.tracking.state import Outlines, State

Watch = Callable[[Iterator[Frame], int | None], Iterable[Frame]]
"""Wraps the frames, given their number, to show progress."""
_SPACING = 5  # Frames after a prompt in which a box is not made another.
_MEMORY = 60  # Frames for which a lost object may be matched where it was last seen.


def linked(
    project: Project,
    claims: Mapping[int, list[Claim]],
    tracked: Collection[int],
    new_id: Callable[[], int],
    watch: Watch,
) -> Iterator[tuple[int, Shape, bool]]:
    """Each shape with its object, and whether it is news. A box that tracking bears out is not.

    The project's own prompts are followed too, but for those of the objects that are `tracked` already.
    """
    revision, categories = project.revision, dict(project.revision.categories)
    given = {
        frame: own
        for frame, prompts in revision.by_frame.items()
        if (own := [one.given for one in prompts if one.given.id not in tracked and one.given.shows])
    }
    asked = [at for at in claims for id, shape in claims[at] if id is None or shape.kind == "box"]
    frames = range(min([*given, *claims], default=0), max(asked, default=-1) + 1)
    state, reference = State(), reference_in(project.database)
    prompted: dict[int, int] = {}
    latest: dict[int, int] = {}
    seen: Outlines = {}
    for frame in watch(project.footage().frames(frames.start, frames.stop), len(frames)) if frames else ():
        index, engine = frame.index, project.engine()
        before, prepared = state, engine.prepare(frame.image, state.shared)
        marks = {
            one.id: mark_of(one, project.shape) if one.pending else as_mark(one.outline, prepared)
            for one in given.get(index, ())
        }
        state, shown = engine.step(state, prepared, marks, reference)
        for id in (id for id in shown if shown[id].area and not is_silent(id)):
            seen[id], latest[id] = shown[id], index
        recent = {id: outline for id, outline in seen.items() if index - latest[id] < _MEMORY}
        for known, shape in matched(claims.get(index, []), recent, categories):
            id = known or new_id()
            categories |= {id: shape.category} if shape.category and id not in categories else {}
            is_needless = agrees(shape, shown.get(id)) or index < prompted.get(id, -_SPACING) + _SPACING
            yield id, shape, shape.kind != "box" or not is_needless
            if not is_needless and index < frames[-1]:
                state, _ = engine.prompt(before, (state, shown), prepared, {id: shape.mark}, reference)
                prompted[id] = index
    yield from (
        (id, shape, True) for at in sorted(claims) if at not in frames for id, shape in claims[at] if id
    )
