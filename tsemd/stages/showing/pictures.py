"""The values that flow between stages, as pictures and in a few words. Taps and notebooks both use this."""

from dataclasses import fields, is_dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from tsemd.core.conversions import as_image
from tsemd.core.drawing import as_png
from tsemd.core.errors import InputError
from tsemd.core.result import Outline, Result
from tsemd.core.values import Pyramid, Region
from tsemd.footage.source import Frame
from tsemd.stages.dense_sift import SiftField
from tsemd.stages.matching.partition import Bins
from tsemd.stages.mending.review import Votes
from tsemd.stages.signature import Histogram
from tsemd.stages.transport_solver import TransportPlan

_SIGNED = "Force", "Evidence", "Hints"
_BARS = 160, 512  # The rows and columns of a signature's picture.


def show(value: Any, over: ArrayLike | None = None) -> Image.Image:
    """A picture of any value that a stage takes or gives. A notebook shows it, and it has `save(path)`.

    Features show their first three channels, and a signature its bins. A level set, a force or evidence is
    red where it is positive and blue where it is negative. Given a picture to draw `over`, a level set, a
    list of level sets or a mask shows as its outline, and a `Result` as its masks.
    """
    if isinstance(value, Result):
        return Image.fromarray(value.overlay(np.zeros_like(value.labels, np.uint8) if over is None else over))
    if hasattr(value, "_fields"):  # A stage's whole answer.
        value = next((one for one in value if as_picture(one, None) is not None), value)
    if over is not None or isinstance(value, list):
        outlines = [np.asarray(one) for one in (value if isinstance(value, list) else [value])]
        level_sets = [one if one.dtype.kind == "f" else 0.5 - (one > 0) for one in outlines]
        image = None if over is None else as_image(over)
        if any(one.shape != (level_sets[0] if image is None else image).shape[:2] for one in level_sets):
            raise InputError("outlines are drawn from level sets or masks of the picture's own size")
        return Image.fromarray(draw_evolution(level_sets, image))
    if (picture := as_picture(value, None)) is None:
        raise InputError(f"there is no picture of a {type(value).__name__}")
    return Image.fromarray(picture)


def as_picture(value: Any, kind: str | None) -> np.ndarray | None:
    """RGB bytes. `kind` is the name of an array's type, if that is known."""
    match value:
        case Histogram():
            return _bars(value.weights)
        case Votes():
            value, kind = value.evidence, "Evidence"
        case Region() | Outline() if value.phi.size:
            value = value.phi < 0
        case Bins():
            value = value.index
        case Pyramid():
            value = value.levels[0]
        case Frame():
            value = value.image
        case SiftField():
            value = np.moveaxis(value.planes[::3], 0, 2)
        case TransportPlan():
            value = cv2.resize(np.sqrt(value.flow), (256, 256), interpolation=cv2.INTER_NEAREST)
    if not isinstance(value, np.ndarray) or value.ndim not in (2, 3) or kind in ("Affine", "Duals"):
        return None
    if kind == "Image" or (kind is None and value.dtype == np.uint8 and value.shape[2:] == (3,)):
        return value
    if kind in _SIGNED or (kind is None and value.ndim == 2 and value.min() < 0):
        signed = np.clip(value / max(np.quantile(np.abs(value), 0.98), 1e-30), -1, 1)
        shades = np.dstack([np.maximum(-signed, 0), np.abs(signed), np.maximum(signed, 0)])
        return (255 * (1 - shades)).astype(np.uint8)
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


def _bars(weights: np.ndarray) -> np.ndarray:
    rows, columns = _BARS
    heights = weights[np.arange(columns) * len(weights) // columns] / max(weights.max(), 1e-30)
    is_bar = np.linspace(1, 0, rows)[:, None] <= 0.95 * heights
    return np.where(is_bar[..., None], (61, 123, 255), 255).astype(np.uint8)


def make_visible(kind: type) -> None:
    """Give a value's class a `repr` that names arrays by their shape, and in a notebook its picture."""

    def words(value: Any) -> str:
        parts = (f"{one.name}={_brief(getattr(value, one.name))}" for one in fields(value))
        return f"{kind.__name__}({', '.join(parts)})"

    def picture(value: Any) -> bytes | None:
        return None if (found := as_picture(value, None)) is None else as_png(found)

    for name, method in {"__repr__": words, "_repr_png_": picture}.items():
        setattr(kind, name, method)


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"<{value.dtype} {'x'.join(map(str, value.shape))}>"
    if is_dataclass(value):
        return f"<{type(value).__name__}>"
    if isinstance(value, tuple | list | dict) and not all(isinstance(one, int | float) for one in value):
        return f"<{len(value)} items>"
    return f"{value:.4g}" if isinstance(value, float) else repr(value)
