"""The colours of label pictures."""

import numpy as np

VOID = 255


def _palette() -> np.ndarray:
    """PASCAL VOC's colours, which DAVIS uses too: an index's bits are dealt out to red, green and blue."""
    bits = (np.arange(256)[:, None] >> np.arange(9)) & 1
    return (bits.reshape(256, 3, 3) * np.array([[128], [64], [32]])).sum(axis=1).astype(np.uint8)


PALETTE = _palette()
