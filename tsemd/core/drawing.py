"""Drawing objects on a picture, each in its own colour."""

from collections.abc import Iterator

import cv2
import numpy as np

_COLOURS = [
    "ffe600",
    "00e5ff",
    "ff40c8",
    "78ff3c",
    "ff7800",
    "968cff",
    "ff4d4d",
    "00c896",
    "ffb3de",
    "3d8bff",
    "c8a064",
    "d9ffb3",
    "b84dff",
    "9be7ff",
    "ffc08a",
    "a0b400",
]
_TINT = 0.3


def ids_in(labels: np.ndarray) -> list[int]:
    """In order. Only the first pixel of each run of one id is looked at."""
    flat = labels.ravel()
    return np.setdiff1d(np.r_[flat[:1], flat[1:][flat[1:] != flat[:-1]]], 0).tolist()


def colour_of(id: int) -> tuple[int, ...]:
    return tuple(bytes.fromhex(_COLOURS[(id - 1) % len(_COLOURS)]))


def pieces_of(labels: np.ndarray) -> Iterator[tuple[int, int, int, np.ndarray]]:
    """Each object's id, the left and top of its box, and its mask there."""
    for id in ids_in(labels):
        left, top, width, height = cv2.boundingRect(mask := (labels == id).view(np.uint8))
        yield id, left, top, mask[top : top + height, left : left + width]


def draw_outlines(image: np.ndarray, labels: np.ndarray) -> np.ndarray:
    drawn = image.copy()
    thickness = 1 + min(labels.shape) // 400
    for label, left, top, inside in pieces_of(labels):
        curves = cv2.findContours(inside, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE, offset=(left, top))[0]
        cv2.drawContours(drawn, curves, -1, (0, 0, 0), thickness + 1)
        cv2.drawContours(drawn, curves, -1, colour_of(label), thickness)
    return drawn


def draw_masks(image: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Tinted, and outlined."""
    tinted = image.copy()
    for id in ids_in(labels):
        tinted[labels == id] = (1 - _TINT) * image[labels == id] + _TINT * np.array(colour_of(id))
    return draw_outlines(tinted, labels)


def as_png(picture: np.ndarray) -> bytes:
    """For a notebook."""
    return cv2.imencode(".png", picture[..., ::-1])[1].tobytes()
