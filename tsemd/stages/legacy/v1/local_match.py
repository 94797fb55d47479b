"""Evidence from the nearest look-alike in the previous frame."""

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.compiled import compiled_finite
from tsemd.core.values import Evidence, Image, LevelSet, blur, check_same_grid
from tsemd.graph.stage import Stage
from tsemd.stages.features.colour import lab
from tsemd.stages.features.pictures import any_picture

_FAR, _CAP = 1e6, np.float32(2)
_BLUR_REACH = 4


class LocalMatch(Stage):
    """Add evidence by whether a pixel is more like the object or the background that was near it.

    `carried` and `phi` are the previous frame and outline, moved onto this one. Unlike the appearance
    model, this can tell two things of one colour apart, since it looks only nearby.
    """

    weight: float = Field(default=0.5, ge=0, description="Factor on the log ratio of the two distances.")
    radius: int = Field(default=6, ge=0, le=32, description="How far to look. Every second pixel is tried.")
    noise: float = Field(default=6.0, gt=0, description="Squared colour distances under this count as alike.")

    @any_picture
    def __call__(self, evidence: Evidence, image: Image, carried: Image | None, phi: LevelSet) -> Evidence:
        if carried is None:
            return evidence
        check_same_grid(image, carried, phi, evidence)
        # Out of reach of the outline, only one side is there to match.
        ratio = np.where(phi < 0, _CAP, -_CAP)
        reach = np.ones((2 * self.radius + 1,) * 2, np.uint8)
        near = cv2.morphologyEx((phi < 0).view(np.uint8), cv2.MORPH_GRADIENT, reach)
        left, top, width, height = cv2.boundingRect(near)
        room = self.radius + _BLUR_REACH
        box = np.s_[max(top - room, 0) : top + height + room, max(left - room, 0) : left + width + room]
        border = (self.radius,) * 4
        inside = cv2.copyMakeBorder((phi[box] < 0).astype(np.float32), *border, cv2.BORDER_REPLICATE)
        before = _planes(cv2.copyMakeBorder(carried[box], *border, cv2.BORDER_REPLICATE))
        spans = np.c_[near[box].argmax(axis=1), near[box].shape[1] - near[box][:, ::-1].argmax(axis=1)]
        to_object, to_background = _nearest(_planes(image[box]), before, inside, self.radius, spans)
        matched = np.clip(np.log((to_background + self.noise) / (to_object + self.noise)), -_CAP, _CAP)
        np.copyto(ratio[box], matched, where=near[box] > 0)
        return evidence + self.weight * ratio


def _planes(image: np.ndarray) -> np.ndarray:
    colour = lab(image)
    return np.stack([*cv2.split(colour), *cv2.split(blur(colour, 1.5))])


@compiled_finite
def _nearest(
    now: np.ndarray, before: np.ndarray, inside: np.ndarray, radius: int, spans: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Within each row's span, the least squared distance to the object nearby, and to the background."""
    _, rows, columns = now.shape
    far = np.float32(_FAR)
    to_object, to_background = np.full((rows, columns), far), np.full((rows, columns), far)
    for r in range(rows):
        first, length = spans[r, 0], min((spans[r, 1] - spans[r, 0] + 31) // 32 * 32, columns - spans[r, 0])
        nearest_object, nearest_background = to_object[r, first:], to_background[r, first:]
        a, b, c = now[0, r, first:], now[1, r, first:], now[2, r, first:]
        d, e, f = now[3, r, first:], now[4, r, first:], now[5, r, first:]
        for down in range(r, r + 2 * radius + 1, 2):
            for right in range(first, first + 2 * radius + 1, 2):
                # With the six channels written out, the loop along the row vectorises in one pass.
                g, h, i = before[0, down, right:], before[1, down, right:], before[2, down, right:]
                j, k, m = before[3, down, right:], before[4, down, right:], before[5, down, right:]
                label = inside[down, right:]
                for x in range(length):
                    fine = (a[x] - g[x]) ** 2 + (b[x] - h[x]) ** 2 + (c[x] - i[x]) ** 2
                    distance = fine + (d[x] - j[x]) ** 2 + (e[x] - k[x]) ** 2 + (f[x] - m[x]) ** 2
                    nearest_object[x] = min(nearest_object[x], distance if label[x] > 0 else far)
                    nearest_background[x] = min(nearest_background[x], far if label[x] > 0 else distance)
    return to_object, to_background
