"""Running a `mend` graph. Merging and reviewing each run only the nodes that their outputs need."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from tsemd.core.result import Outline
from tsemd.core.threads import Workers, serial_blas
from tsemd.core.values import Pyramid
from tsemd.graph.plan import Carries, Pass, Plan, Timings, check_taps, needed_values
from tsemd.stages.mending.merge import Opinions
from tsemd.stages.mending.review import Witness
from tsemd.tracking.interfaces import MENDING
from tsemd.tracking.pipeline import Pipeline, PipelineLike, as_pipeline

DEFAULT_MEND = "mend"
PREFIX = "mend."
"""Of its nodes, in a tracker's settings, taps and timings."""
Taps = dict[str, Any]


def is_for_mending(name: str, tracker: Pipeline) -> bool:
    """Whether a setting or a tap is for the `mend` graph. A tracker's own node of that name comes first."""
    return name.startswith(PREFIX) and not any(
        f"{value}.".startswith(PREFIX) for value in tracker._checked.types
    )


class Mender:
    def __init__(self, pipeline: PipelineLike, taps: Iterable[str], timings: Timings) -> None:
        self.pipeline, self._timings = as_pipeline(pipeline, MENDING), timings
        checked, taps = self.pipeline._checked, [tap.removeprefix(PREFIX) for tap in taps]
        check_taps(checked, taps)

        def plan(outputs: tuple[str, ...], taps: Iterable[str]) -> Plan:
            return Plan(replace(checked, outputs={name: checked.outputs[name] for name in outputs}), taps)

        merging = {tap for tap in taps if "opinions" in needed_values(replace(checked, outputs={}), [tap])}
        self.plan, self._review = (
            plan(("merged", "settled"), merging),
            plan(("reviewed",), set(taps) - merging),
        )

    @serial_blas
    def merge(self, opinions: Opinions, carries: Carries | None) -> tuple[Outline, bool, Carries, Taps]:
        """The outline, whether the pass may stop, the next carries, and the tapped values."""
        (done,) = self._run(self.plan, [(carries or {}) | {"opinions": opinions}], {})
        outputs = self.plan.outputs(done)
        return outputs["merged"], outputs["settled"], self.plan.next_carries("frame", done), _taps(done)

    @serial_blas
    def review(
        self,
        pyramid: Pyramid,
        old: Mapping[int, Outline],
        witnesses: Mapping[int, list[Witness]],
        workers: Workers,
    ) -> tuple[dict[int, Outline], dict[int, Taps]]:
        pairs = [{"outline": old[id], "witness": one} for id in witnesses for one in witnesses[id]]
        last = {
            done.values["witness"].id: done
            for done in self._run(self._review, pairs, {"pyramid": pyramid}, workers)
        }
        outlines = {id: self._review.outputs(done)["reviewed"] for id, done in last.items()}
        return outlines, {id: _taps(done) for id, done in last.items()}

    def _run(
        self, plan: Plan, inputs: list[Carries], shared: Carries, workers: Workers | None = None
    ) -> list[Pass]:
        timings: Timings = defaultdict(float)
        passes = plan.run_together("frame", dict(enumerate(inputs)), timings, Pass(shared), workers)
        for node, seconds in timings.items():
            self._timings[PREFIX + node] += seconds
        return list(passes.values())


def _taps(done: Pass) -> Taps:
    return {PREFIX + name: value for name, value in done.tapped.items()}
