"""Evidence from the nearest look-alike in the previous frame."""

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.compiled import compiled_finite
from tsemd.core.values import Evidence, Image, LevelSet, blur, check_same_grid
from tsemd.graph.stage import Stage
from tsemd.stages.features.colour import lab

_FAR = 1e6


class LocalMatch(Stage):
    """Add evidence by whether a pixel is more like the object or the background that was near it.

    `carried` and `phi` are the previous frame and outline, moved onto this one. Unlike the appearance
    model, this can tell two things of one colour apart, since it looks only nearby.
    """

    weight: float = Field(default=0.5, ge=0, description="Factor on the log ratio of the two distances.")
    radius: int = Field(default=6, ge=0, le=32, description="How far to look. Every second pixel is tried.")
    noise: float = Field(default=6.0, gt=0, description="Squared colour distances under this count as alike.")

    def __call__(self, evidence: Evidence, image: Image, carried: Image | None, phi: LevelSet) -> Evidence:
        if carried is None:
            return evidence
        check_same_grid(image, carried, phi, evidence)
        border = (self.radius,) * 4
        inside = cv2.copyMakeBorder((phi < 0).astype(np.float32), *border, cv2.BORDER_REPLICATE)
        before = _planes(cv2.copyMakeBorder(carried, *border, cv2.BORDER_REPLICATE))
        to_object, to_background = _nearest(_planes(image), before, inside, self.radius)
        ratio = np.log((to_background + self.noise) / (to_object + self.noise))
        return evidence + self.weight * np.clip(ratio, -2, 2)


def _planes(image: np.ndarray) -> np.ndarray:
    colour = lab(image)
    return np.stack([*cv2.split(colour), *cv2.split(blur(colour, 1.5))])


@compiled_finite
def _nearest(
    now: np.ndarray, before: np.ndarray, inside: np.ndarray, radius: int
) -> tuple[np.ndarray, np.ndarray]:
    """The least squared distance to a nearby object pixel, and to a nearby background pixel."""
    channels, rows, columns = now.shape
    far = np.float32(_FAR)
    to_object, to_background = np.full((rows, columns), far), np.full((rows, columns), far)
    distance = np.empty(columns, np.float32)
    for r in range(rows):
        for down in range(0, 2 * radius + 1, 2):
            for right in range(0, 2 * radius + 1, 2):
                for c in range(columns):
                    distance[c] = 0
                for channel in range(channels):
                    here, there = now[channel, r], before[channel, r + down, right:]
                    for c in range(columns):
                        distance[c] += (here[c] - there[c]) * (here[c] - there[c])
                label = inside[r + down, right:]
                for c in range(columns):
                    to_object[r, c] = min(to_object[r, c], distance[c] if label[c] > 0 else far)
                    to_background[r, c] = min(to_background[r, c], far if label[c] > 0 else distance[c])
    return to_object, to_background
