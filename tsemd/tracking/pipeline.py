"""A checked graph of stages, and what trackers and segmenters exchange with it."""

import copy
import inspect
import logging
import os
import pickle
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from tsemd.core.errors import InputError, UnknownName
from tsemd.core.result import Outline
from tsemd.core.values import (
    Duals,
    Evidence,
    Features,
    Hints,
    Image,
    LevelSet,
    Mask,
    Pyramid,
    Region,
    Status,
    Wells,
    Window,
)
from tsemd.graph import codec, compose, editing, mermaid
from tsemd.graph.check import check
from tsemd.graph.document import fail, locate, located, plain
from tsemd.graph.given import node_of
from tsemd.graph.model import Checked, Interface
from tsemd.graph.plan import check_taps
from tsemd.graph.schema import Document, child, key_of
from tsemd.graph.slots import Slots, SlotType
from tsemd.graph.stage import Stage
from tsemd.stages.finding.animals import Animals
from tsemd.stages.finding.background import Samples
from tsemd.stages.mending.merge import Opinions
from tsemd.stages.mending.review import Witness
from tsemd.stages.segmenting.clicks import Clicks
from tsemd.stages.signature import Histogram
from tsemd.tracking.registry import Plugin, Registry

# The wheel has the pipelines inside the package, and a checkout has them beside it.
_PACKAGE = Path(__file__).parents[1]
LIBRARY = _PACKAGE / "pipelines" if (_PACKAGE / "pipelines").is_dir() else _PACKAGE.parent / "pipelines"
FOLDERS = LIBRARY, _PACKAGE / "stages" / "legacy" / "graphs"

TRACKING = Interface(
    inputs={
        "shared": {"image": Image, "wells": Wells | None},
        "setup": {"mask": Mask, "mask_is_guessed": bool, "reference": Image, "reference_mask": Mask},
        "frame": {"marked_hidden": bool},
    },
    outputs={
        "region": Region | Mask,
        "status": Status,
        "confidence": float,
        "emd": float | None,
        "iterations": int,
        "recruits": tuple,
        "needed": bool,
    },
    required=("region",),
)
SEGMENTING = Interface(
    inputs={
        "setup": {
            "image": Image,
            "hints": Hints,
            "given_clicks": Clicks | None,
            "frame_beside": Image | None,
            "given_channels": Features | None,
            "tracked_mask": Mask | None,
        }
    },
    outputs={"region": Region | Mask},
    required=("region",),
)
MENDING = Interface(
    inputs={
        "shared": {"pyramid": Pyramid},
        "setup": {},
        "frame": {"opinions": Opinions, "outline": Outline, "witness": Witness},
    },
    outputs={"merged": Outline, "settled": bool, "reviewed": Outline},
    required=("merged", "settled", "reviewed"),
)
FINDING = Interface(
    inputs={"setup": {"samples": Samples, "arena": Mask, "eligible": list, "count": int}},
    outputs={"animals": Animals},
    required=("animals",),
)
_VIEW = {"image": Image, "window": Window, "pyramid": Pyramid}
SLOT_TYPES = {
    "features": SlotType(_VIEW | {"channels": Features | None}, {"": Features}),
    "distance": SlotType({"reference": Histogram, "candidate": Histogram}, {"cost": float, "duals": Duals}),
    "cue": SlotType({"evidence": Evidence} | _VIEW | {"phi": LevelSet}, {"": Evidence}),
}
_JOBS = ((TRACKING, "tracks"), (SEGMENTING, "segments"), (MENDING, "mends"), (FINDING, "finds animals"))
_PYTHON = "pipeline"


class Pipeline:
    """A graph of stages, checked when it is made. Its methods return changed copies.

    `source` is a shipped pipeline's name, a YAML file's path, or a mapping laid out like that file.
    `plugins` are further stages: objects, classes, or Python files that define them.

    A change that names a node which a shipped pipeline had in an earlier release, and has no longer, is made
    to that release's graph instead, with a warning.
    """

    def __init__(
        self, source: str | os.PathLike[str] | Mapping[str, Any], plugins: Iterable[Plugin] = ()
    ) -> None:
        self._plugins = (plugins,) if isinstance(plugins, str | os.PathLike) else tuple(plugins)
        self._stages = Registry(self._plugins)
        self._name = _PYTHON if isinstance(source, Mapping) else os.fspath(source)

        self._frozen: str | None = None
        """Why a frozen graph stands in for today's, if one does."""

        def read(frozen: int | None = None) -> Document:
            library = compose.Library(FOLDERS, self._slots(), frozen)
            if isinstance(source, Mapping):
                return compose.resolve(locate(dict(source), _PYTHON), library, None)
            return compose.load(library.find(self._name), library)

        self._adopt_either(read, read)
        if not isinstance(source, Mapping) and compose.Library(FOLDERS, self._slots()).ships(self._name):
            check_carries_can_be_saved(self._checked)

    def set(self, parameter: str, value: Any) -> "Pipeline":
        """Change one parameter, named as ``"node.parameter"`` or ``"subgraph.node.parameter"``."""
        return self._changed(lambda old: editing.set_parameter(old, parameter, value, f"setting {parameter}"))

    def use(self, **stages: Stage | str) -> "Pipeline":
        """Put stages in slots, as in ``use(features=Gabor())``. What fed only the old stage drops out.

        The slots are `features`, `distance` and `cue`. A stage may also be given by its name.
        """
        return self._using(stages, _caller())

    def replace(self, node: str, stage: Stage, inputs: Mapping[str, str | None] | None = None) -> "Pipeline":
        """Put `stage` in a node. Its inputs stay, but for those in `inputs`; None disconnects one."""
        where = _caller()
        name, change = located(node, where), _node_of(stage, where) | {"inputs": dict(inputs or {})}

        def edit(old: Document) -> Document:
            cleared = editing.replace_node(old, name, {"params": None})
            return editing.replace_node(cleared, name, locate(change, where))

        return self._changed(edit, [type(stage)])

    def extend(self, changes: Mapping[str, Any], plugins: Iterable[Plugin] = ()) -> "Pipeline":
        """Apply `changes`, written as in a file that `extends` this pipeline."""
        document, plugins = locate(dict(changes), _PYTHON), tuple(plugins)

        def edit(old: Document) -> Document:
            compose.check_no_clash(document, old, self._released_document)
            return compose.extend(old, document, self._slots(plugins))

        return self._changed(edit, plugins)

    def to_dict(self) -> dict[str, Any]:
        """The whole pipeline as plain data that extends nothing. `Pipeline` takes it back."""
        return plain(self._document)

    def to_mermaid(self) -> str:
        return mermaid.draw(self._checked)

    def __reduce__(self) -> tuple[Any, ...]:
        """Plugin files come first, since what follows may hold objects of their classes."""
        released = {number: self._released_document(number) for number in compose.GENERATIONS}
        files = [Path(one).absolute() for one in self._plugins if isinstance(one, str | os.PathLike)]
        parts = self._document, released, self._name, self._plugins, self._frozen
        return _unpickled, (files, pickle.dumps(parts))

    def _using(self, stages: Mapping[str, Stage | str], where: str) -> "Pipeline":
        choices = {
            slot: one if isinstance(one, str) else _node_of(one, where) for slot, one in stages.items()
        }
        changes = locate({"use": choices}, where)
        plugins = [type(one) for one in stages.values() if isinstance(one, Stage)]
        return self._changed(lambda old: compose.extend(old, changes, self._slots(plugins)), plugins)

    def _resources(self) -> list[dict[str, str]]:
        return [found for node in self._checked.nodes if (found := node.stage._resources())]

    def _own_segmenter(self) -> "Pipeline | None":
        """The shipped one that it names, with the parameters that the two share."""
        if not (choice := child(self._document, "segmenter")):
            return None
        name, shared = choice.get("name"), choice.get("shares", [])
        if not (isinstance(name, str) and name.isidentifier() and isinstance(shared, list)):
            fail(
                key_of(self._document, "segmenter"),
                "'segmenter' needs a shipped one's 'name', and may list what it 'shares'",
            )
        segmenter, stages = (
            Pipeline(LIBRARY / f"{name}.yaml"),
            {node.name: node.stage for node in self._checked.nodes},
        )
        for target in map(str, shared):
            node, _, parameter = target.rpartition(".")
            if hasattr(stages.get(node), parameter):
                segmenter = segmenter.set(target, getattr(stages[node], parameter))
        return segmenter

    def _slots(self, plugins: Iterable[Plugin] = ()) -> Slots:
        return Slots(Registry((*self._plugins, *plugins)), SLOT_TYPES)

    def _offering(self, taps: Iterable[str]) -> "Pipeline":
        """This pipeline, or the released one if only that has these values."""
        result = copy.copy(self)
        result._adopt_either(lambda: self._document, self._released, list(taps))
        return result

    def _as_released(self, generation: int) -> "Pipeline | None":
        """What the same request gave in that generation, if it gave anything."""
        result = copy.copy(self)
        try:
            result._adopt(self._released(generation))
        except InputError:
            return None
        return result

    def _released_document(self, generation: int) -> Document | None:
        released = self._as_released(generation)
        return released._document if released else None

    def _generations(self) -> list["Pipeline"]:
        """This one, and what the same request gave in each earlier release."""
        return [self, *filter(None, map(self._as_released, compose.GENERATIONS))]

    def __copy__(self) -> "Pipeline":
        result = object.__new__(Pipeline)
        vars(result).update(vars(self))
        return result

    def _changed(self, edit: Callable[[Document], Document], plugins: Iterable[Plugin] = ()) -> "Pipeline":
        result = copy.copy(self)
        if added := tuple(plugins):
            result._plugins = self._plugins + added
            result._stages = Registry(result._plugins)
        result._adopt_either(lambda: edit(self._document), lambda number: edit(self._released(number)))
        return result

    def _adopt_either(
        self, current: Callable[[], Document], released: Callable[[int], Document], taps: Iterable[str] = ()
    ) -> None:
        self._released, errors = released, []
        for number, release in {0: "", **compose.GENERATIONS}.items():
            try:
                self._adopt(released(number) if number else current(), taps)
            except InputError as error:
                errors.append(error)
                continue
            if errors:
                reason = f"because today's graph differs ({errors[0]})"
                self._frozen = f"using {self._name} as it was in tsemd {release}, {reason}"
                logging.getLogger("tsemd").warning(self._frozen)
            return
        # A complaint that got past the names says more.
        raise next((error for error in errors if not isinstance(error, UnknownName)), errors[0])

    def _adopt(self, document: Document, taps: Iterable[str] = ()) -> None:
        if not (document.get("frame") or document.get("setup")):
            raise InputError(f"{self._name}:1: a pipeline needs a 'frame' section, or 'setup' to segment")
        interface = TRACKING if "frame" in document else SEGMENTING
        if "merged" in child(child(document, "frame"), "outputs"):
            interface = MENDING
        if "animals" in child(child(document, "setup"), "outputs"):
            interface = FINDING
        if interface in (SEGMENTING, FINDING) and document.get("shared"):
            raise InputError(f"{self._name}:1: a pipeline with a 'shared' section needs a 'frame' section")
        if document is not getattr(self, "_document", None):
            self._checked = check(document, self._stages, interface, self._stages.objects)
        self._document, self._interface = document, interface
        check_taps(self._checked, taps)


def check_carries_can_be_saved(checked: Checked) -> None:
    """A user's pipeline may carry anything, and then only cannot be saved. Ours must always resume."""
    for name in (name for section in checked.sections.values() for name in section.carries):
        if part := codec.unsavable_part(checked.types[name]):
            fail(name, f"the carry '{name}' could not be saved: it holds a {part} of undeclared content")


def _caller() -> str:
    """The file and line that called a public method."""
    frame = inspect.stack(0)[2]
    return f"{frame.filename}:{frame.lineno}"


def _node_of(stage: Stage, where: str) -> Document:
    if not isinstance(stage, Stage):
        cure = f"call it, as in {stage.__name__}()" if isinstance(stage, type) else "subclass tsemd.Stage"
        raise InputError(f"{where}: {stage!r} is not a stage; {cure}")
    return node_of(stage, where)


def _unpickled(files: list[Path], data: bytes) -> Pipeline:
    Registry(files)
    document, released, name, plugins, frozen = pickle.loads(data)
    pipeline = Pipeline(document, plugins)
    pipeline._name, pipeline._frozen, pipeline._released = name, frozen, lambda n: released[n] or document
    return pipeline


PipelineLike = Pipeline | str | os.PathLike[str]


def as_pipeline(source: PipelineLike, interface: Interface) -> Pipeline:
    pipeline = source if isinstance(source, Pipeline) else Pipeline(source)
    if pipeline._interface is not interface:
        kind, other = (
            job for one in (pipeline._interface, interface) for known, job in _JOBS if known is one
        )
        raise InputError(f"{pipeline._name}: this pipeline {kind}, but one that {other} is needed here")
    return pipeline
