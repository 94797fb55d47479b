"""A checked graph of stages, and what trackers and segmenters exchange with it."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from tsemd._errors import InputError
from tsemd._registry import Plugin, Registry
from tsemd.graph import compose, mermaid
from tsemd.graph.check import Interface, check
from tsemd.graph.document import locate, located, plain
from tsemd.graph.schema import Document
from tsemd.graph.stage import Stage
from tsemd.stages.values import Hints, Image, Mask, Region, Status

# The wheel has the pipelines inside the package, and a checkout has them beside it.
_PACKAGE = Path(__file__).parent
LIBRARY = _PACKAGE / "pipelines" if (_PACKAGE / "pipelines").is_dir() else _PACKAGE.parent / "pipelines"

TRACKING = Interface(
    inputs={
        "shared": {"image": Image},
        "setup": {"mask": Mask, "reference": Image, "reference_mask": Mask},
        "frame": {},
    },
    outputs={
        "region": Region | Mask,
        "status": Status,
        "confidence": float,
        "emd": float | None,
        "iterations": int,
    },
    required=("region",),
)
SEGMENTING = Interface(
    inputs={"setup": {"image": Image, "hints": Hints}},
    outputs={"region": Region | Mask},
    required=("region",),
)
_PYTHON = "pipeline"


class Pipeline:
    """A graph of stages, checked when it is made. Its methods return changed copies.

    `source` is a shipped pipeline's name, a YAML file's path, or a mapping laid out like that file.
    `plugins` are further stages: classes, or Python files that define them.
    """

    def __init__(
        self, source: str | os.PathLike[str] | Mapping[str, Any], plugins: Iterable[Plugin] = ()
    ) -> None:
        self._plugins = (plugins,) if isinstance(plugins, str | os.PathLike) else tuple(plugins)
        self._stages = Registry(self._plugins)
        if isinstance(source, Mapping):
            self._name = _PYTHON
            self._adopt(compose.resolve(locate(dict(source), _PYTHON), LIBRARY, None))
        else:
            self._name = os.fspath(source)
            self._adopt(compose.load(compose.find_pipeline(self._name, LIBRARY), LIBRARY))

    def set(self, parameter: str, value: Any) -> "Pipeline":
        """Change one parameter, named as ``"node.parameter"``."""
        return self._changed(compose.set_parameter(self._document, parameter, value, f"setting {parameter}"))

    def replace(self, node: str, stage: Stage, inputs: Mapping[str, str | None] | None = None) -> "Pipeline":
        """Put `stage` in a node. Its inputs stay, but for those in `inputs`; None disconnects one."""
        document = compose.replace_node(self._document, located(node, _PYTHON), {"params": None})
        change = {"stage": type(stage).__name__, "params": stage.model_dump(), "inputs": dict(inputs or {})}
        return self._changed(compose.replace_node(document, node, locate(change, _PYTHON)), [type(stage)])

    def extend(self, changes: Mapping[str, Any], plugins: Iterable[Plugin] = ()) -> "Pipeline":
        """Apply `changes`, written as in a file that `extends` this pipeline."""
        return self._changed(compose.extend(self._document, locate(dict(changes), _PYTHON)), plugins)

    def to_dict(self) -> dict[str, Any]:
        """The whole pipeline as plain data that extends nothing. `Pipeline` takes it back."""
        return plain(self._document)

    def to_mermaid(self) -> str:
        return mermaid.draw(self._checked)

    def __reduce__(self) -> tuple[Any, ...]:
        return Pipeline, (self.to_dict(), self._plugins)

    def _adopt(self, document: Document) -> None:
        if not (document.get("frame") or document.get("setup")):
            raise InputError(f"{self._name}:1: a pipeline needs a 'frame' section, or 'setup' to segment")
        self._document = document
        self._interface = TRACKING if "frame" in document else SEGMENTING
        if self._interface is SEGMENTING and document.get("shared"):
            raise InputError(f"{self._name}:1: a pipeline with a 'shared' section needs a 'frame' section")
        self._checked = check(document, self._stages, self._interface)

    def _changed(self, document: Document, plugins: Iterable[Plugin] = ()) -> "Pipeline":
        result = object.__new__(Pipeline)
        added = tuple(plugins)
        result._name, result._plugins = self._name, self._plugins + added
        result._stages = Registry(result._plugins) if added else self._stages
        result._adopt(document)
        return result


PipelineLike = Pipeline | str | os.PathLike[str]


def as_pipeline(source: PipelineLike, interface: Interface) -> Pipeline:
    pipeline = source if isinstance(source, Pipeline) else Pipeline(source)
    if pipeline._interface is not interface:
        kind, other = ("tracks", "segments") if interface is SEGMENTING else ("segments", "tracks")
        raise InputError(f"{pipeline._name}: this pipeline {kind}, but one that {other} is needed here")
    return pipeline
