"""A simulated user, who always acts on the largest error."""

import cv2
import numpy as np


def next_click(mask: np.ndarray, truth: np.ndarray) -> tuple[str, tuple[int, int]] | None:
    """ "clicks" or "avoid", and the (x, y) that is deepest inside a mistake. None if there is no mistake."""
    depths = {
        kind: cv2.distanceTransform(np.pad(wrong, 1).view(np.uint8), cv2.DIST_L2, 5)[1:-1, 1:-1]
        for kind, wrong in (("clicks", truth & ~mask), ("avoid", mask & ~truth))
    }
    kind = max(depths, key=lambda kind: depths[kind].max())
    row, column = divmod(int(depths[kind].argmax()), mask.shape[1])
    return (kind, (column, row)) if depths[kind].any() else None
