"""Footage that is rendered on the spot, with exact true masks. It needs no download."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tsemd.footage.demo import collages, pond
from tsemd.storage.atomic import write_png

FIRST = "pond"
"""The scene that a newcomer sees. The others are for scoring."""
SCENES = (*collages.SCENES, FIRST)


def render(name: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each frame of a scene, and its true mask, or its labels if it has several objects."""
    return pond.render() if name == FIRST else collages.render(name)


def frames(name: str) -> list[np.ndarray]:
    return [image for image, _ in render(name)]


def write_dataset(root: Path) -> None:
    """The scenes for scoring, in DAVIS layout."""
    for name in collages.SCENES:
        for index, (image, mask) in enumerate(render(name)):
            write_png(root / "JPEGImages" / name / f"{index:05d}.png", image)
            write_png(root / "Annotations" / name / f"{index:05d}.png", mask * np.uint8(255))
