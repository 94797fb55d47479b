"""One outline from two opinions on a frame."""

from dataclasses import replace

import numpy as np

from tsemd.core.metrics import jaccard
from tsemd.core.result import Outline, Status
from tsemd.core.values import signed_distance

_NEARNESS = 1  # Frames added to each distance from a prompt, so that the nearest do not count infinitely.
_SAME_THING = 0.3  # With less overlap the two are on different things, and their mean would be neither.
_REACH = 0.1  # Of the root of the area. Further from an outline, its opinion is no stronger.
_CORRECTION = 0.5  # People correct where tracking is hard, so the way back has the worse start.
_GROWTH = 1.3  # Up to this factor on its prompt's area, an outline is taken to show the same parts.
_GUESSED = 0.15  # Clicks and boxes say well which thing is meant, but only roughly where its outline is.


def agreement(first: Outline, second: Outline) -> float:
    return jaccard(*_on_one_patch(first, second)[2:])


def merged(
    forward: Outline, backward: Outline, since: int, until: int, guessed: bool = False, area: int = 0
) -> Outline:
    """Each counts by its confidence, and by how few frames lie between it and its prompt.

    `guessed` says that the later prompt's mask was made from a box or clicks, and `area` is that mask's.
    The way back counts less as it outgrows it, since a scrap says little of the rest.
    """
    top, left, first, second = _on_one_patch(forward, backward)
    overlap = jaccard(first, second)
    is_elsewhere = second.any() and not overlap
    back = _weight(backward, until) * _CORRECTION * (_GUESSED if guessed and not is_elsewhere else 1)
    if area:
        back *= min(_GROWTH * area / max(int(second.sum()), 1), 1) ** 3
    share = back / (back + _weight(forward, since))
    best = backward if share >= 0.5 else forward
    # Agreement of the two ways is a sign of its own.
    best = replace(best, confidence=best.confidence * (0.6 + 0.4 * overlap))
    if overlap < _SAME_THING or not first.any():
        return best
    reach = _REACH * np.sqrt(np.count_nonzero(first | second))
    opinions = [np.clip(signed_distance(mask) / reach, -1, 1) for mask in (first, second)]
    phi = (1 - share) * opinions[0] + share * opinions[1]
    return replace(best, top=top, left=left, phi=phi.astype(np.float32))


def _weight(outline: Outline, frames: int) -> float:
    return ((outline.confidence + 0.02) / (frames + _NEARNESS)) ** 2


def yielded(
    old: Outline, tracked: Outline | None, before: dict[int, Outline], changed: dict[int, Outline]
) -> Outline:
    """A neighbour's `old` outline, altered only where the `changed` objects were `before` or are now."""
    if old.prompted or not changed:
        return old
    top, left, inside, wanted = _on_one_patch(old, tracked or old)
    held, holds = (np.zeros_like(inside) for _ in range(2))
    for id, outline in changed.items():
        holds |= on_patch(outline, top, left, inside.shape)
        held |= on_patch(before[id], top, left, inside.shape) if id in before else False
    result = (inside | (wanted & held)) & ~holds
    if np.array_equal(result, inside):
        return old
    base = tracked if tracked and old.status != "tracked" else old
    status: Status = "tracked" if result.any() else "occluded"
    return replace(base, top=top, left=left, phi=np.float32(0.5) - result, status=status)


def _on_one_patch(first: Outline, second: Outline) -> tuple[int, int, np.ndarray, np.ndarray]:
    shown = [one for one in (first, second) if one.phi.size] or [first]
    top, left = min(one.top for one in shown), min(one.left for one in shown)
    shape = max(one.patch[0].stop for one in shown) - top, max(one.patch[1].stop for one in shown) - left
    return top, left, on_patch(first, top, left, shape), on_patch(second, top, left, shape)


def on_patch(outline: Outline, top: int, left: int, shape: tuple[int, ...]) -> np.ndarray:
    mask, down, right = np.zeros(shape, bool), outline.top - top, outline.left - left
    inside = (outline.phi < 0)[
        max(-down, 0) : max(shape[0] - down, 0), max(-right, 0) : max(shape[1] - right, 0)
    ]
    mask[max(down, 0) : max(down, 0) + inside.shape[0], max(right, 0) : max(right, 0) + inside.shape[1]] = (
        inside
    )
    return mask
