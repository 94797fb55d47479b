"""Saving tapped values, as pictures where they are pictures."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from tsemd.core.errors import InputError
from tsemd.graph import codec
from tsemd.graph.plan import check_taps
from tsemd.graph.ports import alternatives, label
from tsemd.stages import Bins, Outline, Region, Votes
from tsemd.storage.archive import write_archive
from tsemd.storage.atomic import replacing, write_json, write_png
from tsemd.tracking.mender import is_for_mending
from tsemd.tracking.pipeline import Pipeline
from tsemd.tracking.removals import explaining_removals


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
    elif (picture := as_picture(passes[-1], kind)) is not None:
        write_png(path(".png"), picture)
    else:
        arrays: dict[str, np.ndarray] = {}
        try:
            write_archive(path(".npz"), {"value": codec.encode(passes[-1], arrays)}, arrays, compress=True)
        except InputError:
            raise InputError(
                f"the tap '{port}' holds a {type(passes[-1]).__name__}, which cannot be saved"
            ) from None


def as_picture(value: Any, kind: str | None) -> np.ndarray | None:
    if isinstance(value, Votes):
        value, kind = value.evidence, "Evidence"
    elif isinstance(value, Region | Outline) and value.phi.size:
        value = value.phi < 0
    elif isinstance(value, Bins):
        value = value.index
    if not isinstance(value, np.ndarray) or value.ndim not in (2, 3) or kind in ("Affine", "Duals"):
        return None
    if kind == "Image":
        return value
    if kind in ("Force", "Evidence", "Hints"):  # Red is positive and blue is negative.
        signed = np.clip(value / max(np.quantile(np.abs(value), 0.98), 1e-30), -1, 1)
        return (
            255 * (1 - np.dstack([np.maximum(-signed, 0), np.abs(signed), np.maximum(signed, 0)]))
        ).astype(np.uint8)
    channels = np.atleast_3d(value)[..., :3].astype(np.float32)
    low, high = np.quantile(channels, (0, 1) if value.dtype == bool else (0.005, 0.995), axis=(0, 1))
    scaled = (255 * np.clip((channels - low) / np.maximum(high - low, 1e-12), 0, 1)).astype(np.uint8)
    return scaled[..., np.minimum(np.arange(3), scaled.shape[2] - 1)]


def draw_evolution(level_sets: list[np.ndarray], image: np.ndarray | None) -> np.ndarray:
    """Up to eight outlines, from blue for the first to yellow for the last."""
    zoom = max(480 // max(level_sets[0].shape), 1)
    under = np.full((*level_sets[0].shape, 3), 60, np.uint8) if image is None else image
    canvas = cv2.resize(under, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_LINEAR)
    for share in np.linspace(1, 0, min(len(level_sets), 8))[::-1]:
        phi = cv2.resize(
            level_sets[round(share * (len(level_sets) - 1))].astype(np.float32), canvas.shape[1::-1]
        )
        curves = cv2.findContours((phi < 0).view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]
        cv2.drawContours(
            canvas, curves, -1, (255 * share, 90 + 150 * share, 255 * (1 - share)), 1 + int(share == 1)
        )
    return canvas


def _plot(path: Path, port: str, values: Iterable[float]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.8, 3.2), layout="constrained")
    axes = figure.add_subplot(xlabel="pass", ylabel=port)
    axes.plot(list(values))
    with replacing(path) as file:
        figure.savefig(file, format="png")
