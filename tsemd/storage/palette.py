"""The colours of label pictures."""

import struct
import zlib

import imagecodecs
import numpy as np

VOID = 255


def _palette() -> np.ndarray:
    """PASCAL VOC's colours, which DAVIS uses too: an index's bits are dealt out to red, green and blue."""
    bits = (np.arange(256)[:, None] >> np.arange(9)) & 1
    return (bits.reshape(256, 3, 3) * np.array([[128], [64], [32]])).sum(axis=1).astype(np.uint8)


PALETTE = _palette()


def label_png(labels: np.ndarray, text: bytes = b"") -> bytes:
    """A PNG file of ids: bytes in these colours, or 16-bit grey. Pillow takes five times as long."""
    (rows, columns), is_deep = labels.shape, labels.itemsize == 2
    # Each line starts with the number of its filter: none.
    lines = np.zeros((rows, 1 + columns * labels.itemsize), np.uint8)
    lines[:, 1:] = labels.astype(">u2", order="C").view(np.uint8) if is_deep else labels
    chunks = (
        b"IHDR" + struct.pack(">2I5B", columns, rows, 8 * labels.itemsize, 0 if is_deep else 3, 0, 0, 0),
        *[b"PLTE" + PALETTE.tobytes()] * (not is_deep),
        *[b"tEXt" + text] * bool(text),
        b"IDAT" + imagecodecs.zlibng_encode(lines.tobytes(), 2),
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks
    )
