"""Saving tapped values, as pictures where they are pictures."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tsemd.core.errors import InputError
from tsemd.graph import codec
from tsemd.graph.plan import check_taps
from tsemd.graph.ports import alternatives, label
from tsemd.stages import Bins, Outline, Region, Votes
from tsemd.stages.showing.pictures import as_picture, draw_evolution
from tsemd.storage.archive import write_archive
from tsemd.storage.atomic import replacing, write_json, write_png
from tsemd.tracking.mender import is_for_mending
from tsemd.tracking.pipeline import Pipeline
from tsemd.tracking.removals import explaining_removals

_PICTURES = np.ndarray, Bins, Outline, Region, Votes  # The rest is saved as its numbers.


class TapWriter:
    def __init__(self, pipeline: Pipeline, ports: Iterable[str]) -> None:
        self.ports = list(ports)
        checked = pipeline._checked
        self._types = checked.types
        with explaining_removals():
            self._values = check_taps(
                checked, (port for port in self.ports if not is_for_mending(port, pipeline))
            )
        # Outlines are drawn over the picture in the pipeline's window.
        windows = [name.removesuffix(".window") for name in self._types if name.endswith(".window")]
        self._views = [f"{node}.image" for node in windows if f"{node}.image" in self._types]
        self.needed = self.ports + self._views * any(self._label(port) == "LevelSet" for port in self.ports)

    def _label(self, port: str) -> str | None:
        return label(alternatives(self._types.get(self._values.get(port, port)))[0])

    def check_nothing_in_the_way(self, folder: Path, name: str, overwrite: bool) -> None:
        for path in (
            folder / port / f"{name}.{suffix}" for port in self.ports for suffix in ("png", "json", "npz")
        ):
            if path.exists() and not overwrite:
                raise InputError(f"{path} exists; add --overwrite, or choose another --out")

    def write(self, folder: Path, name: Path, values: Mapping[str, Any]) -> None:
        for port in self.ports:
            if values.get(port) is not None:
                _save(
                    folder / port / name,
                    port,
                    values[port],
                    self._label(port),
                    [values[view] for view in self._views if view in values],
                )


def _save(stem: Path, port: str, value: Any, kind: str | None, views: list[np.ndarray]) -> None:
    def path(suffix: str) -> Path:
        return stem.with_name(stem.name + suffix)

    passes = value if isinstance(value, list) else [value]
    if all(isinstance(item, bool | int | float | str | np.number) for item in passes):
        write_json(
            path(".json"), {"version": 1, "values": [np.asarray(item).item() for item in passes]}, indent=None
        )
        if isinstance(value, list) and not isinstance(value[0], str):
            _plot(path(".png"), port, value)
    elif kind == "Curve":
        _plot(path(".png"), port, passes[-1])
    elif kind == "LevelSet":
        write_png(
            path(".png"),
            draw_evolution(passes, next((view for view in views if view.shape[:2] == passes[0].shape), None)),
        )
    elif isinstance(passes[-1], _PICTURES) and (picture := as_picture(passes[-1], kind)) is not None:
        write_png(path(".png"), picture)
    else:
        arrays: dict[str, np.ndarray] = {}
        try:
            write_archive(path(".npz"), {"value": codec.encode(passes[-1], arrays)}, arrays, compress=True)
        except InputError:
            raise InputError(
                f"the tap '{port}' holds a {type(passes[-1]).__name__}, which cannot be saved"
            ) from None


def _plot(path: Path, port: str, values: Iterable[float]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.8, 3.2), layout="constrained")
    axes = figure.add_subplot(xlabel="pass", ylabel=port)
    axes.plot(list(values))
    with replacing(path) as file:
        figure.savefig(file, format="png")
