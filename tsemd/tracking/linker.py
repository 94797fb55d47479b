"""Running a `link` graph: one part on each frame, and then the rest once, on all that was seen."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from typing import Any

from tsemd.core.threads import ahead, serial_blas
from tsemd.footage.source import Frame
from tsemd.graph.plan import Carries, Plan, Timings
from tsemd.stages.linking.boxes import Box, Seen
from tsemd.stages.linking.selecting import Linked
from tsemd.tracking.interfaces import LINKING
from tsemd.tracking.pipeline import PipelineLike, as_pipeline


class Linker:
    def __init__(self, pipeline: PipelineLike) -> None:
        (pipeline := as_pipeline(pipeline, LINKING))._resources()
        checked = pipeline._checked
        self._each, self._once = (
            Plan(replace(checked, outputs={name: checked.outputs[name]})) for name in ("seen", "linked")
        )

    @property
    def detects(self) -> bool:
        """Whether it finds its own boxes."""
        return not {"given_boxes", "scene"} & self._each.needed

    @serial_blas
    def __call__(self, frames: Iterable[Frame], boxes: Mapping[int, list[Box]], **inputs: Any) -> Linked:
        timings: Timings = defaultdict(float)
        clip, carries = [], Carries()
        with closing(ahead(iter(frames), 2)) as decoded:
            for frame in decoded:
                own = {
                    "image": frame.image,
                    "frame_number": frame.index,
                    "given_boxes": boxes.get(frame.index, []),
                }
                done = self._each.run("frame", inputs | carries | own, timings)
                seen, carries = self._each.outputs(done)["seen"], self._each.next_carries("frame", done)
                clip += [seen] * (not isinstance(seen, Seen) or len(seen.corners) > 0)
        return self._once.outputs(self._once.run("frame", inputs | {"clip": clip}, timings))["linked"]
