"""The one driver. A run, `Results` and `Tracker.track` all give it their prompts and take its steps."""

from collections.abc import Callable, Generator, Iterable, Iterator

from tsemd.core.errors import InputError
from tsemd.project.imports.importing import Import
from tsemd.project.imports.linking import Watch
from tsemd.project.journal.edits import Edit, Named
from tsemd.project.project import Project, reference_in
from tsemd.project.run_prompts import Prompts
from tsemd.project.schedule.executor import Executor
from tsemd.project.schedule.following import Step
from tsemd.tracking.pipeline import PipelineLike


class Driver:
    def __init__(self, project: Project) -> None:
        self._project = project
        self._executor = Executor(
            project.database,
            project.progress,
            project.engine(),
            project.footage(),
            reference_in(project.database),
        )

    def steps(self, frames: range | None = None) -> Iterator[Step]:
        """Track until nothing more can change on these frames, or on any."""
        if frames is None:
            self._project.plan()
        revision = self._project.revision
        return self._executor.steps(revision, revision.frames if frames is None else frames)

    def enter(
        self,
        prompts: Prompts,
        earlier: Iterable[Edit] = (),
        more: Callable[[], object] = lambda: None,
        say: Callable[[str], None] = lambda _: None,
        watch: Watch = lambda frames, _: frames,
        linker: PipelineLike | None = None,
    ) -> Generator[Step, None, None]:
        """A clip's first prompts, after any `earlier` edits. Clicks wait until their frames are tracked.

        `more` makes any further edits that belong with them. It goes on from where a kill left it.
        """
        project = self._project
        new = {id: frames for id, frames in prompts.frames.items() if id not in prompts.known}
        first = {
            (id, at) for id, frames in new.items() for at in (frames if project.ways.causal else frames[:1])
        }
        rest = {(id, at) for id, frames in prompts.frames.items() for at in frames} - first
        if not project.database.fact("entering"):
            with project.step():
                for edit in [*(Named(id=id, name=name) for name, id in prompts.names.items()), *earlier]:
                    project.add(edit)
                for index, on_it in project.revision.by_frame.items():
                    if any(one.given.alone for one in on_it):
                        project.layers.note_time(index, project.footage().frame(index).time)
                project.plan()
                self._enter(prompts, first, False, streamed=project.ways.causal)
                if not rest:  # Before the marks are planned, so that a marked object can take a course.
                    self._take_in(prompts, more, say, watch, linker)
                project.plan()
                project.database.set_fact("entering", True)
        for index in sorted({at for _, at in rest} & prompts.clicked):
            yield from self.steps(range(index, index + 1))
        with project.step(join=True):
            self._enter(prompts, rest, bool(first))
            project.plan()
            if rest:
                self._take_in(prompts, more, say, watch, linker)
            project.plan()
            project.database.set_fact("entering", False)

    def save(self) -> None:
        self._executor.save()

    def close(self) -> None:
        self._executor.close()

    def _take_in(
        self,
        prompts: Prompts,
        more: Callable[[], object],
        say: Callable[[str], None],
        watch: Watch,
        linker: PipelineLike | None,
    ) -> None:
        more()
        for found in prompts.imports:
            for reading in Import(self._project, found, watch, linker)()[1]:
                say(reading)

    def _enter(
        self, prompts: Prompts, places: set[tuple[int, int]], together: bool, streamed: bool = False
    ) -> None:
        project = self._project
        for index in sorted({at for _, at in places}):
            marks = {id: mark for id, mark in prompts.on(index).items() if (id, index) in places}
            for id, mark in marks.items():
                project.prompt(id, index, mark, together, streamed)
            for id, outline in project.layers.settled(project.revision, index).items():
                if id in marks and not outline.area and project.revision.frames_of(id) == [index]:
                    raise InputError(
                        f"{marks[id].source}: other objects cover all of it, so there is nothing to track"
                    )
