"""Real clips made harder: hidden behind a cover, slid out of view, cut away from, dimmed, or noisy."""

import zlib
from collections.abc import Iterator, Sequence

import cv2
import numpy as np
from skimage import data

KINDS = ("occlusion", "exit", "cut", "dim", "noise")
START = 8
AFTER = 12
"""Frames kept after the event."""
_SLIDE = 5
_COVERS = ("grey", "brick", "coffee", "black", "grass", "chelsea")
_SCENES = ("astronaut", "coffee", "chelsea", "rocket")

Pair = tuple[np.ndarray, np.ndarray]


def event(kind: str, name: str, length: int) -> range | None:
    """The frames that the event lasts, or None if the clip is too short for it."""
    wanted = {"occlusion": 10 + _seed(name) % 21, "cut": 15, "exit": 2 * _SLIDE + 10}.get(kind, 1)
    duration = min(wanted, length - START - AFTER)
    return (
        range(START, START + duration)
        if duration >= min(wanted, 10 + 2 * _SLIDE * (kind == "exit"))
        else None
    )


def alter(kind: str, frames: Sequence[np.ndarray], masks: Sequence[np.ndarray], name: str) -> Iterator[Pair]:
    """The altered frames with their true masks. Dimming and noise last to the end."""
    during = event(kind, name, len(frames)) or range(0)
    random = np.random.default_rng(_seed(name))
    for index in range(min(max(during.stop + AFTER, 30), len(frames))):
        frame, mask = frames[index], masks[index]
        if kind == "dim" and index >= START:
            frame = frame // 2
        elif kind == "noise" and index >= START:
            frame = np.clip(frame + 15 * random.standard_normal(frame.shape, np.float32), 0, 255).astype(
                np.uint8
            )
        elif kind == "occlusion" and index in during:
            # Half of the covers stand still, and half move with the object.
            under = np.any(masks[during.start : during.stop], axis=0) if _seed(name) // 32 % 2 else mask
            frame, mask = _cover(frame, under, _COVERS[_seed(name) // 64 % len(_COVERS)]), np.zeros_like(mask)
        elif kind == "cut" and index in during:
            other = getattr(data, _SCENES[_seed(name) % len(_SCENES)])()
            frame, mask = cv2.resize(other[:, index:], frame.shape[1::-1]), np.zeros_like(mask)
        elif kind == "exit" and index in during:
            share = min(index - during.start + 1, during.stop - index, _SLIDE) / _SLIDE
            frame, mask = _slide(frame, mask, np.any(masks[during.start : during.stop], axis=0), share)
        yield frame, mask


def _seed(name: str) -> int:
    return zlib.crc32(name.encode())


def _cover(frame: np.ndarray, under: np.ndarray, cover: str) -> np.ndarray:
    left, top, width, height = cv2.boundingRect(under.astype(np.uint8))
    picture = (
        np.full((1, 1), 128 * (cover == "grey"), np.uint8)
        if cover in ("grey", "black")
        else getattr(data, cover)()
    )
    box = np.s_[max(top - 12, 0) : top + height + 12, max(left - 12, 0) : left + width + 12]
    covered = frame.copy()
    covered[box] = np.atleast_3d(cv2.resize(picture, frame.shape[1::-1]))[box]
    return covered


def _slide(frame: np.ndarray, mask: np.ndarray, extent: np.ndarray, share: float) -> Pair:
    """Pan until the object is past the nearer side. Mirrored background comes into view."""
    left, _, width, _ = cv2.boundingRect(extent.astype(np.uint8))
    columns = mask.shape[1]
    if left + width / 2 > columns / 2:
        flipped = _slide(frame[:, ::-1], mask[:, ::-1], extent[:, ::-1], share)
        return flipped[0][:, ::-1].copy(), flipped[1][:, ::-1].copy()
    shift, clear = round(share * min(left + width + 10, columns)), min(left + width, columns - 1)
    beyond = np.pad(frame[:, clear:], ((0, 0), (0, shift), (0, 0)), mode="symmetric")
    return np.hstack([frame[:, :clear], beyond])[:, shift:], np.pad(mask, ((0, 0), (0, shift)))[:, shift:]
