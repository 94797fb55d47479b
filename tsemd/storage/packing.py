"""An outline's pixels in a few hundred bytes: its box, and then one bit for each pixel, deflated."""

import struct
import zlib

import numpy as np

from tsemd.core.result import Outline

_BOX = struct.Struct("<4H")


def packed(outline: Outline) -> bytes:
    tight = outline.keeping(outline.phi < 0)
    return _BOX.pack(tight.top, tight.left, *tight.phi.shape) + zlib.compress(
        np.packbits(tight.phi < 0).tobytes(), 1
    )


def unpacked(data: bytes) -> Outline:
    top, left, rows, columns = _BOX.unpack_from(data)
    bits = np.unpackbits(np.frombuffer(zlib.decompress(data[_BOX.size :]), np.uint8), count=rows * columns)
    return Outline(
        top, left, np.float32(0.5) - bits.reshape(rows, columns), "tracked" if rows else "occluded", 1.0
    )
