"""Small, hard scenes of one textured, deforming object, made from the photographs in scikit-image."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from skimage import data

FRAMES = 60
_ROWS, _COLUMNS, _RADIUS = 240, 360, 44.0


@dataclass(frozen=True)
class _Scene:
    background: str
    corner: tuple[float, float]
    texture: str
    centre: tuple[float, float]
    zoom: float
    shadowed: bool = False


SCENES = {
    "clutter": _Scene("astronaut", (60, 230), "chelsea", (225, 150), 2.4),
    "lighting": _Scene("rocket", (140, 150), "coffee", (290, 190), 2.6, shadowed=True),
    "grey": _Scene("gravel", (60, 120), "brick", (256, 256), 1.6),
}


def _photograph(name: str) -> np.ndarray:
    image = getattr(data, name)().astype(np.float32)
    return image if image.ndim == 3 else np.dstack([image] * 3)


def render(name: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each frame of a scene, and its true mask."""
    scene = SCENES[name]
    background, post = (
        _photograph(scene.background),
        _photograph("grass")[:_ROWS, :_COLUMNS] * (0.5, 0.8, 0.4),
    )
    texture = cv2.GaussianBlur(_photograph(scene.texture), (0, 0), scene.zoom / 3)
    y, x = np.indices((_ROWS, _COLUMNS), np.float32)
    random = np.random.default_rng(0)
    for time in np.linspace(0, 1, FRAMES).tolist():
        u, v, inside = _object_coordinates(x, y, time)
        behind = cv2.remap(background, x + scene.corner[0] + 24 * time, y + scene.corner[1], cv2.INTER_LINEAR)
        skin = cv2.remap(
            texture, scene.centre[0] + scene.zoom * u, scene.centre[1] + scene.zoom * v, cv2.INTER_LINEAR
        )
        image = np.where(inside[..., None], skin, behind)
        if scene.shadowed:
            hidden = np.abs(x - 215 + 0.15 * (y - _ROWS / 2)) < 7
            image, inside = np.where(hidden[..., None], post, image), inside & ~hidden
            image = image * (1 - 0.55 * np.sin(np.pi * time) ** 2)
        yield np.clip(image + random.normal(0, 1.5, (_ROWS, _COLUMNS, 1)), 0, 255).astype(np.uint8), inside


def _object_coordinates(
    x: np.ndarray, y: np.ndarray, time: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where each pixel lies on the undeformed object, a disc, and whether that is inside it."""
    right, down = x - (85 + 195 * time), y - (120 + 32 * float(np.sin(2 * np.pi * time)))
    radius, angle = np.hypot(right, down), np.arctan2(down, right) - 0.35 * float(np.sin(4 * time))
    stretch = (
        1
        + 0.16 * np.cos(2 * angle + 3 * time)
        + 0.1 * np.sin(3 * angle - 9 * time)
        + 0.04 * np.cos(5 * angle + 14 * time)
    )
    rest = radius / (stretch * (1 + 0.1 * float(np.sin(np.pi * time))))
    return rest * np.cos(angle), rest * np.sin(angle), rest < _RADIUS
