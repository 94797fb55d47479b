"""Streaming frames from footage."""

from collections.abc import Iterator

from pydantic import Field

from tsemd.footage.source import Footage, Frame, Source
from tsemd.graph.stage import Stage


class FrameSource(Stage):
    """Stream a video, a folder or glob of pictures, a TIFF stack or arrays, as RGB frames.

    Each frame has an `index`, a `time`, a `name` and an `image`. This stage stands before a pipeline
    and not in it: its frames are the pipeline's `image` input.
    """

    start: int = Field(default=0, ge=0, description="The first frame.")
    stop: int | None = Field(default=None, ge=0, description="One past the last frame.")
    fps: float | None = Field(
        default=None, gt=0, description="Overrides the footage's own rate. With neither, 25."
    )

    def __call__(self, source: Source) -> Iterator[Frame]:
        return Footage(source, self.fps).frames(self.start, self.stop)
