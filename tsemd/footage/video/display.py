"""A decoded video frame as a player would show it: turned, and in ordinary colours."""

import struct
from collections.abc import Callable
from functools import cache
from typing import Any

import cv2
import numpy as np

_BT709, _UNSPECIFIED = 1, 2
_MATRICES = {8: "YCgCo", 10: "BT.2020 constant luminance", 14: "ICtCp"}
_LINEAR, _PQ, _HLG = 8, 16, 18
_BT2020_TO_709 = np.array(
    [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]]
)
_WHITE_NITS = 203  # ITU-R BT.2408's level for diffuse white.
_KNEE = 0.6  # Light above this share of white is rolled off, so that highlights keep some detail.
_STEPS, _BRIGHTEST = 4096, 4


def displayed(
    frame: Any, size: tuple[int, int], report: Callable[[str], None], is_linear: bool
) -> np.ndarray:
    """`size` is the width and height, as stored, that the frame is scaled to."""
    layout = _layout(frame.format)
    # Players take HD video with no tag for BT.709, where FFmpeg would take BT.601.
    if int(frame.colorspace) == _UNSPECIFIED and (frame.width >= 1280 or frame.height > 576):
        frame.colorspace = _BT709
    try:
        pixels = frame.to_ndarray(format=layout, width=size[0], height=size[1])
    except OSError:
        matrix = _MATRICES.get(int(frame.colorspace), f"number {int(frame.colorspace)}")
        report(f"its colour matrix, {matrix}, is not supported; it is read as BT.709, so hues are off")
        frame.colorspace = _BT709
        pixels = frame.to_ndarray(format=layout, width=size[0], height=size[1])
    if layout == "rgb24" and int(frame.color_trc) in (_PQ, _HLG):
        pixels = _tone_mapped(pixels, int(frame.color_trc))
    if layout.startswith("gbr") and (is_linear or int(frame.color_trc) == _LINEAR):
        pixels = _from_linear(pixels)
    a, b, c, d = _turn(frame)
    if abs(b) > abs(a):
        pixels, a, d = pixels.swapaxes(0, 1), c, b
    return pixels[:: -1 if d < 0 else 1, :: -1 if a < 0 else 1]


def is_on_its_side(frame: Any) -> bool:
    a, b, _, _ = _turn(frame)
    return abs(b) > abs(a)


def _turn(frame: Any) -> tuple[int, int, int, int]:
    # `rotation` alone misreads a mirrored matrix, which front cameras write.
    if (matrix := frame.side_data.get("DISPLAYMATRIX")) is None:
        return 1, 0, 0, 1
    a, b, _, c, d, *_ = struct.unpack("=9i", bytes(matrix))
    return a, b, c, d


def _layout(stored: Any) -> str:
    """Instruments fill only part of a deep format's range, so their depth is kept until it is measured."""
    parts = stored.components
    bits, has_alpha = parts[0].bits, stored.has_palette or any(part.is_alpha for part in parts)
    if len(parts) == 1 and bits > 8:
        return "grayf32le" if "f" in stored.name else "gray16le"
    if stored.is_rgb and "pf" in stored.name:
        return "gbrapf32le" if has_alpha else "gbrpf32le"
    if stored.is_rgb and bits > 10:
        return "rgba64le" if has_alpha else "rgb48le"
    return "rgba" if has_alpha else "rgb24"


def _from_linear(pixels: np.ndarray) -> np.ndarray:
    """As a compositor's viewer shows light: by sRGB's curve, with white at 1."""
    light = np.clip(np.nan_to_num(pixels), 0, 1)
    colour = light[..., :3]
    colour[:] = np.where(colour > 0.0031308, 1.055 * colour ** (1 / 2.4) - 0.055, 12.92 * colour)
    return np.rint(255 * light).astype(np.uint8)


def _tone_mapped(pixels: np.ndarray, transfer: int) -> np.ndarray:
    to_light, to_bytes = _curves(transfer)
    light = cv2.transform(cv2.LUT(np.ascontiguousarray(pixels), to_light), _BT2020_TO_709)
    return to_bytes.take((np.clip(light, 0, _BRIGHTEST) * (_STEPS / _BRIGHTEST)).astype(np.uint16))


@cache
def _curves(transfer: int) -> tuple[np.ndarray, np.ndarray]:
    """From an HDR signal to light, with white at 1, by ITU-R BT.2100. And from light to ordinary bytes."""
    signal = np.linspace(0, 1, 256)
    if transfer == _PQ:
        power = signal ** (1 / 78.84375)
        nits = 10_000 * (np.maximum(power - 0.8359375, 0) / (18.8515625 - 18.6875 * power)) ** (
            1 / 0.1593017578125
        )
    else:
        scene = np.where(
            signal <= 0.5, signal**2 / 3, (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
        )
        nits = 1000 * scene**1.2
    light = np.linspace(0, _BRIGHTEST, _STEPS + 1)
    rolled = np.where(light < _KNEE, light, _KNEE + (1 - _KNEE) * np.tanh((light - _KNEE) / (1 - _KNEE)))
    return (nits / _WHITE_NITS).astype(np.float32), np.rint(255 * rolled ** (1 / 2.2)).astype(np.uint8)
