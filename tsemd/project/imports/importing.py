"""Turning another tool's annotations into a project's prompts. What says nothing new changes nothing."""

from collections import defaultdict
from collections.abc import Iterator

from tsemd.core import limits
from tsemd.core.classes import ClassList
from tsemd.core.errors import InputError, warn
from tsemd.core.result import ImportedBox
from tsemd.core.stretches import as_stretches
from tsemd.formats.annotations import THE_ONLY, Annotations, Shape, TrackKey
from tsemd.project.imports.linking import Watch, linked
from tsemd.project.imports.matching import Claim, agrees, lies_on, matched
from tsemd.project.journal.edits import Ended, Imported, Prompted
from tsemd.project.project import Project
from tsemd.project.run_prompts import ids_by_name
from tsemd.prompts.prompt_mask import PromptMask

Place = tuple[int, int]
"""An id and a frame."""


class Import:
    """Call it inside a step of the journal. It gives the ids that it marked, and what it did in words."""

    def __init__(self, project: Project, found: Annotations, watch: Watch = lambda frames, _: frames) -> None:
        self._project, self._found, self._watch, revision = project, found, watch, project.revision
        self._tracked = revision.started if project.is_tracked else frozenset[int]()
        self._known = set(revision.names)
        self._taken = {*revision.names, *(one.track for one in found.shapes if _is_id(one.track))}
        self._shapes = [shape for shape in found.shapes if shape.frame in revision.frames]
        self._names: dict[int, str] = {}
        self._boxes = list(found.weak)
        self._labelled = found.complete if found.omits_only_the_hidden else set()
        self._ids = {key: self._id_of(key) for key in dict.fromkeys(one.track for one in self._shapes)}

    def __call__(self) -> tuple[list[int], list[str]]:
        if not self._shapes:
            raise InputError(f"{self._found.path}: none of its shapes is on the frames of this run")
        if self._is_repeated():
            return [], [f"{len(self._shapes):,} shapes add nothing to what is tracked"]
        claims: dict[int, list[Claim]] = defaultdict(list)
        for shape in self._shapes:
            claims[shape.frame].append((self._ids[shape.track], shape))
        shapes, hidden = self._against_tracks(claims)
        rest = {frame: own for frame, own in claims.items() if own}
        for id, shape, is_news in linked(self._project, rest, self._tracked, self._new_id, self._watch):
            shapes |= {(id, shape.frame): shape} if is_news else {}
            self._note(id, shape)
        absent, ends = self._absences()
        self._enter(shapes, hidden | absent)
        for id, frame in ends.items():
            self._project.add(Ended(id=id, frame=frame))
            self._project.progress.note_count(self._count)  # No pass may come to the footage's end now.
        revision = self._project.revision
        class_list = self._found.class_list if shapes else ClassList()
        if clashes := revision.class_list.clashes(class_list):
            warn(f"{self._found.path}: an earlier import's numbers hold for {', '.join(clashes)}")
        new = Imported(boxes=sorted(set(self._boxes) - set(revision.boxes), key=str), class_list=class_list)
        if shapes or hidden or new.boxes or revision.class_list.joined(class_list) != revision.class_list:
            self._project.add(new)
        return sorted({id for id, _ in shapes}), list(self._readings(shapes, hidden))

    @property
    def _count(self) -> int:
        return self._found.count

    def _note(self, id: int, shape: Shape) -> None:
        self._boxes += [ImportedBox(shape.frame, id, shape.box)] * (shape.kind == "box")

    def _id_of(self, key: TrackKey | None) -> int | None:
        if key == THE_ONLY and len(self._known) < 2:
            return min(self._known, default=None) or self._new_id()
        if key is None or key == THE_ONLY:
            return None
        if _is_id(key) and not self._is_another(int(key)):
            return int(key)
        name = key if isinstance(key, str) else f"track {key}"
        self._names[id := ids_by_name(self._project.revision.names).get(name) or self._new_id()] = name
        return id

    def _is_repeated(self) -> bool:
        """Whether an earlier import had each of its shapes, for the same object."""
        ids = {(one.frame, one.box): one.id for one in self._project.revision.boxes}
        return all(
            one.kind == "box" and (id := ids.get((one.frame, one.box))) and self._ids[one.track] in (None, id)
            for one in self._shapes
        )

    def _is_another(self, id: int) -> bool:
        """Whether the file's track of this number is not the project's object, though they share an id."""
        project, revision = self._project, self._project.revision
        if not revision.frames_of(id) or any(one.id == id for one in revision.boxes):
            return False
        own = [one for one in self._shapes if one.track == id]
        if any(one.name == revision.names[id] for one in own):
            return False
        if own[0].kind == "mask" and not (own[0].category or own[0].name):
            return False  # A picture's numbers are the project's own, as in a prompt.
        shown = ((one, project.layers.outlines(revision, one.frame).get(id)) for one in own)
        return not any(outline and outline.area and lies_on(one, outline) for one, outline in shown)

    def _new_id(self) -> int:
        if not (id := next((id for id in range(1, limits.OBJECTS + 1) if id not in self._taken), 0)):
            raise InputError(
                f"{self._found.path}: more than the limit of {limits.OBJECTS} objects; use --frames"
            )
        self._taken.add(id)
        return id

    def _against_tracks(self, claims: dict[int, list[Claim]]) -> tuple[dict[Place, Shape], set[Place]]:
        """Take the claims on tracked objects out. Gives those that differ, and where a mask must go."""
        project, found = self._project, self._found
        shapes, hidden = dict[Place, Shape](), set[Place]()
        ends = {id: found.ends[key] for key, id in self._ids.items() if key in found.ends}
        outside = {(self._ids.get(key), at) for key, frames in found.outside.items() for at in frames}
        last = self._count if ends else 0
        frames = {
            *claims,
            *found.complete,
            *(at for _, at in outside),
            *range(min(ends.values(), default=0), last),
        }
        # Outlines with no ids speak for every object. A detector's boxes do not.
        is_about_all = None in self._ids.values() and all(one.kind != "box" for one in self._shapes)
        for frame in sorted(at for at in frames if at in project.revision.frames and self._tracked):
            settled = project.layers.settled(project.revision, frame)
            shown = {id: one for id, one in settled.items() if id in self._tracked and one.area}
            pairs = matched(claims[frame], shown, project.revision.categories)
            claims[frame] = [(id, shape) for id, shape in pairs if id not in self._tracked]
            for id, shape in ((id, shape) for id, shape in pairs if id and id in self._tracked):
                self._describe(id, shape)
                self._note(id, shape)
                shapes |= {} if agrees(shape, shown.get(id)) else {(id, frame): shape}
            for id in shown.keys() - {id for id, _ in pairs}:
                is_left_out = frame in self._labelled and (is_about_all or id in self._ids.values())
                if is_left_out or (id, frame) in outside or frame >= ends.get(id, frame + 1):
                    hidden.add((id, frame))
        return shapes, hidden

    def _absences(self) -> tuple[set[Place], dict[int, int]]:
        """Of the objects that are yet to be tracked: where they are out of view, and where they end."""
        found, frames = self._found, self._project.revision.frames
        absent, ends, own = set[Place](), dict[int, int](), defaultdict(list)
        for shape in self._shapes:
            own[shape.track].append(shape)
        for key, id in self._ids.items():
            if key is None or id is None or id in self._tracked:
                continue
            shown = {shape.frame for shape in own[key]}
            last = max(shown)
            gaps = {at for at in self._labelled - shown if at in frames}
            end = min([found.ends.get(key, frames.stop), *(at for at in gaps if at > last)])
            ends |= {id: end} if end < frames.stop and end < self._count else {}
            # Where boxes have a gap, their maker has more often missed the object than found it hidden.
            gaps = found.outside.get(key, set()) | (set() if own[key][0].kind == "box" else gaps)
            first = frames.start if self._project.ways.backward else min(shown)
            absent |= {(id, at) for at in gaps if first <= at < last}
        return absent, ends

    def _enter(self, shapes: dict[Place, Shape], hidden: set[Place]) -> None:
        """A shape starts a pass only if the file leaves something to track from it."""
        project, spoken, begun = self._project, {*shapes, *hidden}, set[int]()
        if untimed := {at for _, at in spoken if project.layers.time(at) is None}:
            for one in project.footage().frames(min(untimed), max(untimed) + 1):
                project.layers.note_time(one.index, one.time) if one.index in untimed else None
        for id, frame in sorted(shapes, key=lambda place: place[::-1]):
            is_followed = (id, frame + 1) in spoken
            is_preceded = (id, frame - 1) in spoken or id in begun or frame == project.revision.frames.start
            alone = is_followed and (is_preceded or not project.ways.backward)
            alone = frame in self._found.complete if id in self._tracked else alone
            begun.add(id)
            project.prompt(id, frame, shapes[id, frame].mark, alone=alone)
            self._describe(id, shapes[id, frame])
        for id, frame in sorted(hidden):
            project.add(Prompted(given=PromptMask(id, frame, None, alone=True), together=True))

    def _describe(self, id: int, shape: Shape) -> None:
        """A label that only repeats the object's name or stands for no class, as in an export, is no news."""
        revision, category = self._project.revision, shape.category
        is_settled = id in revision.categories and shape.track is None
        is_news = not is_settled and (id not in self._known or category not in ("object", revision.names[id]))
        self._project.describe(id, shape.name or self._names.get(id), category if is_news else None)

    def _readings(self, shapes: dict[Place, Shape], hidden: set[Place]) -> Iterator[str]:
        frames, categories = defaultdict(list), self._project.revision.categories
        for id, frame in sorted({*shapes, *hidden}):
            frames[id].append(frame)
        for id, own in frames.items():
            what = f"{'Object' if id in self._known else 'New object'} {id}"
            what += f" ({categories[id]})" if id in categories else ""
            yield f"{what}: marked on frames {as_stretches(own)}"
        if same := len(self._shapes) - len(shapes):
            yield f"{same:,} shapes add nothing to what is tracked"
        if outside := len(self._found.shapes) - len(self._shapes):
            yield f"{outside:,} shapes are outside the frames of this run"


def _is_id(key: object) -> bool:
    return isinstance(key, int) and 1 <= key <= limits.OBJECTS
