"""Turning another tool's annotations into a project's prompts. What says nothing new changes nothing."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tsemd.core import limits
from tsemd.core.classes import ClassList
from tsemd.core.courses import Course
from tsemd.core.errors import InputError, warn
from tsemd.core.result import ImportedBox
from tsemd.core.stretches import as_stretches
from tsemd.core.text import counted
from tsemd.formats.annotations import THE_ONLY, Annotations, Shape, TrackKey
from tsemd.project.imports.linking import Watch, course_of, in_words, owners_of
from tsemd.project.imports.matching import Claim, agrees, lies_on, matched
from tsemd.project.journal.edits import Ended, Guided, Imported, Prompted
from tsemd.project.project import Project
from tsemd.project.run_prompts import ids_by_name
from tsemd.prompts.prompt_mask import PromptMask
from tsemd.stages.linking.boxes import Box
from tsemd.stages.linking.joining import interval_of
from tsemd.tracking.linker import Linker
from tsemd.tracking.pipeline import PipelineLike

Place = tuple[int, int]
"""An id and a frame."""
_MOST_LISTED = 20


class Import:
    """Call it inside a step of the journal. It gives the ids that it marked, and what it did in words."""

    def __init__(
        self,
        project: Project,
        found: Annotations,
        watch: Watch = lambda frames, _: frames,
        linker: PipelineLike | None = None,
    ) -> None:
        self._project, self._found, self._watch, revision = project, found, watch, project.revision
        self._linker = linker or "link"
        self._tracked = revision.started if project.is_tracked else frozenset[int]()
        self._known = set(revision.names)
        self._shapes = [shape for shape in found.shapes if shape.frame in revision.frames]
        self._tracks: dict[TrackKey | None, list[Shape]] = defaultdict(list)
        for shape in sorted(self._shapes, key=lambda shape: shape.frame):
            self._tracks[shape.track].append(shape)
        # High ids would make the masks 16-bit, which is not worth it for a few objects.
        self._highest = (
            limits.OBJECTS
            if max(len(self._tracks), revision.highest_id) > limits.PALETTE_OBJECTS
            else limits.PALETTE_OBJECTS
        )
        self._free = limits.free_ids({*self._known, *filter(self._is_id, self._tracks)}, found.path)  # type: ignore[arg-type]
        self._names: dict[int, str] = {}
        self._by_name = ids_by_name(revision.names)
        self._boxes = list(found.weak)
        self._courses: dict[int, Course] = {}
        self._used = 0
        """Boxes that are in those."""
        self._labelled = found.complete if found.omits_only_the_hidden else set()
        self._ids = {key: self._id_of(key) for key in self._tracks}

    def __call__(self) -> tuple[list[int], list[str]]:
        if not self._shapes:
            raise InputError(f"{self._found.path}: none of its shapes is on the frames of this run")
        if self._is_repeated():
            return [], list(self._readings({}, set()))
        loose = [one for one in self._shapes if self._ids[one.track] is None and one.kind == "box"]
        self._guide_tracks()
        self._enter_courses()
        claims: dict[int, list[Claim]] = defaultdict(list)
        for shape in self._shapes:
            if (id := self._ids[shape.track]) not in self._courses and (id or shape.kind != "box"):
                claims[shape.frame].append((id, shape))
        shapes, hidden = self._against_tracks(claims)
        rest = [claim for own in claims.values() for claim in own]
        for id, shape in [*rest, *self._linked([*loose, *(shape for id, shape in rest if id is None)])]:
            if id:
                shapes[id, shape.frame] = shape
                self._note(id, shape)
        absent, ends = self._absences()
        self._enter_courses()
        self._enter(shapes, hidden | absent)
        for id, frame in ends.items():
            self._project.add(Ended(id=id, frame=frame))
        if ends or self._courses:
            self._project.progress.note_count(self._count)  # No pass may come to the footage's end now.
        revision, is_news = self._project.revision, bool(shapes or self._courses)
        class_list = self._found.class_list if is_news else ClassList()
        if clashes := revision.class_list.clashes(class_list):
            warn(f"{self._found.path}: an earlier import's numbers hold for {', '.join(clashes)}")
        new = Imported(boxes=sorted(set(self._boxes) - set(revision.boxes), key=str), class_list=class_list)
        if is_news or hidden or new.boxes:
            self._project.add(new)
        return sorted({*self._courses, *(id for id, _ in shapes)}), list(self._readings(shapes, hidden))

    @property
    def _count(self) -> int:
        return self._found.count

    def _note(self, id: int, shape: Shape) -> None:
        self._boxes += [ImportedBox(shape.frame, id, shape.box)] * (shape.kind == "box")

    def _is_id(self, key: object) -> bool:
        return isinstance(key, int) and limits.is_id(key) and key <= self._highest

    def _enter_courses(self) -> None:
        if new := {id: one for id, one in self._courses.items() if id not in self._project.revision.courses}:
            self._project.add(Guided(courses=new))
        for id in new.keys() & self._names.keys():
            self._project.describe(id, self._names[id], None)

    def _guide_tracks(self) -> None:
        """Boxes with an id are a course as they are. One box alone is a prompt, unless a detector gave it."""
        found, frames = self._found, np.unique([shape.frame for shape in self._shapes])
        is_detected = bool(found.complete) or any(shape.score is not None for shape in self._shapes)
        leeway = interval_of(frames) - 1 if is_detected and len(frames) > 1 else None
        for key, id in self._ids.items():
            own = self._tracks[key]
            if (
                key is None
                or id is None
                or id in self._project.revision.started
                or (len(own) == 1 and leeway is None)
            ):
                continue
            if all(shape.kind == "box" for shape in own):
                self._courses[id], self._used = course_of(own, found, key, leeway), self._used + len(own)
                self._names |= {id: name} if (name := own[0].name) else {}

    def _linked(self, shapes: list[Shape]) -> Iterator[Claim]:
        """Link the shapes that have no object. Boxes become courses; gives those that must be prompts."""
        if not shapes:
            return
        project, by_frame = self._project, defaultdict(list)
        for shape in shapes:
            by_frame[shape.frame].append(shape)
        boxes = {at: [Box(*one.box, one.score, one.category) for one in own] for at, own in by_frame.items()}
        first, stop = min(by_frame), max(by_frame) + 1
        frames = self._watch(project.footage().frames(first, stop), stop - first)
        # A tracker that gave ids to some shapes has shown which scores it trusts.
        trusted = (one.score for one in self._shapes if one.track is not None and one.score is not None)
        least = min(trusted, default=None) if self._found.min_score is None else self._found.min_score
        linked = Linker(self._linker)(frames, boxes, min_score=least)
        self._boxes += linked.spare
        if not (linked.courses or self._known or self._courses):
            raise InputError(
                f"{self._found.path}: its shapes are too weak or too few to make an object; "
                "say which count with --min-score"
            )
        for owner, course, places in zip(
            owners_of(project, linked.courses), linked.courses, linked.members, strict=True
        ):
            own, id = [by_frame[frame][place] for frame, place in places], owner or next(self._free)
            is_boxes = all(shape.kind == "box" for shape in own)
            if is_boxes and id in project.revision.started:  # A detector's box is no correction.
                self._describe(id, replace(own[0], category=course.category))
                for shape in own if id not in project.revision.courses else ():
                    self._note(id, shape)
            elif is_boxes and course.leeway is not None:
                self._courses[id], self._used = course, self._used + len(own)
            else:
                yield from ((id, replace(shape, category=course.category)) for shape in own)

    def _id_of(self, key: TrackKey | None) -> int | None:
        if key == THE_ONLY and len(self._known) < 2:
            return min(self._known, default=None) or next(self._free)
        if key is None or key == THE_ONLY:
            return None
        if self._is_id(key) and not self._is_another(int(key)):
            return int(key)
        name = key if isinstance(key, str) else f"track {key}"
        self._names[id := self._by_name.get(name) or next(self._free)] = name
        return id

    def _is_repeated(self) -> bool:
        """Whether an earlier import had each of its shapes, for the same object."""
        ids = {(one.frame, one.box): one.id for one in self._project.revision.boxes}
        return all(
            self._is_on_course(one, id := self._ids[one.track])
            or (one.kind == "box" and (old := ids.get((one.frame, one.box))) and id in (None, old))
            for one in self._shapes
        )

    def _is_on_course(self, shape: Shape, id: int | None) -> bool:
        course = self._project.revision.courses.get(id or 0)
        return bool(
            course
            and shape.kind == "box"
            and shape.frame in course.frames
            and course.box(shape.frame) == shape.box
        )

    def _is_another(self, id: int) -> bool:
        """Whether the file's track of this number is not the project's object, though they share an id."""
        project, revision = self._project, self._project.revision
        if not (revision.frames_of(id) or id in revision.courses) or any(
            one.id == id for one in revision.boxes
        ):
            return False
        own = self._tracks[id]
        if any(one.name == revision.names[id] or self._is_on_course(one, id) for one in own):
            return False
        if own[0].kind == "mask" and not (own[0].category or own[0].name):
            return False  # A picture's numbers are the project's own, as in a prompt.
        shown = ((one, project.layers.outlines(revision, one.frame).get(id)) for one in own)
        return not any(outline and outline.area and lies_on(one, outline) for one, outline in shown)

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
                shapes |= (
                    {}
                    if agrees(shape, shown.get(id)) or self._is_on_course(shape, id)
                    else {(id, frame): shape}
                )
            for id in shown.keys() - {id for id, _ in pairs}:
                is_left_out = frame in self._labelled and (is_about_all or id in self._ids.values())
                if is_left_out or (id, frame) in outside or frame >= ends.get(id, frame + 1):
                    hidden.add((id, frame))
        return shapes, hidden

    def _absences(self) -> tuple[set[Place], dict[int, int]]:
        """Of the objects that are yet to be tracked: where they are out of view, and where they end."""
        found, frames = self._found, self._project.revision.frames
        absent, ends, own = set[Place](), dict[int, int](), self._tracks
        for key, id in self._ids.items():
            if key is None or id is None or id in self._tracked or id in self._courses:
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
        if self._courses:
            yield in_words(self._used, len(self._shapes), len(self._courses))
        for id, own in list(frames.items())[:_MOST_LISTED]:
            what = f"{'Object' if id in self._known else 'New object'} {id}"
            what += f" ({categories[id]})" if id in categories else ""
            yield f"{what}: marked on frames {as_stretches(own)}"
        if len(frames) > _MOST_LISTED:
            yield f"Marked too: {counted(len(frames) - _MOST_LISTED, 'more object')}"
        if same := len(self._shapes) - len(shapes) - self._used:
            why = "Left out as weak, repeated or part of another" if self._courses else "Nothing new in"
            yield f"{why}{':' * bool(self._courses)} {counted(same, 'shape')}"
        if outside := len(self._found.shapes) - len(self._shapes):
            yield f"Outside the frames of this run: {counted(outside, 'shape')}"
