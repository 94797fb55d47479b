"""A run's overlay.mp4, drawn from the frames that tracking decodes anyway, wherever their masks are final."""

from contextlib import suppress
from types import TracebackType

from tsemd.core.result import Result
from tsemd.project.folder.workspace import Workspace
from tsemd.project.schedule.following import Step
from tsemd.render.overlay import OverlayVideo
from tsemd.runs.run import WORK
from tsemd.storage.atomic import put_in_place


class LiveOverlay:
    def __init__(self, workspace: Workspace, wanted: bool) -> None:
        self._workspace, self._wanted, self._next = workspace, wanted, workspace.frames.start
        self._draft = workspace.run.folder / WORK / "overlay.mp4"
        self._video: OverlayVideo | None = None

    def add(self, step: Step, result: Result) -> None:
        if self._wanted and step.is_final:
            self._catch_up(step.frame.index).add(step.frame, result.labels)
            self._next += 1

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._wanted and kind is None:
            self._catch_up(self._workspace.frames.stop).close()
            put_in_place(self._draft, self._workspace.run.folder / "overlay.mp4")
        elif self._video:
            with suppress(Exception):
                self._video.close()

    def _catch_up(self, stop: int) -> OverlayVideo:
        """An unfinished MP4 cannot be continued, so after a stop this draws from the first frame."""
        footage, project = self._workspace.footage(), self._workspace.project
        if not self._video:
            self._draft.parent.mkdir(exist_ok=True)
            self._video = OverlayVideo(
                self._draft, footage.shape, footage.reader.aspect, project.revision.names
            )
        for frame in footage.frames(self._next, stop) if self._next < stop else ():
            self._video.add(frame, project.result(frame.index).labels)
        self._next = stop
        return self._video
