"""A checked graph of stages."""

import copy
import inspect
import os
import pickle
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from tsemd.core.errors import InputError
from tsemd.graph import codec, compose, editing, mermaid
from tsemd.graph.check import check
from tsemd.graph.document import fail, locate, located, plain
from tsemd.graph.given import node_of
from tsemd.graph.model import Checked, Interface
from tsemd.graph.schema import Document, child, key_of
from tsemd.graph.slots import Slots
from tsemd.graph.stage import Stage
from tsemd.tracking.interfaces import JOBS, SLOT_TYPES, interface_of
from tsemd.tracking.registry import Plugin, Registry
from tsemd.tracking.removals import explaining_removals

# The wheel has the pipelines inside the package, and a checkout has them beside it.
_PACKAGE = Path(__file__).parents[1]
LIBRARY = _PACKAGE / "pipelines" if (_PACKAGE / "pipelines").is_dir() else _PACKAGE.parent / "pipelines"
_PYTHON = "pipeline"


class Pipeline:
    """A graph of stages, checked when it is made. Its methods return changed copies.

    `source` is a shipped pipeline's name, a YAML file's path, or a mapping laid out like that file.
    `plugins` are further stages: objects, classes, or Python files that define them.
    """

    def __init__(
        self, source: str | os.PathLike[str] | Mapping[str, Any], plugins: Iterable[Plugin] = ()
    ) -> None:
        self._plugins = (plugins,) if isinstance(plugins, str | os.PathLike) else tuple(plugins)
        self._stages = Registry(self._plugins)
        self._name = _PYTHON if isinstance(source, Mapping) else os.fspath(source)

        library = compose.Library(LIBRARY, self._slots())
        with explaining_removals():
            if isinstance(source, Mapping):
                self._adopt(compose.resolve(locate(dict(source), _PYTHON), library, None))
            else:
                self._adopt(compose.load(library.find(self._name), library))
        if not isinstance(source, Mapping) and library.ships(self._name):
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

        return self._changed(lambda old: compose.extend(old, document, self._slots(plugins)), plugins)

    def to_dict(self) -> dict[str, Any]:
        """The whole pipeline as plain data that extends nothing. `Pipeline` takes it back."""
        return plain(self._document)

    def to_mermaid(self) -> str:
        """Its graph, as Mermaid's text. A notebook shows that as a diagram."""
        return mermaid.draw(self._checked)

    def _repr_markdown_(self) -> str:
        return f"```mermaid\n{self.to_mermaid()}\n```"

    def __repr__(self) -> str:
        job = next(job for interface, job in JOBS if interface is self._interface)
        return f"<Pipeline {self._name!r}, which {job} with {len(self._checked.nodes)} nodes>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Plugin files come first, since what follows may hold objects of their classes."""
        files = [Path(one).absolute() for one in self._plugins if isinstance(one, str | os.PathLike)]
        parts = self._document, self._name, self._plugins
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
            if parameter in getattr(stages.get(node), "model_fields_set", ()):
                segmenter = segmenter.set(target, getattr(stages[node], parameter))
        return segmenter

    def _slots(self, plugins: Iterable[Plugin] = ()) -> Slots:
        return Slots(Registry((*self._plugins, *plugins)), SLOT_TYPES)

    def __copy__(self) -> "Pipeline":
        result = object.__new__(Pipeline)
        vars(result).update(vars(self))
        return result

    def _changed(self, edit: Callable[[Document], Document], plugins: Iterable[Plugin] = ()) -> "Pipeline":
        result = copy.copy(self)
        if added := tuple(plugins):
            result._plugins = self._plugins + added
            result._stages = Registry(result._plugins)
        with explaining_removals():
            result._adopt(edit(self._document))
        return result

    def _adopt(self, document: Document) -> None:
        self._document, self._interface = document, interface_of(document, self._name)
        self._checked = check(document, self._stages, self._interface, self._stages.objects)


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
    document, name, plugins = pickle.loads(data)
    pipeline = Pipeline(document, plugins)
    pipeline._name = name
    return pipeline


PipelineLike = Pipeline | str | os.PathLike[str]


def as_pipeline(source: PipelineLike, interface: Interface) -> Pipeline:
    pipeline = source if isinstance(source, Pipeline) else Pipeline(source)
    if pipeline._interface is not interface:
        kind, other = (job for one in (pipeline._interface, interface) for known, job in JOBS if known is one)
        raise InputError(f"{pipeline._name}: this pipeline {kind}, but one that {other} is needed here")
    return pipeline
