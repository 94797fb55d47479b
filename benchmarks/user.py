"""A simulated user, who always acts on the largest error."""

from contextlib import suppress

import cv2
import numpy as np

from tsemd import InputError, Prompt, Results

_CLICKS, _SLIPS, _BOXES = 3, 0.1, 0.3


def next_click(mask: np.ndarray, truth: np.ndarray) -> tuple[str, tuple[int, int]] | None:
    """ "clicks" or "avoid", and the (x, y) that is deepest inside a mistake. None if there is no mistake."""
    depths = {
        kind: cv2.distanceTransform(np.pad(wrong, 1).view(np.uint8), cv2.DIST_L2, 5)[1:-1, 1:-1]
        for kind, wrong in (("clicks", truth & ~mask), ("avoid", mask & ~truth))
    }
    kind = max(depths, key=lambda kind: depths[kind].max())
    row, column = divmod(int(depths[kind].argmax()), mask.shape[1])
    return (kind, (column, row)) if depths[kind].any() else None


def correct(
    results: Results, id: int, frame: int, truth: np.ndarray, random: np.random.Generator | None
) -> None:
    """Say "not in view" if that is true, and otherwise click or draw a box. Without `random`, always click.

    A slip is "not in view" where that is false, or a gesture that lands half the object's size off.
    """
    slips, boxes, hides = random.random(3) < (_SLIPS, _BOXES, 0.5) if random else (False,) * 3
    if not truth.any() or (slips and hides):
        results.prompt(Prompt(np.zeros_like(truth), frame=frame, id=id))
        return
    turn = random.uniform(0, 2 * np.pi) if random else 0
    offset, last = (
        slips * np.sqrt(truth.sum()) / 2 * np.array([np.cos(turn), np.sin(turn)]),
        np.array(truth.shape[::-1]) - 1,
    )
    with suppress(InputError):  # A gesture that comes to nothing is refused.
        if boxes:
            left, top, *size = cv2.boundingRect(truth.view(np.uint8))
            results.prompt(
                Prompt(box=(*np.clip(np.add((left, top), offset), 0, last), *size), frame=frame, id=id)
            )
        for _ in range(0 if boxes else _CLICKS):
            if click := next_click(results.labels(frame) == id, truth):
                results.prompt(
                    Prompt(**{click[0]: [np.clip(click[1] + offset, 0, last).tolist()]}, frame=frame, id=id)
                )
