"""The network as a value, and a window of a frame as it sees it."""

import hashlib
import threading
from collections import OrderedDict
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Pyramid, Region, Window, floats
from tsemd.graph.stage import Stage
from tsemd.stages.sam2.weights import DEFAULT_WEIGHTS, folder_of, identity_of

if TYPE_CHECKING:
    from tsemd.stages.sam2.model import Model

_KEPT = 6  # Encodings. That of a whole frame at full size takes 16 MB.


@dataclass(frozen=True)
class Network:
    weights: str
    size: int
    precision: str

    @property
    def model(self) -> "Model":
        folder = folder_of(self.weights)
        from tsemd.stages.sam2.model import model_of

        return model_of(folder, self.size, self.precision)


class Sam2(Stage):
    """Name the SAM 2 that other stages run. It loads once in each process, on a GPU if PyTorch finds one."""

    uses_all_cores = True
    weights: str = Field(default=DEFAULT_WEIGHTS, description="A name on Hugging Face, or a folder.")
    size: int = Field(
        default=448,
        ge=64,
        le=2048,
        multiple_of=32,
        description="Side that a window is scaled to. 1024 is native.",
    )
    precision: Literal["auto", "float32", "bfloat16"] = Field(
        default="auto", description="auto is bfloat16 where the processor is faster with it."
    )

    def __call__(self) -> Network:
        return Network(self.weights, self.size, self.precision)

    def _resources(self) -> dict[str, str]:
        return identity_of(self.weights)


@dataclass(frozen=True)
class Embedding:
    """A `window` of the frame's own pixels, stretched to a square and encoded."""

    network: Network
    window: Window
    levels: tuple[np.ndarray, ...]

    def mask_of(self, region: Region) -> np.ndarray:
        """From 0 to 1, on the square."""
        return resized(floats(region.on(self.window) < 0), self.network.size)

    def points_of(self, points: np.ndarray) -> np.ndarray:
        """From (row, column) in the frame to (x, y) on the square."""
        inside = points - (self.window.top, self.window.left) + 0.5
        return (inside * self.network.size / self.window.shape - 0.5)[:, ::-1]

    def region_of(self, logits: np.ndarray) -> Region:
        """Its level set is minus the logits, on a grid that is fine enough to hold them."""
        window = self.window
        step = max(min(window.shape) / (2 * len(logits)), 1)
        rows, columns = (int(np.ceil(side / step)) for side in window.shape)
        down, across = step * len(logits) / np.array(window.shape)
        to_logits = np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2]])
        grid = Window(window.top + (step - 1) / 2, window.left + (step - 1) / 2, step, (rows, columns))
        return Region(grid, Window(0, 0, 1, grid.shape).sample(floats(-logits), to_logits))


def resized(array: np.ndarray, side: int) -> np.ndarray:
    for axis in (0, 1):  # One may shrink while the other grows.
        size = (array.shape[1], side) if axis == 0 else (side, side)
        array = cv2.resize(
            array, size, interpolation=cv2.INTER_AREA if array.shape[axis] > side else cv2.INTER_LINEAR
        )
    return array


class Sam2Encode(Stage):
    """Run the image encoder on a `window`, or on the whole frame.

    The latest results are kept by their pixels, so that objects and clicks on one frame share them.
    """

    def __call__(self, network: Network, pyramid: Pyramid, window: Window | None = None) -> Embedding:
        window = window or Window(0, 0, 1.0, pyramid.shape)
        return Embedding(
            network, window, _RECENT.encoded(network, resized(pyramid.crop(window), network.size))
        )


class _Encodings:
    def __init__(self) -> None:
        self._kept: OrderedDict[tuple[Network, bytes], tuple[np.ndarray, ...]] = OrderedDict()
        self._lock = threading.Lock()

    def encoded(self, network: Network, image: np.ndarray) -> tuple[np.ndarray, ...]:
        key = network, hashlib.sha256(image.data).digest()
        with self._lock:
            if key not in self._kept:
                self._kept[key] = network.model.encode(image)
            self._kept.move_to_end(key)
            if len(self._kept) > _KEPT:
                self._kept.popitem(last=False)
            return self._kept[key]


_RECENT = _Encodings()
