"""A run, opened to be corrected and exported."""

import os
from collections import deque
from collections.abc import Collection, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tsemd.core import limits
from tsemd.core.errors import InputError, warn
from tsemd.core.result import DOUBTFUL
from tsemd.core.scale import scale_of
from tsemd.core.text import counted, is_label
from tsemd.footage.source import Frame, Source
from tsemd.formats.annotations import Annotations
from tsemd.formats.reading import placed, read_annotations
from tsemd.graph.slots import without_slots
from tsemd.project import finding
from tsemd.project.details import boxes_on, details_of
from tsemd.project.duplicates import owner_of
from tsemd.project.folder import exporting, ownership, sources, writing
from tsemd.project.folder.export_kinds import KINDS
from tsemd.project.folder.opening import opened
from tsemd.project.imports.importing import Import
from tsemd.project.imports.linking import Watch
from tsemd.project.journal.edits import Chosen, Classed, Ended, Named, Ranged, Removed, Scaled, Swapped, Timed
from tsemd.project.journal.revision import ENDLESS
from tsemd.project.notebook import as_html
from tsemd.project.restarting import restart, touched_by
from tsemd.project.run_prompts import check_range, ids_by_name
from tsemd.prompts.marks import identify
from tsemd.prompts.prompt import Prompt, file_of, marks_of
from tsemd.render.blur import Blurring
from tsemd.runs.table import OF_ONE_FRAME, Row
from tsemd.tracking.interfaces import SEGMENTING, TRACKING
from tsemd.tracking.pipeline import Pipeline, PipelineLike, as_pipeline
from tsemd.tracking.registry import Plugin
from tsemd.tracking.state import Outlines


class Results:
    """A results folder that can be edited. `track` then tracks only what the edits call for.

    Every edit is saved as it is made, and can be undone. The folder's files are brought up to date by `track`
    and by `close`, or the end of a `with` block. Until then the folder is locked.
    `video` is the footage, if it has moved, and `plugins` are those that the run's pipeline needs. In a
    notebook it shows as a summary with a strip of frames.
    """

    def __init__(
        self, folder: str | os.PathLike[str], *, video: Source | None = None, plugins: Iterable[Plugin] = ()
    ) -> None:
        self.folder = Path(folder)
        with ExitStack() as stack:
            self._workspace = stack.enter_context(opened(self.folder, video, plugins))
            self._project, self._held = self._workspace.project, stack.pop_all()
        self._under_way: Generator[Any, None, None] | None = None
        self._is_open = True
        self.understood: list[str] = []
        """What the latest prompt was taken to say, if it was another tool's annotations."""
        self.watch: Watch = lambda frames, _: frames
        """Wraps the frames that `find` and an import read, given their number, as a progress bar does."""

    @property
    def objects(self) -> dict[int, str]:
        """Their names, by id."""
        return dict(sorted(self._project.revision.names.items()))

    @property
    def categories(self) -> dict[int, str]:
        """The classes of those that have been given one."""
        return dict(sorted(self._project.revision.categories.items()))

    @property
    def prompts(self) -> list[Prompt]:
        """Each as the mask that it came to."""
        return [Prompt(mask, frame=given.frame, id=given.id) for given, mask in self._project.prompt_masks()]

    @property
    def frames(self) -> range:
        """Those that the run covers. Until the footage's end has been seen, the range may run past it."""
        return self._workspace.frames

    @property
    def complete(self) -> bool:
        """Whether all that the prompts ask for has been tracked."""
        return self._workspace.is_tracked

    @property
    def changed(self) -> list[int]:
        """The frames whose masks the latest edits have changed, as far as they have been drawn."""
        return sorted(self._workspace.outputs.changed.copy())

    def labels(self, frame: int, before: bool = False) -> np.ndarray:
        """Each pixel's object id, and 0 for the background. `before` gives what the latest edits changed."""
        self._check_frame(frame)
        return self._project.result(int(frame), self._workspace.before if before else None).labels

    def rows(self) -> Iterator[Row]:
        """Those of track.csv up to the perimeter, as far as they have been drawn."""
        return ({key: row[key] for key in OF_ONE_FRAME} for row in self._workspace.outputs.rows())

    def pictures(self, start: int = 0) -> Iterator[Frame]:
        """The footage from a frame on. Each has an `index`, a `time` and an `image`."""
        return self._workspace.footage().frames(start)

    def count_frames(self) -> int:
        """Of the whole footage. A video is decoded for it, which makes later jumps quick."""
        return self._workspace.footage().reader.count()

    def details(self) -> dict[str, Any]:
        """What an editor shows, as plain data.

        Of the footage: `title`, `width`, `height`, `aspect`, `count` of frames, `times`, `scale` and
        `warnings`.
        Of the run: its `first` and `last` frame, `backward`, `tracker`, `segmenter`, the `prompts` with their
        clicks, a guess at the `frames_left` to track, `was_tracked`, `old_exports`, and the `command` that
        repeats it. Of its history: `can_undo`, `can_redo`, and what each `undoes` and `redoes`.
        """
        return details_of(self._workspace)

    @contextmanager
    def together(self) -> Iterator[None]:
        """The edits inside happen whole or not at all, and are undone as one."""
        with self._editing(), self._project.step():
            yield

    def prompt(self, prompt: Prompt) -> list[int]:
        """Add a prompt, or replace the object's prompt on that frame. Clicks alone amend its mask there.

        Returns the ids of the objects that it marked. Of another tool's annotations, only the shapes that
        differ from what is tracked become prompts.
        """
        self.understood = []
        if annotations := self._annotations_in(prompt):
            return self._import(annotations)
        self._check_frame((prompt := self._placed(prompt)).frame)
        marks, revision = marks_of(prompt, self._project.shape), self._project.revision
        warn(*(doubt for mark in marks for doubt in mark.doubts))
        known = revision.started.union(id for id, _ in revision.prompts)
        found, names = identify(marks, known, ids_by_name(revision.names))
        if any(mark.is_box or mark.has_points for mark in marks):
            self._workspace.footage.check()
        self._halt()
        self._workspace.take_in_paintings([int(prompt.frame)])
        with self.together():
            for name, id in names.items():
                if id not in revision.names:
                    self._project.add(Named(id=id, name=name))
            new = found.keys() - known
            shown = self._project.layers.settled(self._project.revision, int(prompt.frame)) if new else {}
            for id, mark in found.items():
                self._project.prompt(id, int(prompt.frame), mark)
            for id in new:
                self._check_is_new(id, int(prompt.frame), shown, found)
        return list(found)

    def find(self, count: int, category: str | None = None, arena: np.ndarray | None = None) -> list[int]:
        """Find so many animals before a fixed camera. Gives the ids of those that were not objects yet.

        `arena` is a mask of the region that they are in, if that is not the run's own.
        """
        workspace, search = self._workspace, finding.Search(count, category)
        workspace.check_is_writable()
        arena = (
            workspace.run.arena
            if arena is None
            else finding.checked_arena(arena, self._project.shape, "the arena")
        )
        frames = finding.eligible(self.frames, self._project.ways.backward)
        marked = [one.given.frame for one in self._project.revision.due if one.given.shows]
        frames = range(marked[0], marked[0] + 1) if marked else frames  # Only there is their place known.
        found = finding.find(search, workspace.footage.checked(), frames, arena, self.folder, self.watch)
        part = range(self.frames.start if self._project.ways.backward else found.frame, self.frames.stop)
        found = finding.followed(found, workspace.footage(), part, None, self.watch)
        with self.together():
            return found.enter(self._project)

    def set_scale(self, scale: str | None) -> None:
        """Give the size of a pixel, such as "0.05cm", for the table's true measures. Nothing is tracked."""
        if (new := scale_of(scale) if scale else None) != self._project.revision.scale:
            if "aspect" not in (record := self._workspace.run.record):  # An earlier release kept none.
                record["aspect"] = float(self._workspace.footage().reader.aspect)
            with self.together():
                self._project.add(Scaled(scale=new))

    def set_fps(self, fps: float) -> None:
        """Give the true rate, for times and speeds. Nothing is tracked."""
        if not 0 < fps < 1e9:
            raise InputError(f"fps must be positive, not {fps}")
        if fps != self._workspace.run.given_fps:
            with self.together():
                self._project.add(Timed(fps=fps))

    def remove(self, id: int, frame: int | None = None) -> None:
        """Take away an object's prompt on one frame, or with no frame the whole object.

        Objects that it has touched are then due to be tracked again, as they would have been without it.
        """
        if id not in self.objects or (
            frame is not None and (id, frame) not in self._project.revision.prompts
        ):
            raise InputError(
                f"{self.folder}: object {id} has no prompt{'' if frame is None else f' on frame {frame}'}"
            )
        if frame is not None and self._project.revision.prompts[id, frame].starts:
            warn(
                f"{self.objects[id]} was tracked from its mark on frame {frame}, so its track has gone too; "
                "undo brings it back"
            )
        self._halt()
        neighbours = touched_by(id, self.rows()) if frame is None else set()
        with self.together():
            restart(self._project, neighbours)
            self._project.add(Removed(id=id, frame=frame))

    def rename(self, id: int, name: str) -> None:
        """Give an object a name. A new id adds an object that has no prompt yet."""
        if not (limits.is_id(id) and is_label(name)):
            raise InputError(
                f"an object needs an id {limits.IDS}, and a name of 1 to {limits.NAME_LENGTH} letters"
            )
        if self.objects.get(id) != name.strip():
            with self.together():
                self._project.add(Named(id=id, name=name.strip()))

    def set_category(self, id: int, category: str | None) -> None:
        """Give an object its class, which exports use. None takes it away."""
        if id not in self.objects or not (category is None or is_label(category)):
            raise InputError(f"a class needs an object that exists, and 1 to {limits.NAME_LENGTH} letters")
        if self.categories.get(id) != (category := category and category.strip()):
            with self.together():
                self._project.add(Classed(id=id, category=category))

    def swap(self, a: int, b: int, start: int, stop: int | None = None) -> None:
        """Two objects change ids from frame `start`, up to but not including `stop`. Nothing is tracked."""
        self._check_place(start, a, b)
        check_range(start, stop)
        if a == b:
            raise InputError(f"a swap needs two objects, but both are {a}")
        with self.together():
            self._project.plan()
            self._project.add(Swapped(ids=(a, b), start=start, stop=stop))

    def end(self, id: int, frame: int) -> None:
        """The object is gone for good from this frame on."""
        self._check_place(frame, id)
        with self.together():
            self._project.plan()
            self._project.add(Ended(id=id, frame=frame))

    def set_frames(self, start: int = 0, stop: int | None = None) -> None:
        """Track and write only these frames. Work on others is kept, and shows when the range has them."""
        self._halt()
        self._workspace.set_frames(Ranged(start=start, stop=stop))

    def choose(self, pipeline: PipelineLike | None = None, segmenter: PipelineLike | None = None) -> None:
        """Go on with another tracker or segmenter. The masks stay until a new tracker has replaced them."""
        record, plugins, graphs = self._workspace.run.record, self._workspace.plugins, {}
        for key, source, interface in (
            ("pipeline", pipeline, TRACKING),
            ("segmenter", segmenter, SEGMENTING),
        ):
            if source is None:
                continue
            document = (source if isinstance(source, Pipeline) else Pipeline(source, plugins)).to_dict()
            if without_slots(document) != without_slots(record.get(key, {})):
                as_pipeline(
                    Pipeline(document, plugins), interface
                )._resources()  # As the folder will load it.
                graphs[key] = document
        if graphs:
            with self.together():
                self._project.add(Chosen(graphs=graphs))
                restart(self._project, self.objects if "pipeline" in graphs else (), is_new_tracker=True)

    def look_ahead(self, frame: int) -> None:
        """Let a segmenter that has a network encode this frame now, so that a click on it is quick."""
        if (segmenter := self._workspace.engine.segmenter).looks_ahead:
            segmenter.look_ahead(self._workspace.footage().frame(frame).image)

    def undo(self) -> None:
        """Take back the latest edit, or all that were made together. Nothing is tracked."""
        self._go(-1, self._project.journal.head > 0, "undo")

    def redo(self) -> None:
        """Bring back what `undo` took."""
        self._go(1, self._project.journal.can_redo, "redo")

    def track(self) -> None:
        """Track whatever the edits call for, and write the run's exports and overlay again."""
        deque(self.tracking(), maxlen=0)
        if not self._workspace.read_only:
            self._workspace.begin_writing()
        self._workspace.finish()

    def tracking(self) -> Generator[int, None, None]:
        """Like `track`, but it yields each frame as it is done, and leaves the exports. It may be closed."""
        return self._begun(writing.tracking(self._workspace))

    def drawing(self) -> Generator[int, None, None]:
        """The same with no tracking: it only brings the masks and the table up to date."""
        return self._begun(self._workspace.drawing())

    def export(
        self,
        kinds: Iterable[str],
        *,
        blur: Iterable[int] | Literal["all"] | None = None,
        blur_except: Iterable[int] | None = None,
        choke: float | None = None,
        feather: float | None = None,
    ) -> list[Path]:
        """Write exports, such as "mots" or "alpha". Gives the files and folders written.

        `blur` has the ids to blur, or "all", and `blur_except` those that alone stay clear. `choke` and
        `feather` are in pixels, for soft mattes. Each lasts until it is given again.
        """
        self._halt()
        kinds = exporting.checked_kinds(kinds)
        options = exporting.checked_options(
            kinds, {"blur": blur, "blur_except": blur_except, "choke": choke, "feather": feather}
        )
        if not self.complete:
            raise InputError(f"{self.folder}: the run is not complete; finish tracking it first")
        workspace = self._workspace
        workspace.begin_writing()
        deque(workspace.drawing(), maxlen=0)
        exporting.set_options(workspace.run, self._project.revision, options)
        with suppress(*[exporting.ObjectIsGone] * ("blur" not in kinds)):
            workspace.finish()
        return exporting.export(workspace.run, self._project.revision, kinds, workspace.footage.checked)

    def set_export_options(self, **given: Any) -> None:
        """Those that `export` takes, for when it is next called. What they outdate is written again then."""
        self._halt()
        workspace, options = self._workspace, exporting.checked_options(KINDS, given)
        before = workspace.run.record.get("export_options", {})
        exporting.set_options(workspace.run, self._project.revision, options)
        after = workspace.run.record["export_options"]
        is_current = all(
            before.get(kind, {}) == after.get(kind, {}) for kind in ownership.kinds_of(workspace.run)
        )
        workspace.begin_writing()
        workspace.save_record(complete=workspace.run.record["complete"] and is_current)

    def blurring(self) -> Blurring:
        """What the export `blur` would do to each frame, to look at before it is written."""
        self._halt()
        self._bring_masks_up_to_date()
        deque(self._workspace.drawing(), maxlen=0)
        return exporting.blurring(
            self._workspace.run, self._project.revision, self._workspace.footage.checked()
        )

    def boxes(self, frame: int) -> list[dict[str, Any]]:
        """What was imported or linked on a frame, as plain data."""
        return boxes_on(self._project.revision, frame)

    def files(self, kind: str) -> list[Path]:
        """Those of one export, or with "masks" the masks and the table."""
        templates = ownership.TRACKS if kind == "masks" else KINDS[exporting.checked_kinds(kind)[0]].files
        return sorted(ownership.existing(self._workspace.run, templates))

    def close(self) -> None:
        """Bring the folder's files up to date, and unlock it."""
        self._close(update=True)

    def __repr__(self) -> str:
        if not self._is_open:
            return f"<Results in {self.folder}, closed>"
        frames, state = self.frames, "tracked" if self.complete else "not all tracked"
        last = f"to {frames.stop - 1}" if frames.stop < ENDLESS else "onward"
        objects = counted(len(self.objects), "object")
        return f"<Results in {self.folder}: {objects}, frames {frames.start} {last}, {state}>"

    def _repr_html_(self) -> str | None:
        return as_html(self._workspace, repr(self)[1:-1]) if self._is_open else None

    def __enter__(self) -> "Results":
        return self

    def __exit__(self, kind: type | None, *error: object) -> None:
        self._close(update=kind is None)

    def _set_title(self, title: str) -> None:
        self._workspace.begin_writing()
        self._workspace.save_record(title=title)

    def _bring_masks_up_to_date(self) -> None:
        """For a reader of the files. In a folder of an earlier release, looking alone would not."""
        run = self._workspace.run
        if not (
            (self.folder / "track.csv").exists() and all(run.mask_file(at).exists() for at in run.indices)
        ):
            self._workspace.begin_writing()

    def _check_is_new(self, id: int, frame: int, shown: Outlines, marked: Collection[int]) -> None:
        revision = self._project.revision
        other = owner_of(revision.prompts[id, frame].given.outline, shown, marked)
        if other and shown[other].confidence >= DOUBTFUL:
            raise InputError(
                f"that is {revision.names[other]} already, on frame {frame}; "
                "correct that object, or mark it where it really is first"
            )

    def _placed(self, prompt: Prompt) -> Prompt:
        return placed(prompt, self._workspace.footage)

    def _annotations_in(self, prompt: Prompt) -> Annotations | None:
        if not file_of(prompt):
            return None
        default = replace(prompt, frame=max(prompt.frame, self.frames.start))
        return read_annotations(default, self._workspace.footage.checked())

    def _import(self, annotations: Annotations) -> list[int]:
        warn(*annotations.doubts)
        self._halt()
        self._workspace.take_in_paintings()
        with self.together():
            ids, readings = Import(self._project, annotations, self.watch)()
        self.understood = [annotations.reading(), *readings]
        return ids

    def _close(self, update: bool) -> None:
        with self._held:
            self._halt()
            was_open, self._is_open = self._is_open, False
            if update and was_open and not self._workspace.read_only:
                try:
                    self._workspace.finish()
                except (sources.FootageError, exporting.ObjectIsGone) as error:
                    warn(str(error))  # run.json goes on saying that exports are due.

    def _begun(self, work: Generator[int, None, None]) -> Generator[int, None, None]:
        self._halt()
        self._under_way = work
        return work

    def _halt(self) -> None:
        if self._under_way:
            self._under_way.close()

    @contextmanager
    def _editing(self) -> Iterator[None]:
        """The frames of prompts that come or go are drawn at once. Others may be thousands, so they wait."""
        self._halt()
        before = self._project.journal.revision
        yield
        self._workspace.draw_prompts_since(before)

    def _go(self, by: int, is_possible: bool, name: str) -> None:
        if not is_possible:
            raise InputError(f"{self.folder}: there is nothing to {name}")
        with self._editing():
            self._project.go(by)

    def _check_place(self, frame: int, *ids: int) -> None:
        self._check_frame(frame)
        if self._project.layers.time(int(frame)) is None:
            self._workspace.footage().frame(frame)
        for id in ids:
            if id not in self.objects:
                raise InputError(f"{self.folder}: there is no object {id}")

    def _check_frame(self, frame: int) -> None:
        frames = self._workspace.frames
        if not isinstance(frame, Integral) or int(frame) not in frames:
            last = f"to {frames.stop - 1}" if frames.stop < ENDLESS else "onward"
            raise InputError(
                f"{self.folder}: there is no frame {frame}; the frames are {frames.start} {last}"
            )
