"""Masks as run lengths, the way COCO packs them."""

import numpy as np


def runs(flat: np.ndarray) -> np.ndarray:
    """The lengths of the runs of False and True in turn, starting with False."""
    return np.diff(np.flatnonzero(np.diff(flat, prepend=False, append=~flat[-1])), prepend=0)


def run_lengths(mask: np.ndarray) -> str:
    """Runs down the columns, as differences, five bits to a character."""
    lengths = runs(mask.ravel(order="F"))
    lengths[3:] -= lengths[1:-2].copy()
    text = bytearray()
    for value in lengths.tolist():
        while not -16 <= value < 16:
            text.append(48 + 32 + (value & 31))
            value >>= 5
        text.append(48 + (value & 31))
    return text.decode()


def from_run_lengths(text: str, shape: tuple[int, int]) -> np.ndarray:
    lengths: list[int] = []
    value = shift = 0
    for character in text.encode():
        value, shift = value | ((character - 48) & 31) << shift, shift + 5
        if not (character - 48) & 32:
            value -= (1 << shift) * bool((character - 48) & 16)
            lengths.append(value + (lengths[-2] if len(lengths) > 2 else 0))
            value = shift = 0
    return from_runs(lengths, shape)


def from_runs(lengths: list[int], shape: tuple[int, int]) -> np.ndarray:
    if sum(lengths) != shape[0] * shape[1] or min(lengths) < 0:
        raise ValueError(f"the runs do not fill {shape[1]}x{shape[0]} pixels")
    return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths).reshape(shape, order="F")
