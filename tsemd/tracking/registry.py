"""The stages that a pipeline may name: ours, the caller's, and those of installed packages."""

import importlib.util
import sys
import traceback
import zlib
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, cached_property
from importlib.metadata import EntryPoint, entry_points
from os import PathLike
from pathlib import Path
from typing import Any, TypeGuard

from tsemd import stages
from tsemd.core.errors import InputError
from tsemd.graph.stage import Stage

ENTRY_POINT_GROUP = "tsemd.stages"
Plugin = Stage | type[Stage] | str | PathLike[str]
"""A stage, its class, or a Python file that defines some."""


def _is_stage(value: Any) -> TypeGuard[type[Stage]]:
    return isinstance(value, type) and issubclass(value, Stage) and value is not Stage


BUILT_IN = {name: stage for name in stages.__all__ if _is_stage(stage := getattr(stages, name))}


class Registry(Mapping[str, type[Stage]]):
    def __init__(self, plugins: Iterable[Plugin] = ()) -> None:
        self._own: dict[str, type[Stage]] = {}
        plugins = list(plugins)
        self.objects = [plugin for plugin in plugins if isinstance(plugin, Stage)]
        for plugin in (type(one) if isinstance(one, Stage) else one for one in plugins):
            for stage in _load_file(Path(plugin)) if isinstance(plugin, str | PathLike) else [plugin]:
                if not _is_stage(stage):
                    raise InputError(f"the plugin {stage!r} is neither a file nor a subclass of tsemd.Stage")
                # A user's stage wins over ours, so that a stage we add later cannot break their pipeline.
                self._own[stage.__name__] = stage

    @cached_property
    def _installed(self) -> dict[str, EntryPoint]:
        return {point.name: point for point in entry_points(group=ENTRY_POINT_GROUP)}

    def __getitem__(self, name: str) -> type[Stage]:
        if name in self._own:
            return self._own[name]
        return BUILT_IN[name] if name in BUILT_IN else _load_entry_point(self._installed[name])

    def __contains__(self, name: object) -> bool:
        return name in self._own or name in BUILT_IN or name in self._installed

    def __iter__(self) -> Iterator[str]:
        return iter(sorted({*BUILT_IN, *self._own, *self._installed}))

    def __len__(self) -> int:
        return sum(1 for _ in self)


def _load_entry_point(point: EntryPoint) -> type[Stage]:
    try:
        stage = point.load()
    except Exception as error:
        raise InputError(f"the installed stage {point.value} does not load: {error!r}") from None
    if not _is_stage(stage):
        raise InputError(f"the entry point {point.value} is not a subclass of tsemd.Stage")
    return stage


def _load_file(path: Path) -> list[type[Stage]]:
    return _load_source(path.absolute(), path.read_bytes() if path.is_file() else b"")


@cache
def _load_source(path: Path, *_: object) -> list[type[Stage]]:
    """A file runs once unless it changes, so that its resources load once and its classes can be pickled."""
    name = f"tsemd_plugin_{zlib.crc32(bytes(path.resolve())):08x}"
    spec = importlib.util.spec_from_file_location(name, path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError(f"{path}: a plugin must be an existing .py file")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        lines = [
            step.lineno for step in traceback.extract_tb(error.__traceback__) if step.filename == spec.origin
        ]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        raise InputError(f"{path}:{line}: {type(error).__name__}: {error}") from None
    found = [value for value in vars(module).values() if _is_stage(value) and value not in BUILT_IN.values()]
    if not found:
        raise InputError(f"{path}: the plugin defines no subclass of tsemd.Stage")
    return found
